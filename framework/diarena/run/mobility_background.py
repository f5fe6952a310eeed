"""How much of a window's background lies in a range of mobility."""

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.data.window import Window

# In MS1, mobility rises by about 0.07 over one step of m/z.
_MZ_STEP, _MZ_BINS = 100, 25
_MOBILITY_STEP, _MOBILITY_BINS = 0.002, 1500
_SAMPLE = 200_000  # centroids
_POOLED = 50  # centroids' worth of the whole window's distribution steady that of each m/z
_LEAST_SHARE = 0.002  # keeps odds finite where a window has no centroid


class MobilityShares:
    def __init__(self, window: Window) -> None:
        assert window.mobility is not None
        sample = slice(None, None, len(window.mz) // _SAMPLE + 1)
        counts = np.zeros((_MZ_BINS, _MOBILITY_BINS + 1))
        above = (window.mobility[sample] / _MOBILITY_STEP).astype(int) + 1
        np.add.at(counts, (_mz_bin(window.mz[sample]), above.clip(max=_MOBILITY_BINS)), 1)
        counts += _POOLED * counts.sum(axis=0) / max(counts.sum(), 1)
        below = counts.cumsum(axis=1)
        self._below = (below / below[:, -1:].clip(1)).astype(np.float32)

    def within(self, mz: Floats, mobility_range: Floats) -> Floats:
        """Of the centroids around each m/z [n, ions], the share in its row's range [n, 2]."""
        edges = np.rint(mobility_range / _MOBILITY_STEP).clip(0, _MOBILITY_BINS).astype(int)
        row = _mz_bin(mz)
        share = self._below[row, edges[:, 1:]] - self._below[row, edges[:, :1]]
        return np.maximum(share, np.float32(_LEAST_SHARE))


def _mz_bin(mz: Floats) -> Ints:
    return (mz / _MZ_STEP).astype(int).clip(0, _MZ_BINS - 1)
