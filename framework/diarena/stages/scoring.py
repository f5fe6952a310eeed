"""Candidates -> named scores."""

from abc import abstractmethod
from collections.abc import Mapping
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
    def score(self, batch: Batch, peaks: Peaks) -> Mapping[str, Floats] | Floats:
        """For the candidates of any detector, an array of finite values for each column's name.

        One matrix [peaks, columns] will do as well.
        """
