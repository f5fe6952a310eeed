"""Chosen peaks -> the times at which to search some precursors again."""

from abc import abstractmethod

from diarena.data.arrays import Floats, Ints
from diarena.data.peaks import Labels
from diarena.implementation import Implementation
from diarena.stages.batch import ChosenPeaks


class PeakTranslator(Implementation):
    """Has precursors searched again at the RT of a related one, such as another charge state.

    It runs once per run after the peaks are chosen, if `search.peak_translation` is on. It sees the
    labels, but must move decoys as it moves targets.

    Examples
    --------
    >>> class FollowBest(api.PeakTranslator):
    ...     "All forms of a peptide follow its best peak; its decoys follow theirs."
    ...     def translate(self, chosen, searched, elution_group):
    ...         rt = pd.Series(chosen.batch.rt_at(chosen.peaks.apex))
    ...         rt.index = 2 * chosen.elution_group + chosen.labels.decoy
    ...         best = rt.iloc[np.argsort(chosen.score)].groupby(level=0).last()
    ...         return best.reindex(2 * elution_group + searched.decoy).to_numpy()
    """

    @abstractmethod
    def translate(self, chosen: ChosenPeaks, searched: Labels, elution_group: Ints) -> Floats:
        """Say where to search precursors again.

        A peak within a peak width of that time then replaces the chosen one.

        Parameters
        ----------
        chosen
            The peaks so far.
        searched
            All searched precursors, with or without a peak.
        elution_group
            For each of `searched`, numbered as in `chosen`.

        Returns
        -------
        Floats
            For each of `searched`, the minutes at which to search it again, or NaN.
        """
