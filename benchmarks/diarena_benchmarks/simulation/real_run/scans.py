"""A real run's spectra one by one, and the peaks that single ions draw through them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy.ndimage import minimum_filter1d

from diarena.api import Floats, Ints, Window

_NEIGHBOURS = 31  # the weakest of so many centroids shows the detection limit at their m/z
_TRACE_PPM = 40
_LEAST_HEIGHT = 4  # of a peak, in floors
_REACH = 20  # known values on each side, of which `nearby` takes one
_FOOT = 0.05  # of a peak's height


@dataclass(frozen=True, eq=False)
class Scans:
    """The centroids of one window, by spectrum and then by m/z."""

    window: Window
    offsets: Ints
    mz: Floats
    intensity: Floats
    floor: Floats  # per centroid: the weakest intensity that is recorded around it

    @classmethod
    def of(cls, window: Window) -> "Scans":
        order = np.lexsort((window.mz, window.spectrum))
        offsets = np.searchsorted(window.spectrum[order], np.arange(len(window) + 1))
        intensity = window.intensity[order]
        floor = intensity.copy()
        for first, stop in pairwise(offsets):
            floor[first:stop] = minimum_filter1d(intensity[first:stop], _NEIGHBOURS)
        return cls(window, offsets, window.mz[order], intensity, floor)

    def spectrum(self, row: int) -> tuple[Floats, Floats, Floats]:
        part = slice(self.offsets[row], self.offsets[row + 1])
        return self.mz[part], self.intensity[part], self.floor[part]


@dataclass(frozen=True)
class Peak:
    """One ion in successive spectra, from foot to foot."""

    rt: Floats
    mz: Floats
    intensity: Floats
    floor: Floats
    isotope: Floats  # the intensity of the next heavier one, or 0


def peaks_of(scans: Scans, isotope_step: float, tries: int, rng: Generator) -> Iterator[Peak]:
    """Peaks through random tall centroids. Each rises and falls within the run."""
    by_mz = np.argsort(scans.mz, kind="stable")
    sorted_mz, rows = (
        scans.mz[by_mz],
        np.repeat(np.arange(len(scans.window)), np.diff(scans.offsets)),
    )

    def trace(mz: float) -> tuple[Ints, Floats]:
        """Per spectrum, the tallest centroid near `mz` and its intensity."""
        limits = (mz * (1 + 1e-6 * _TRACE_PPM * np.array([-1, 1]))).astype(np.float32)
        near = by_mz[slice(*np.searchsorted(sorted_mz, limits))]
        near = near[np.argsort(scans.intensity[near], kind="stable")]
        centroid, height = np.zeros(len(scans.window), int), np.zeros(len(scans.window))
        centroid[rows[near]], height[rows[near]] = near, scans.intensity[near]
        return centroid, height

    seen = set()
    tall = np.flatnonzero(scans.intensity > _LEAST_HEIGHT * scans.floor)
    for start in rng.choice(tall, min(tries, len(tall)), replace=False):
        centroid, height = trace(float(scans.mz[start]))
        feet = np.flatnonzero(height <= _FOOT * height[rows[start]])
        after = np.searchsorted(feet, rows[start])
        if not 0 < after < len(feet):
            continue
        first, stop = feet[after - 1] + 1, feet[after]
        kept = first + np.flatnonzero(height[first:stop] > _FOOT * height[first:stop].max())
        own = centroid[kept]
        if (apex := own[height[kept].argmax()]) in seen or np.ptp(kept) >= len(kept):
            continue
        seen.add(apex)
        isotope = trace(float(scans.mz[apex] + isotope_step))[1][kept]
        mz = scans.mz[own].astype(float)
        yield Peak(scans.window.rt[kept], mz, height[kept], scans.floor[own], isotope)


def nearby(known: Floats, wanted: Floats, rng: Generator) -> Ints:
    """For each wanted value, a random one of the rising `known` ones that are next to it."""
    width = min(2 * _REACH, len(known))
    first = np.clip(np.searchsorted(known, wanted) - _REACH, 0, len(known) - width)
    return first + rng.integers(0, width, len(wanted))
