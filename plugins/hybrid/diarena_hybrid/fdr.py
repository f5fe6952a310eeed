"""Target-decoy competition, with any number of decoys per target.

Of a target and its k decoys, only the best counts. If the target is absent, each of the k + 1 is as
likely to win, so false targets win once for every k decoys that do, and

    q = (winning decoys + 1) / (k * winning targets).

Plain counting also counts the decoys of present targets, which stand for no false call, and so is
too strict where much of a library is present. Competition drops them without an estimate of the
absent share, which would mislead after a screen or a first pass: there an absent pair has
survived only by scoring high.
"""

import numpy as np

from diarena.api import (
    Bools,
    ErrorRates,
    FdrEstimator,
    Floats,
    Labels,
    best_per_group,
    decoy_peps,
    decoy_q_values,
)


class Competition(FdrEstimator):
    """Only the best of a target and its decoys counts; the others get a q-value of 1."""

    def estimate(
        self, score: Floats, decoy: Bools, decoy_ratio: float, labels: Labels | None = None
    ) -> ErrorRates:
        wins = np.ones(len(score), bool) if labels is None else _winners(score, labels)
        q_value, pep = np.ones(len(score)), np.ones(len(score))
        q_value[wins] = decoy_q_values(score[wins], decoy[wins], decoy_ratio)
        pep[wins] = decoy_peps(score[wins], decoy[wins], decoy_ratio)
        return ErrorRates(q_value, pep)


def _winners(score: Floats, labels: Labels) -> Bools:
    """A tie goes to a decoy. A decoy without a target has no rival, and so counts in full."""
    order = np.lexsort((~labels.decoy, labels.pair))
    wins = np.zeros(len(score), bool)
    wins[order[best_per_group(labels.pair[order], score[order])]] = True
    return wins
