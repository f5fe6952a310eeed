"""Turning profiles into centroids."""

import numpy as np

from diarena.data.arrays import Bools, Floats
from diarena.data.collapsing import by_mz
from diarena.kernels import kernel

_MAX_STEP = 0.25  # Th: no analyser samples a profile more coarsely
_GAP_STEPS = 2.5  # a step this many times the usual one is a gap where zeros were left out
_NEIGHBOURS = 8  # on each side, for the usual step


def centroid(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """One centroid per hill of a profile, with the hill's summed intensity.

    Hills end at zeros, gaps and the valleys of the lightly smoothed signal. The m/z is the mean
    of the points above half height, weighted by their excess, which neighbours hardly shift.
    """
    return _hills(*by_mz(mz, intensity))


@kernel
def _continues(mz: Floats, intensity: Floats) -> Bools:
    """Whether point i is the next sample of the same stretch of signal as point i - 1."""
    joined = np.zeros(len(mz) + 1, np.bool_)
    for i in range(1, len(mz)):
        if intensity[i] > 0 and intensity[i - 1] > 0:
            step = usual = mz[i] - mz[i - 1]
            for j in range(max(i - _NEIGHBOURS, 1), min(i + _NEIGHBOURS + 1, len(mz))):
                if intensity[j] > 0 and intensity[j - 1] > 0:  # added zeros can lie off the grid
                    usual = min(usual, mz[j] - mz[j - 1])
            joined[i] = step <= min(_GAP_STEPS * usual, _MAX_STEP)
    return joined


@kernel
def _hills(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    joined = _continues(mz, intensity)
    smooth = 2 * intensity
    for i in range(1, len(mz)):
        if joined[i]:
            smooth[i] += intensity[i - 1]
            smooth[i - 1] += intensity[i]

    centres, sums = np.empty(len(mz)), np.empty(len(mz))
    count = stop = 0
    while stop < len(mz):
        start = stop
        stop += 1
        while joined[stop] and smooth[stop] >= smooth[stop - 1]:
            stop += 1
        while joined[stop] and smooth[stop] <= smooth[stop - 1]:
            stop += 1
        half = intensity[start:stop].max() / 2
        if half > 0:
            weight = moment = 0.0
            for i in range(start, stop):
                excess = max(intensity[i] - half, 0.0)
                weight += excess
                moment += excess * mz[i]
            centres[count], sums[count] = moment / weight, intensity[start:stop].sum()
            count += 1
    return centres[:count], sums[:count]
