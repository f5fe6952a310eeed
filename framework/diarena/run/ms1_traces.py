"""MS1 traces, interpolated to the points of the precursors' time axes."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.axes import Axes
from diarena.data.chromatograms import Request
from diarena.data.run import Segment
from diarena.data.window import Window
from diarena.kernels import kernel
from diarena.run.requests import empty_traces, over, rows_of

_REACH = 3  # usual steps: a point further from every spectrum of its range was not measured


class Ms1Traces:
    def __init__(
        self,
        ms1: Window,
        segments: tuple[Segment, ...],
        axes: Axes,
        read: Callable[[Window, Request], tuple[Floats, ...]],
    ) -> None:
        self._ms1, self._axes, self._read = ms1, axes, read
        self._all = np.arange(len(ms1))
        self._position = np.interp(axes.rt, ms1.rt, self._all)
        self._edges = np.unique([(segment.low, segment.high) for segment in segments])
        self._held: list[Ints] = []  # between each two edges: the spectra that cover it
        for centre in (self._edges[1:] + self._edges[:-1]) / 2:
            own = [segment.spectra for segment in segments if segment.low < centre < segment.high]
            self._held.append(np.unique(np.concatenate([self._all[:0], *own])))

    def read(self, axis: Ints, request: Request) -> tuple[Floats, ...]:
        if not (request.mz.size and request.width):
            return empty_traces(request)
        start = np.minimum(self._axes.offsets[axis] + request.first, len(self._position) - 1)
        if not self._held:
            return self._interpolated(request, self._all, self._position, start)
        traces = empty_traces(request)
        for spectra, ions in self._by_range(request.mz):
            rows = np.flatnonzero(ions.any(axis=1))
            part = replace(rows_of(request, rows), mz=(request.mz * ions)[rows])
            for into, values in zip(traces, self._within(part, spectra, start[rows]), strict=True):
                into[rows] += values
        return traces

    def density(self, mz: Floats) -> Floats:
        density = self._ms1.density(mz)
        for spectra, ions in self._by_range(mz):
            density[ions] *= len(self._ms1) / len(spectra)
        return density

    def _by_range(self, mz: Floats) -> Iterator[tuple[Ints, Bools]]:
        """Some spectra, and the ions that they cover. Isotopes may lie on both sides of an edge."""
        if self._held:
            between = np.where(mz > 0, np.searchsorted(self._edges, mz, "right") - 1, -1)
            for index in np.unique(between):
                if 0 <= index < len(self._held) and len(self._held[index]):
                    yield self._held[index], between == index

    def _within(self, request: Request, spectra: Ints, start: Ints) -> tuple[Floats, ...]:
        points = np.minimum(start[:, None] + np.arange(request.width), len(self._position) - 1)
        wanted, times = self._axes.rt[points], self._ms1.rt[spectra]
        position = np.interp(wanted, times, np.arange(len(times)))
        starts = np.arange(len(start)) * request.width
        traces = self._interpolated(request, spectra, position.ravel(), starts)
        distinct = np.unique(times)
        step = np.median(np.diff(distinct)) if len(distinct) > 1 else self._axes.spacing.max()
        measured = (abs(wanted - times[np.rint(position).astype(int)]) <= _REACH * step)[:, None]
        return tuple(values * measured if values.size else values for values in traces)

    def _interpolated(
        self, request: Request, spectra: Ints, position: Floats, start: Ints
    ) -> tuple[Floats, ...]:
        """Point j of row i lies at position[start[i] + j], counted among `spectra`."""
        first = np.floor(position[start]).astype(int)
        last = np.ceil(position[start + np.maximum(request.length - 1, 0)]).astype(int)
        part = over(request, spectra[first], spectra[last] + 1)
        values, *observed = self._read(self._ms1, part)
        traces = empty_traces(request)
        places = part.first, spectra, position, start, request.length
        for seen, into in zip(observed, traces[1:], strict=True):
            _interpolate(values, seen, *places, traces[0], into)
        return traces


@kernel
def _interpolate(
    values: Floats,
    mz: Floats,
    first: Ints,
    spectra: Ints,
    position: Floats,
    start: Ints,
    length: Ints,
    intensity: Floats,
    observed: Floats,
) -> None:
    """Linear in time; the observed m/z or 1/K0 is that of the spectrum that contributes more."""
    for row in range(values.shape[0]):
        for j in range(length[row]):
            at = position[start[row] + j]
            weight = np.float32(at - int(at))
            left = spectra[int(at)] - first[row]
            right = spectra[int(at) + (weight > 0)] - first[row]
            for ion in range(values.shape[1]):
                before = values[row, ion, left] * (np.float32(1) - weight)
                after = values[row, ion, right] * weight
                intensity[row, ion, j] = before + after
                if observed.shape[2]:
                    observed[row, ion, j] = mz[row, ion, left if before >= after else right]
