"""Collecting the spectra of one window, compactly, until they can be indexed."""

import mmap
from collections.abc import Sequence

import numpy as np

from diarena.data.arrays import Floats, offsets_of
from diarena.data.collapsing import collapse
from diarena.data.window import Window
from diarena.formats.runs.size_limit import BYTES_PER_PEAK, BYTES_PER_SPECTRUM, SizeLimit
from diarena.formats.runs.spectrum import Spectrum

_CHUNK_BYTES = 1 << 18
_BYTES_TO_COLLAPSE = 48  # per peak of a frame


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
    return BYTES_PER_SPECTRUM + _BYTES_TO_COLLAPSE * len(scan.mz)


class SpectrumBuffer:
    def __init__(self, label: str, mobility_ppm: float, limit: SizeLimit) -> None:
        self.label = label  # of its first spectrum
        self._mobility_ppm, self._limit = mobility_ppm, limit
        self._rows: list[tuple[float, int, int]] = []  # time, position, peaks
        self._mz, self._intensity = _Column(), _Column()
        self._frame: list[Spectrum] = []  # mobility scans that share a time
        self._frame_position = 0

    def add(self, spectrum: Spectrum, position: int) -> None:
        if self._frame and self._frame[0].rt != spectrum.rt:
            self._close_frame()
        if not spectrum.mobility:
            self._append(spectrum.rt, position, spectrum.mz, spectrum.intensity)
            return
        if not self._frame:
            self._frame_position = position
        self._limit.count(_size_in_frame(spectrum))
        self._frame.append(spectrum)

    def _close_frame(self) -> None:
        mz = np.concatenate([scan.mz for scan in self._frame])
        intensity = np.concatenate([scan.intensity for scan in self._frame])
        peaks = collapse(mz, intensity, self._mobility_ppm)
        self._limit.count(-sum(map(_size_in_frame, self._frame)))
        self._append(self._frame[0].rt, self._frame_position, *peaks)
        self._frame = []

    def _append(self, rt: float, position: int, mz: Floats, intensity: Floats) -> None:
        self._limit.count(BYTES_PER_SPECTRUM + BYTES_PER_PEAK * len(mz))
        self._rows.append((rt, position, len(mz)))
        self._mz.extend(mz)
        self._intensity.extend(intensity)

    def close(self) -> None:
        if self._frame:
            self._close_frame()

    @staticmethod
    def window(buffers: Sequence["SpectrumBuffer"], low: float, high: float) -> Window:
        """Index closed buffers as one window, and empty them."""
        rows = np.array([row for buffer in buffers for row in buffer._rows])
        mz = np.concatenate([part for buffer in buffers for part in buffer._mz.drain()])
        intensity = np.concatenate(
            [part for buffer in buffers for part in buffer._intensity.drain()]
        )
        rt, scan, counts = rows[:, 0], rows[:, 1].astype(np.int32), rows[:, 2].astype(np.int64)
        return Window.from_spectra(low, high, rt, scan, offsets_of(counts), mz, intensity)
