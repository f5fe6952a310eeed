"""Candidates -> named scores."""

from abc import abstractmethod
from typing import ClassVar

from diarena.data.arrays import Floats
from diarena.data.peaks import Peaks
from diarena.data.scores import Score
from diarena.implementation import Implementation
from diarena.stages.batch import Batch


class Scorer(Implementation):
    columns: ClassVar[tuple[Score, ...]]
    """What `score` returns; the first is the main score."""

    @abstractmethod
    def score(self, batch: Batch, peaks: Peaks) -> Floats:
        """Finite values [peaks, columns], for the candidates of any detector."""
