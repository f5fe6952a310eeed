"""Collecting the spectra of one window, compactly, until they can be indexed."""

import mmap
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TypeAlias

import numpy as np

from diarena.data.arrays import Floats, gather_ragged, offsets_of
from diarena.data.collapsing import collapse
from diarena.data.window import Window
from diarena.formats.runs.frames import HIGHEST_MOBILITY, gather
from diarena.formats.runs.mobility_ranges import by_range
from diarena.formats.runs.size_limit import (
    BYTES_PER_MOBILITY,
    BYTES_PER_PEAK,
    BYTES_PER_SPECTRUM,
    SizeLimit,
)
from diarena.formats.runs.spectrum import Spectrum

_CHUNK_BYTES = 1 << 18
_BYTES_TO_GATHER = 48  # per event of an open frame
_NO_RANGE = (np.nan, np.nan)

_Centroids: TypeAlias = tuple[bool, tuple[Floats, ...]]  # whether its 1/K0 differ, and the columns


class _Column:
    """Growing float32 values. Full chunks are mapped apart from the heap, which would keep their
    memory after indexing and so double the footprint of a run."""

    def __init__(self) -> None:
        self._chunks: list[mmap.mmap] = []
        self._tail = bytearray()

    def extend(self, values: Floats) -> None:
        self._tail += np.ascontiguousarray(values, np.float32).data
        if len(self._tail) >= _CHUNK_BYTES:
            self._chunks.append(mmap.mmap(-1, len(self._tail), access=mmap.ACCESS_COPY))
            self._chunks[-1].write(self._tail)
            self._tail = bytearray()

    def drain(self) -> list[Floats]:
        parts = [np.frombuffer(chunk, np.float32) for chunk in self._chunks]
        parts.append(np.frombuffer(self._tail, np.float32))
        self._chunks, self._tail = [], bytearray()
        return parts


def _size_in_frame(scan: Spectrum) -> int:
    return BYTES_PER_SPECTRUM + _BYTES_TO_GATHER * len(scan.mz)


class SpectrumBuffer:
    def __init__(
        self, label: str, mobility_ppm: float, limit: SizeLimit, pool: Executor | None
    ) -> None:
        self.label = label  # of its first spectrum
        self.resolved = False  # whether a frame had events of different 1/K0
        self.unresolved = False  # whether some peaks had no 1/K0
        self._mobility_ppm, self._limit, self._pool = mobility_ppm, limit, pool
        self._rows: list[tuple[float, ...]] = []  # time, position, peaks, mobility range
        self._mz, self._intensity, self._mobility = _Column(), _Column(), _Column()
        self._frame: list[Spectrum] = []  # mobility scans that share a time
        self._frame_position = 0
        self._closed: tuple[list[Spectrum], int, Callable[[], _Centroids]] | None = None

    def add(self, spectrum: Spectrum, position: int) -> None:
        if self._frame and self._frame[0].rt != spectrum.rt:
            self._close_frame()
        if spectrum.mobility is None:
            self._finish_frame()
            self._append(spectrum.rt, position, _NO_RANGE, spectrum.mz, spectrum.intensity)
            return
        if not self._frame:
            self._frame_position = position
        self._limit.count(_size_in_frame(spectrum))
        self._frame.append(spectrum)

    def _close_frame(self) -> None:
        """Its centroids are made while reading goes on."""
        self._finish_frame()
        scans, self._frame = self._frame, []
        centroids = partial(_centroids, scans, self._mobility_ppm)
        result = self._pool.submit(centroids).result if self._pool else centroids
        self._closed = scans, self._frame_position, result

    def _finish_frame(self) -> None:
        if not self._closed:
            return
        (scans, position, result), self._closed = self._closed, None
        resolved, peaks = result()
        self.resolved |= resolved
        self._limit.count(-sum(map(_size_in_frame, scans)))
        ends = np.array([scan.mobility_range or _NO_RANGE for scan in scans])
        stated = (ends.min(), ends.max()) if _are_mobilities(ends) else _NO_RANGE
        self._append(scans[0].rt, position, stated, *peaks)

    def _append(
        self,
        rt: float,
        position: int,
        mobility_range: tuple[float, float],
        mz: Floats,
        intensity: Floats,
        mobility: Floats | None = None,
    ) -> None:
        per_peak = BYTES_PER_PEAK + BYTES_PER_MOBILITY * (mobility is not None)
        self._limit.count(BYTES_PER_SPECTRUM + per_peak * len(mz))
        self._rows.append((rt, position, len(mz), *mobility_range))
        self._mz.extend(mz)
        self._intensity.extend(intensity)
        if mobility is not None:
            self._mobility.extend(mobility)
        elif len(mz):
            self.unresolved = True

    def close(self) -> None:
        if self._frame:
            self._close_frame()
        self._finish_frame()


def _centroids(scans: Sequence[Spectrum], mobility_ppm: float) -> _Centroids:
    mz, intensity, mobility = _events(scans)
    if not _are_mobilities(mobility):
        return False, collapse(mz, intensity, mobility_ppm)
    return bool((mobility != mobility[:1]).any()), gather(mz, intensity, mobility)


def _are_mobilities(values: Floats) -> bool:
    return bool(values.min(initial=1) > 0 and values.max(initial=1) < HIGHEST_MOBILITY)


def _events(scans: Sequence[Spectrum]) -> tuple[Floats, Floats, Floats]:
    """The usable m/z, intensities and mobilities of a frame."""
    mz = np.concatenate([scan.mz for scan in scans])
    intensity = np.concatenate([scan.intensity for scan in scans])
    mobility = np.concatenate([np.full(len(scan.mz), scan.mobility) for scan in scans])
    usable = (mz > 0) & (mz < np.inf) & (intensity > 0) & (intensity < np.inf)
    if usable.all():
        return mz, intensity, mobility
    return mz[usable], intensity[usable], mobility[usable]


def indexed(
    buffers: Sequence[SpectrumBuffer], low: float, high: float, mobility: bool
) -> list[Window]:
    """Index closed buffers, and empty them: as one window, or one for each mobility range."""
    rows = np.array([row for buffer in buffers for row in buffer._rows])
    drained = [
        [part for buffer in buffers for part in getattr(buffer, name).drain()]
        for name in ("_mz", "_intensity", "_mobility")
    ][: 2 + mobility]
    columns = [np.concatenate(drained.pop(0)) for _ in range(len(drained))]
    rt, scan = rows[:, 0], rows[:, 1].astype(np.int32)
    offsets = offsets_of(rows[:, 2].astype(np.int64))
    if not mobility:
        return [Window.from_spectra(low, high, rt, scan, offsets, columns[0], columns[1])]
    groups = by_range(rows[:, 3:])
    if high == np.inf and len(groups) > 1:  # MS1 is one window
        groups = [(np.arange(len(rows)), (rows[:, 3:].min(), rows[:, 3:].max()))]
    windows = []
    for own, ends in groups:
        starts, peaks = gather_ragged(offsets, own) if len(groups) > 1 else (offsets, slice(None))
        mz, intensity, mobilities = (column[peaks] for column in columns)
        windows.append(
            Window.from_spectra(
                low, high, rt[own], scan[own], starts, mz, intensity, mobilities, ends
            )
        )
    return windows
