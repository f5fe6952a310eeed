"""Chosen peaks -> those that keep their signal."""

from abc import abstractmethod

from diarena.data.arrays import Bools
from diarena.implementation import Implementation
from diarena.stages.batch import ChosenPeaks


class ConflictResolver(Implementation):
    """Rejects peaks whose signal belongs to another precursor.

    It runs once per run, between the classifier's two steps, and sees the labels. If it rejects
    decoys more readily than false targets, the q-values are too low.

    Examples
    --------
    >>> class OnePerPlace(api.ConflictResolver):
    ...     "Of the peaks with one precursor m/z in one spectrum, only the best stays."
    ...     def resolve(self, chosen):
    ...         place = [chosen.batch.precursors.mz.round(2), chosen.batch.rt_at(chosen.peaks.apex)]
    ...         place.append(chosen.labels.decoy)  # decoys compete among themselves
    ...         best = pd.Series(chosen.score).groupby(place).transform("max")
    ...         return chosen.score == best.to_numpy()
    """

    @abstractmethod
    def resolve(self, chosen: ChosenPeaks) -> Bools:
        """Decide which peaks keep their signal.

        Parameters
        ----------
        chosen
            One peak per precursor of the run, with its score and access to its traces.

        Returns
        -------
        Bools
            True for each peak to keep. The others are rejected.
        """
