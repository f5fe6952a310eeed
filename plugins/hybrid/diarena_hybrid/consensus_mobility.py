"""The mean 1/K0 of each precursor over runs, on one scale, from which any run can be left out."""

import numpy as np

from diarena.api import Floats, Ints

_LEAST_SHARED = 20
_SIGMA_PER_MAD = 1.483


class ConsensusMobility:
    """Runs differ by a shift, as the gas pressure moves all ions nearly alike. NaN is unknown."""

    def __init__(self, size: int) -> None:
        self._total, self._count = np.zeros((2, size))

    def add(self, precursor: Ints, common: Floats, weight: int = 1) -> None:
        """A run's values, less its shift. A weight of -1 takes them out again."""
        known = np.isfinite(common)
        self._total[precursor[known]] += weight * common[known].astype(np.float64)
        self._count[precursor[known]] += weight

    def mean(self, precursor: Ints) -> Floats:
        count = self._count[precursor]
        return self._total[precursor] / np.where(count > 0, count, np.nan)

    def compared(self, precursor: Ints, observed: Floats) -> tuple[float, float | None]:
        """A run's shift from the consensus, and its scatter; (0, None) if they share too little."""
        error = observed - self.mean(precursor)
        if len(error := error[np.isfinite(error)]) < _LEAST_SHARED:
            return 0.0, None
        shift = float(np.median(error))
        return shift, _SIGMA_PER_MAD * float(np.median(np.abs(error - shift)))
