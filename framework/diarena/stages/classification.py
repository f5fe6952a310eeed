"""Scores and decoy labels -> each precursor's peak, then its final score."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TypeAlias

from diarena.data.arrays import Floats, Ints
from diarena.data.peaks import Labels
from diarena.data.scores import Scores
from diarena.implementation import Implementation

Model: TypeAlias = Callable[[Scores, Ints], Floats]
"""(scores, Labels.peptide) -> one finite score per row, higher is better. It is thread-safe."""


class Classifier(Implementation):
    @abstractmethod
    def select(self, scores: Scores, labels: Labels, seed: int) -> Model:
        """Learn, from all candidates of a sample of the precursors, how to rank candidates.

        Each precursor of the library then keeps the peak that the model scores highest.
        """

    def rescore(self, scores: Scores, labels: Labels, score: Floats, seed: int) -> Floats:
        """The final score of the chosen peaks, from the model's `score`; -inf rejects one.

        To read the traces around the peaks, add a last parameter `chosen: ChosenPeaks | None =
        None`. A search then passes them, row for row; `diarena rescore` has none to pass.
        """
        return score
