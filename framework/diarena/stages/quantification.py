"""Chosen peaks -> fragment and precursor quantities."""

from abc import abstractmethod

import numpy as np

from diarena.data.peaks import Peaks
from diarena.data.quantities import CombinedQuantities, Measurements, Quantities
from diarena.implementation import Implementation
from diarena.stages.batch import Batch


class Quantifier(Implementation):
    """Measures the fragments and the precursor of each chosen peak.

    `quantify` runs on batches at the end of each run's search, and sees no labels. `combine` runs
    when all runs are done, and sees each precursor in all of them.

    Examples
    --------
    >>> class Area(api.Quantifier):
    ...     "The sum of all fragments between the borders."
    ...     def quantify(self, batch, peaks):
    ...         mz = batch.precursors.fragment_mz[peaks.precursor]
    ...         traces = batch.traces(mz, peaks.start, peaks.stop, rows=peaks.precursor)
    ...         area, no_ms1 = traces.intensity.sum(axis=2), np.zeros(len(peaks))
    ...         quality = (area > 0).astype(float)
    ...         return api.Quantities(
    ...             area.sum(axis=1), peaks.start, peaks.stop, area, area, quality, no_ms1, no_ms1
    ...         )
    """

    @abstractmethod
    def quantify(self, batch: Batch, peaks: Peaks) -> Quantities:
        """Measure the chosen peaks of any detector in one run.

        Parameters
        ----------
        batch
            The precursors, and access to their traces.
        peaks
            The chosen peaks; `peaks.precursor` is each one's row in the batch.

        Returns
        -------
        Quantities
            One row per peak.
        """

    def combine(self, measured: Measurements) -> CombinedQuantities:
        """Final quantities, now that all runs are known. By default each run's own.

        Parameters
        ----------
        measured
            What `quantify` gave for some precursors, in all runs.

        Returns
        -------
        CombinedQuantities
            One row for each row of `measured`.
        """
        used = ~np.isnan(measured.fragment_corrected)
        return CombinedQuantities(
            measured.quantity, measured.quality_of(used), np.full(len(measured), np.nan), used
        )
