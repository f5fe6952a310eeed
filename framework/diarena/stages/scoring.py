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
    """Gives each candidate peak named scores, for the classifier to learn from.

    It runs after peak detection, on the same batches and threads, and sees no labels. A peak's
    values must not depend on the other peaks. A recipe may have several scorers.

    Examples
    --------
    >>> class ApexHeight(api.Scorer):
    ...     "The sum of the fragments' log intensities at the apex."
    ...     columns = (api.Score("height"),)
    ...     def score(self, batch, peaks):
    ...         mz = batch.precursors.fragment_mz[peaks.precursor]
    ...         traces = batch.traces(mz, peaks.apex, peaks.apex + 1, rows=peaks.precursor)
    ...         return {"height": np.log1p(traces.intensity).sum(axis=(1, 2))}
    """

    columns: ClassVar[tuple[Score, ...]]
    """What `score` returns; the first is the main score."""

    @abstractmethod
    def score(self, batch: Batch, peaks: Peaks) -> Mapping[str, Floats] | Floats:
        """Score the candidates of any detector.

        Parameters
        ----------
        batch
            The precursors, and access to their traces.
        peaks
            The candidates; `peaks.precursor` is each one's row in the batch.

        Returns
        -------
        Mapping[str, Floats] or Floats
            An array of finite values for each column's name, or one matrix [peaks, columns].
        """
