"""Traces -> candidate peaks."""

from abc import abstractmethod

from diarena.data.peaks import Peaks
from diarena.implementation import Implementation
from diarena.stages.batch import Batch


class PeakDetector(Implementation):
    @abstractmethod
    def detect(self, batch: Batch) -> Peaks:
        """Candidates, with each apex inside its precursor's span batch.first:batch.stop."""
