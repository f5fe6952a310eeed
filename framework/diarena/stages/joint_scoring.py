"""All chosen peaks of a run -> more scores for the classifier's second step."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from diarena.data.arrays import Floats, Ints
from diarena.data.peaks import Peaks
from diarena.data.scores import Score
from diarena.implementation import Implementation
from diarena.stages.batch import Batch


@dataclass(frozen=True, eq=False)
class RunPeaks:
    """One peak for each precursor of a run, by m/z and without labels."""

    batch: Batch
    peaks: Peaks
    score: Floats
    """By the classifier's first step; higher is better."""
    elution_group: Ints
    """Shared by the charge states and label variants of one peptide form, and their decoys."""

    def __len__(self) -> int:
        return len(self.score)


class JointScorer(Implementation):
    columns: ClassVar[tuple[Score, ...]]
    """What `score` returns. In the results, each name follows the scorer's own and a dot."""

    @abstractmethod
    def score(self, chosen: RunPeaks) -> Mapping[str, Floats] | Floats:
        """An array of finite values for each column's name, or one matrix [peaks, columns].

        Unlike a scorer's, a peak's values may depend on the other peaks. It runs before conflicts
        are resolved, since that stage may treat targets and decoys differently.
        """
