"""Peptides -> retention times."""

from abc import abstractmethod
from typing import Self

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats
from diarena.data.library import Library
from diarena.implementation import Implementation


class RtPredictor(Implementation):
    @abstractmethod
    def predict(self, peptides: Peptides, threads: int = 1) -> Floats:
        """A retention time for each peptide, on any one scale; NaN if there is no prediction.

        The result does not depend on `threads`.
        """

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        """A predictor adapted to the examples' `rt`, on their scale. This one stays as it is."""
        return self
