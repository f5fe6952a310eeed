"""Chosen peaks -> those that keep their signal."""

from abc import abstractmethod

from diarena.data.arrays import Bools
from diarena.implementation import Implementation
from diarena.stages.batch import ChosenPeaks


class ConflictResolver(Implementation):
    @abstractmethod
    def resolve(self, chosen: ChosenPeaks) -> Bools:
        """Which peaks keep their signal. The others are rejected."""
