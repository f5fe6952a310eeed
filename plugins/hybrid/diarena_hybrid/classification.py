"""The main score chooses each peak, and cross-validated networks score the chosen ones.

Nothing that chooses or scores a peak has seen that peptide's label.
"""

import numpy as np

from diarena.api import Classifier, Floats, Ints, Labels, Model, Scores, cross_validated_score

APEX_TIME = "apex_in_peak_widths"
_MOST_RELATIVES = 5


def _main_score(scores: Scores, peptide: Ints) -> Floats:
    return scores.main


class HeldOutNetworks(Classifier):
    """Small networks on all scores; none scores a peptide that it was trained on."""

    other_charges: bool = True
    """Let a peak of the same peptide in another charge state, at the same time, count for it."""

    def select(self, scores: Scores, labels: Labels, seed: int) -> Model:
        return _main_score

    def rescore(self, scores: Scores, labels: Labels, score: Floats, seed: int) -> Floats:
        values = scores.values
        times = [column.name for column in scores.columns if column.name.endswith(APEX_TIME)]
        if self.other_charges and times and len(score):
            values = np.hstack([values, support_from_relatives(labels, scores[times[0]], score)])
        return cross_validated_score(values, labels.decoy, labels.peptide, score, seed)


def support_from_relatives(labels: Labels, time: Floats, score: Floats) -> Floats:
    """The best score of another form of the peptide at the same time, and at another time.

    A target's relatives are targets; those of its n-th decoy are their n-th decoys.
    """
    order = np.lexsort((labels.precursor, labels.decoy, labels.pair))
    kind = (2 * labels.pair.astype(np.int64) + labels.decoy)[order]
    nth = np.empty(len(order), np.int64)
    nth[order] = np.arange(len(order)) - np.searchsorted(kind, kind)
    family = (2 * labels.peptide.astype(np.int64) + labels.decoy) * (nth.max() + 1) + nth

    order = np.lexsort((labels.pair, family))
    merit = np.maximum(score - np.median(score), 0)
    support = np.zeros((len(score), 2), np.float32)
    for apart in range(1, _MOST_RELATIVES + 1):
        related = family[order[apart:]] == family[order[:-apart]]
        one, other = order[apart:][related], order[:-apart][related]
        together = np.exp(-2 * (time[one] - time[other]) ** 2)
        shares = np.column_stack([together, 1 - together])
        for rows, relatives in ((one, other), (other, one)):
            support[rows] = np.maximum(support[rows], shares * merit[relatives, None])
    return support
