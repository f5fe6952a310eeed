"""Summing away ion mobility: signals of nearly one m/z become one centroid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from diarena.data.arrays import Floats, Ints, offsets_of
from diarena.data.window import Window
from diarena.kernels import kernel

DEFAULT_PPM = 15.0


def collapsed_window(windows: Sequence[Window], ppm: float) -> Window:
    """One window without mobility, from all that share an m/z range and a voltage."""
    spectra: list[tuple[Floats, Floats]] = []
    for window in windows:
        offsets = offsets_of(np.bincount(window.spectrum, minlength=len(window)))
        rows = _by_spectrum(window.spectrum, offsets)
        for own in np.split(rows, offsets[1:-1]):
            mz, intensity = collapse(window.mz[own], window.intensity[own], ppm)
            spectra.append((mz.astype(np.float32), intensity.astype(np.float32)))
    joined = Window.from_spectra(
        windows[0].low,
        windows[0].high,
        np.concatenate([window.rt for window in windows]),
        np.concatenate([window.scan for window in windows]),
        offsets_of(np.array([len(mz) for mz, _ in spectra])),
        np.concatenate([mz for mz, _ in spectra]),
        np.concatenate([intensity for _, intensity in spectra]),
    )
    return replace(joined, voltage=windows[0].voltage)


def collapse(mz: Floats, intensity: Floats, ppm: float) -> tuple[Floats, Floats]:
    """From the tallest down, each m/z takes up the free signal within `ppm` of it."""
    mz, intensity = by_mz(mz, intensity)
    return _absorb(mz, intensity, np.argsort(-intensity, kind="stable"), ppm * 1e-6)


def by_mz(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """Rising, distinct m/z with their summed intensities, none negative or NaN."""
    usable = (mz > 0) & np.isfinite(mz)
    mz, intensity = mz[usable].astype(np.float64), intensity[usable].astype(np.float64)
    intensity[~((intensity > 0) & np.isfinite(intensity))] = 0
    if np.all(mz[1:] > mz[:-1]):
        return mz, intensity
    distinct, rows = np.unique(mz, return_inverse=True)
    return distinct, np.bincount(rows, intensity).astype(np.float64)


@kernel
def _by_spectrum(spectrum: Ints, offsets: Ints) -> Ints:
    rows, free = np.empty(len(spectrum), np.int64), offsets.copy()
    for i, own in enumerate(spectrum):
        rows[free[own]] = i
        free[own] += 1
    return rows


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
