"""Turning profiles, and peaks that ion mobility has spread out, into centroids."""

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.kernels import kernel

_MAX_STEP = 0.25  # Th: no analyser samples a profile more coarsely
_GAP_STEPS = 2.5  # a step this many times the usual one is a gap where zeros were left out
_NEIGHBOURS = 8  # on each side, for the usual step


def centroid(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """One centroid per hill of a profile, with the hill's summed intensity.

    Hills end at zeros, gaps and the valleys of the lightly smoothed signal. The m/z is the mean
    of the points above half height, weighted by their excess, which neighbours hardly shift.
    """
    return _hills(*_by_mz(mz, intensity))


def collapse(mz: Floats, intensity: Floats, ppm: float) -> tuple[Floats, Floats]:
    """From the tallest down, each m/z takes up the free signal within `ppm` of it."""
    mz, intensity = _by_mz(mz, intensity)
    return _absorb(mz, intensity, np.argsort(-intensity, kind="stable"), ppm * 1e-6)


def _by_mz(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Rising, distinct m/z with their summed intensities, none negative or NaN."""
    usable = (mz > 0) & np.isfinite(mz)
    mz, intensity = mz[usable].astype(np.float64), intensity[usable].astype(np.float64)
    intensity[~((intensity > 0) & np.isfinite(intensity))] = 0
    if np.all(mz[1:] > mz[:-1]):
        return mz, intensity
    distinct, rows = np.unique(mz, return_inverse=True)
    return distinct, np.bincount(rows, intensity).astype(np.float64)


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


@kernel
def _absorb(
    mz: Floats, intensity: Floats, tallest_first: Ints, reach: float
) -> tuple[Floats, Floats]:
    taken = np.zeros(len(mz), np.bool_)
    centres, sums = np.zeros(len(mz)), np.zeros(len(mz))
    for top in tallest_first:
        if taken[top] or intensity[top] == 0:
            continue
        start, stop = top, top + 1
        while start > 0 and not taken[start - 1] and mz[start - 1] >= mz[top] * (1 - reach):
            start -= 1
        while stop < len(mz) and not taken[stop] and mz[stop] <= mz[top] * (1 + reach):
            stop += 1
        for i in range(start, stop):
            taken[i] = True
            sums[top] += intensity[i]
            centres[top] += intensity[i] * mz[i]
    kept = sums > 0
    return centres[kept] / sums[kept], sums[kept]
