"""Chosen peaks -> the times at which to search some precursors again."""

from abc import abstractmethod

from diarena.data.arrays import Floats, Ints
from diarena.data.peaks import Labels
from diarena.implementation import Implementation
from diarena.stages.batch import ChosenPeaks


class PeakTranslator(Implementation):
    @abstractmethod
    def translate(self, chosen: ChosenPeaks, searched: Labels, elution_group: Ints) -> Floats:
        """For each searched precursor, the minutes at which to search it again, or NaN.

        A peak within a peak width of that time then replaces the chosen one.
        """
