"""The spectra of one isolation window, indexed by m/z."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.data.chromatograms import Request
from diarena.kernels import kernel

_FINEST_SHIFT = 8  # bins of 15 to 30 ppm
_PEAKS_PER_BIN = 2
_STEADY_COUNT = 24


@dataclass(frozen=True, eq=False)
class Window:
    """All centroids of the spectra that share an isolation window, or of the MS1 spectra.

    Centroids are grouped into narrow m/z bins, and are in time order within a bin, so a trace
    costs one look-up. A centroid's bin is the leading bits of its float32 m/z, less `first_bin`.
    """

    low: float
    high: float
    rt: Floats  # per spectrum: minutes, rising, float64
    scan: Ints  # per spectrum: its position in the file, from 0
    mz: Floats  # per centroid, float32
    intensity: Floats  # per centroid, float32, above 0
    spectrum: Ints  # per centroid: its row in `rt`, int32
    bin_start: Ints  # per bin, and one more: its first centroid, int64
    shift: int
    first_bin: int
    mobility: Floats | None = None  # per centroid: 1/K0 in Vs/cm², float32, above 0
    mobility_range: tuple[float, float] | None = None  # the 1/K0 that were let in, if `mobility`
    voltage: float | None = None  # the compensation voltage, for MS2 in a run that has several

    @classmethod
    def from_spectra(
        cls,
        low: float,
        high: float,
        rt: Floats,
        scan: Ints,
        offsets: Ints,
        mz: Floats,
        intensity: Floats,
        mobility: Floats | None = None,
        mobility_range: tuple[float, float] | None = None,
    ) -> Self:
        """Index centroided spectra, which may come in any order.

        Parameters
        ----------
        low, high
            The m/z limits of the isolation window.
        rt
            Per spectrum: minutes.
        scan
            Per spectrum: its position in the file, from 0.
        offsets
            Spectrum i has the centroids offsets[i]:offsets[i + 1].
        mz, intensity
            Per centroid. One with a value that is not positive and finite is dropped.
        mobility
            Per centroid, if the spectra were separated by ion mobility: 1/K0 in Vs/cm².
        mobility_range
            The ends of the acquired 1/K0, in either order. By default those of the centroids.

        Returns
        -------
        Window
            The spectra in time order.
        """
        order = np.argsort(rt, kind="stable")
        if mobility is not None and len(mobility) != len(mz):
            raise ValueError(f"there are {len(mobility)} mobilities for {len(mz)} centroids.")
        columns = mz, intensity, () if mobility is None else mobility
        indexed, mobilities = _index(
            order,
            np.array(offsets, np.int64),
            *(np.require(column, np.float32, ["C", "W"]) for column in columns),
        )
        times, scans = np.asarray(rt, np.float64)[order], np.asarray(scan, np.int32)[order]
        if mobility is None:
            return cls(float(low), float(high), times, scans, *indexed)
        seen = (mobilities.min(), mobilities.max()) if len(mobilities) else (0, 0)
        start, end = sorted(map(float, mobility_range or seen))  # a timsTOF scans downwards
        if not np.isfinite([start, end]).all():
            raise ValueError(f"the mobility range must be finite or None, not {mobility_range}.")
        return cls(float(low), float(high), times, scans, *indexed, mobilities, (start, end))

    def __len__(self) -> int:
        return len(self.rt)

    def centroids(self, spectrum: int) -> tuple[Floats, Floats]:
        """The m/z, rising, and the intensities of one spectrum. Slow: it passes over all."""
        rows = np.flatnonzero(self.spectrum == spectrum)
        rows = rows[np.argsort(self.mz[rows], kind="stable")]
        return self.mz[rows], self.intensity[rows]

    def matches(self, request: Request) -> tuple[tuple[Ints, Ints, Ints], Ints]:
        """Every centroid that a request covers, for an extractor in plain NumPy.

        Parameters
        ----------
        request
            The ions and spectra, and perhaps the range of 1/K0, that are asked for.

        Returns
        -------
        place
            The arrays (row, ion, column): each match's place in the answer. Several can share a
            place.
        centroid
            Each match's index in `mz` and `intensity`.
        """
        index = (self.mz, self.spectrum, self.bin_start, self.shift, self.first_bin)
        asked = (request.mz, request.tolerance, request.first, request.length)
        found = _matches(*index, *asked)
        if request.mobility_range is not None and self.mobility is not None:
            (low, high), own = request.mobility_range[found[:, 0]].T, self.mobility[found[:, 3]]
            found = found[(low <= own) & (own <= high)]
        row, ion, column, centroid = found.T
        return (row, ion, column), centroid

    def density(self, mz: Floats) -> Floats:
        """Centroids per spectrum and Th around each m/z of a float32 matrix."""
        return _density(mz, self.bin_start, self.shift, self.first_bin, max(len(self), 1))

    @cached_property
    def floor(self) -> float:
        """The intensity of the weakest centroids: the 10th percentile."""
        sample = self.intensity[:: len(self.intensity) // 20_000 + 1]
        return float(np.quantile(sample, 0.1)) if len(sample) else 1.0

    @property
    def mz_range(self) -> tuple[float, float]:
        """The lowest and the highest centroid; (inf, -inf) if there is none."""
        if not len(self.mz):
            return np.inf, -np.inf
        lowest, highest = self.mz[: self.bin_start[1]], self.mz[self.bin_start[-2] :]
        return float(lowest.min()), float(highest.max())


@kernel
def bin_range(low: float, high: float, shift: int, first_bin: int, bins: int) -> tuple[int, int]:
    """Find the bins of a `Window` that can hold an m/z range. A `@kernel` may call this.

    Parameters
    ----------
    low, high
        The m/z range.
    shift, first_bin
        Those of the window.
    bins
        The window's number of bins, `len(window.bin_start) - 1`.

    Returns
    -------
    tuple[int, int]
        The first bin, and the one after the last. Their centroids may lie a little outside the
        range.

    Examples
    --------
    >>> window = api.read_run("run.diarena").windows[0]
    >>> bins = len(window.bin_start) - 1
    >>> first, stop = api.bin_range(500.0, 600.0, window.shift, window.first_bin, bins)
    >>> mz = window.mz[window.bin_start[first] : window.bin_start[stop]]
    >>> bool(499 < mz.min() < mz.max() < 601)
    True
    """
    first = (np.float32(low).view(np.int32) >> shift) - first_bin
    last = (np.float32(high).view(np.int32) >> shift) - first_bin
    return max(int(first), 0), min(int(last) + 1, bins)


@kernel
def first_at_or_after(spectrum: Ints, start: int, stop: int, wanted: int) -> int:
    """Find where a spectrum starts within one bin of a `Window`. A `@kernel` may call this.

    Parameters
    ----------
    spectrum
        The window's `spectrum`, which rises within a bin.
    start, stop
        The bin's centroids, from `bin_start`.
    wanted
        The number of a spectrum.

    Returns
    -------
    int
        The first centroid that is in the spectrum `wanted` or later; `stop` if there is none.

    Examples
    --------
    >>> api.first_at_or_after(np.array([0, 2, 2, 5], np.int32), 0, 4, 3)
    3
    """
    count = stop - start
    if count == 0:
        return start
    while count > 1:  # without a branch on the data, which could not be predicted
        half = count >> 1
        start += half * (spectrum[np.uint64(start + half - 1)] < wanted)
        count -= half
    return start + (spectrum[np.uint64(start)] < wanted)


@kernel
def _matches(
    mz: Floats,
    spectrum: Ints,
    bin_start: Ints,
    shift: int,
    first_bin: int,
    wanted: Floats,
    tolerance: Floats,
    first: Ints,
    length: Ints,
) -> Ints:
    found: list[Any] = []
    for row, ion in np.argwhere(wanted > 0):
        low, high = wanted[row, ion] - tolerance[row, ion], wanted[row, ion] + tolerance[row, ion]
        first_wanted, stop_wanted = bin_range(low, high, shift, first_bin, len(bin_start) - 1)
        for b in range(first_wanted, stop_wanted):
            at = first_at_or_after(spectrum, bin_start[b], bin_start[b + 1], first[row])
            while at < bin_start[b + 1] and spectrum[at] < first[row] + length[row]:
                if low <= mz[at] <= high:
                    found.extend((row, ion, np.int64(spectrum[at] - first[row]), np.int64(at)))
                at += 1
    return np.array(found, np.int64).reshape(-1, 4)


@kernel
def _density(mz: Floats, bin_start: Ints, shift: int, first_bin: int, spectra: int) -> Floats:
    """Over as many bins as it takes to hold enough centroids for a steady estimate."""
    density, bins = np.ones_like(mz), len(bin_start) - 1
    for row in range(mz.shape[0]):
        for ion in range(mz.shape[1]):
            if mz[row, ion] <= 0:
                continue
            key = int(np.float32(mz[row, ion]).view(np.int32) >> shift)
            reach = 0
            while True:
                low = min(max(key - first_bin - reach, 0), bins)
                high = min(max(key - first_bin + reach + 1, 0), bins)
                count = bin_start[high] - bin_start[low]
                if count >= _STEADY_COUNT or reach > bins:
                    break
                reach = 2 * reach + 1
            bin_width = np.int32((key + 1) << shift).view(np.float32) - np.int32(key << shift).view(
                np.float32
            )
            density[row, ion] = max(count, 1) / (spectra * (2 * reach + 1) * bin_width)
    return density


@kernel
def _usable(mz: float, intensity: float, mobility: float) -> bool:
    return 0 < mz < np.inf and 0 < intensity < np.inf and 0 < mobility < np.inf


@kernel
def _index(
    order: Ints, offsets: Ints, mz: Floats, intensity: Floats, mobility: Floats
) -> tuple[tuple[Floats, Floats, Ints, Ints, int, int], Floats]:
    """A counting sort by bin, which keeps the time order. `mobility` may be empty."""
    bits = mz.view(np.int32)
    count, lowest, highest = 0, 2**31 - 1, 0
    for i in range(offsets[0], offsets[-1]):
        if _usable(mz[i], intensity[i], mobility[i] if len(mobility) else 1.0):
            count += 1
            lowest, highest = min(lowest, bits[i]), max(highest, bits[i])
    lowest = min(lowest, highest)
    shift = _FINEST_SHIFT
    while (highest - lowest) >> shift > count // _PEAKS_PER_BIN:
        shift += 1
    first_bin = lowest >> shift
    start = np.zeros((highest >> shift) - first_bin + 2, np.int64)
    for i in range(offsets[0], offsets[-1]):
        if _usable(mz[i], intensity[i], mobility[i] if len(mobility) else 1.0):
            start[(bits[i] >> shift) - first_bin + 1] += 1
    for b in range(1, len(start)):
        start[b] += start[b - 1]

    free = start.copy()
    sorted_mz, sorted_intensity = np.empty(count, np.float32), np.empty(count, np.float32)
    spectrum = np.empty(count, np.int32)
    sorted_mobility = np.empty(count if len(mobility) else 0, np.float32)
    for row in range(len(order)):
        for i in range(offsets[order[row]], offsets[order[row] + 1]):
            if _usable(mz[i], intensity[i], mobility[i] if len(mobility) else 1.0):
                b = (bits[i] >> shift) - first_bin
                at = free[b]
                free[b] = at + 1
                sorted_mz[at], sorted_intensity[at], spectrum[at] = mz[i], intensity[i], row
                if len(mobility):
                    sorted_mobility[at] = mobility[i]
    return (sorted_mz, sorted_intensity, spectrum, start, shift, first_bin), sorted_mobility
