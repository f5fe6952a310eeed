"""Chosen peaks -> fragment and precursor quantities."""

from abc import abstractmethod

import numpy as np

from diarena.data.peaks import Peaks
from diarena.data.quantities import CombinedQuantities, Measurements, Quantities
from diarena.implementation import Implementation
from diarena.stages.batch import Batch


class Quantifier(Implementation):
    @abstractmethod
    def quantify(self, batch: Batch, peaks: Peaks) -> Quantities:
        """Quantities of the chosen peaks of any detector."""

    def combine(self, measured: Measurements) -> CombinedQuantities:
        """Final quantities, now that all runs are known. By default each run's own."""
        used = ~np.isnan(measured.fragment_corrected)
        return CombinedQuantities(
            measured.quantity, measured.quality_of(used), np.full(len(measured), np.nan), used
        )
