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
    form_group: Ints | None = None
    """The same, shared by site isomers and deamidated forms too. A search always gives it."""

    def __len__(self) -> int:
        return len(self.score)


class JointScorer(Implementation):
    """Scores all chosen peaks of a run at once, for the classifier's second step.

    Unlike a scorer's, a peak's values may depend on the other peaks. It sees no labels. It runs
    once per run, before conflicts are resolved, since that stage may treat targets and decoys
    differently.

    Examples
    --------
    >>> class OtherCharges(api.JointScorer):
    ...     "How many other forms of the peptide have a peak."
    ...     columns = (api.Score("others"),)
    ...     def score(self, chosen):
    ...         return {"others": np.bincount(chosen.elution_group)[chosen.elution_group] - 1.0}
    """

    columns: ClassVar[tuple[Score, ...]]
    """What `score` returns. In the results, each name follows the scorer's own and a dot."""

    @abstractmethod
    def score(self, chosen: RunPeaks) -> Mapping[str, Floats] | Floats:
        """Score each peak in the light of the others.

        Parameters
        ----------
        chosen
            One peak per precursor, with the score that chose it.

        Returns
        -------
        Mapping[str, Floats] or Floats
            An array of finite values for each column's name, or one matrix [peaks, columns].
        """
