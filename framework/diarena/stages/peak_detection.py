"""Traces -> candidate peaks."""

from abc import abstractmethod

from diarena.data.peaks import Peaks
from diarena.implementation import Implementation
from diarena.stages.batch import Batch


class PeakDetector(Implementation):
    """Finds the candidate peaks of each precursor.

    It runs on batches of precursors, on several threads, in trial searches and in the main search.
    It sees no labels. Only the candidates pass on to the scorers.

    Examples
    --------
    >>> class HighestPoint(api.PeakDetector):
    ...     "One candidate, where the sum of the fragments' log intensities is highest."
    ...     def detect(self, batch):
    ...         traces = batch.traces(batch.precursors.fragment_mz, batch.first, batch.stop)
    ...         total = np.log1p(traces.intensity).sum(axis=1)
    ...         row = np.flatnonzero(total.any(axis=1))
    ...         apex = (traces.first + total.argmax(axis=1))[row]
    ...         start, stop = np.maximum(apex - 3, 0), np.minimum(apex + 4, batch.points[row])
    ...         return api.Peaks.build(row, apex, start, stop, total[row].max(axis=1))
    """

    @abstractmethod
    def detect(self, batch: Batch) -> Peaks:
        """Find candidates: none, one or several for each precursor.

        Parameters
        ----------
        batch
            The precursors, and access to their traces.

        Returns
        -------
        Peaks
            In order of precursor, with each apex inside its precursor's span
            `batch.first:batch.stop`.
        """
