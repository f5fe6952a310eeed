"""The main score chooses each peak, and cross-validated networks score the chosen ones.

Nothing that chooses or scores a peak has seen that peptide's label.
"""

from diarena.api import Classifier, Floats, Ints, Labels, Model, Scores, cross_validated_score
from diarena_hybrid.competition import winners


def _main_score(scores: Scores, peptide: Ints) -> Floats:
    return scores.main


class HeldOutNetworks(Classifier):
    """Small networks on all scores; none scores a peptide that it was trained on."""

    def select(self, scores: Scores, labels: Labels, seed: int) -> Model:
        return _main_score

    def rescore(self, scores: Scores, labels: Labels, score: Floats, seed: int) -> Floats:
        # The decoys of a present target have its MS1 signal and some of its ions. As examples of
        # chance, they would teach that such evidence is worthless.
        teaches = winners(score, labels)
        return cross_validated_score(
            scores.values, labels.decoy, labels.peptide, score, seed, teaches=teaches
        )
