"""Where traces come from: a run's spectra, through the recipe's extractor."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints, Rows
from diarena.data.axes import Axes, covering_windows
from diarena.data.chromatograms import Background, Request
from diarena.data.library import Library
from diarena.data.run import Run
from diarena.data.window import Window
from diarena.kernels import kernel
from diarena.stages.batch import TraceSource

Extract = Callable[[Window, Request], tuple[Floats, Floats | None]]


def empty_traces(request: Request) -> tuple[Floats, Floats]:
    return (
        np.zeros((*request.mz.shape, request.width), np.float32),
        np.zeros((*request.mz.shape, request.width * request.observed), np.float32),
    )


class SpectraSource(TraceSource):
    def __init__(self, run: Run, extract: Extract) -> None:
        self._run, self._extract = run, extract
        self.provides = frozenset({"fragments", "spectra", *(["ms1"] if run.ms1 else [])})
        bounds = np.array([(window.low, window.high) for window in run.windows])
        self._edges, covers = covering_windows(bounds[:, 0], bounds[:, 1])
        self._axis_between = np.full(len(covers) + 2, -1, np.int32)  # with one beyond each end
        self._members: list[list[tuple[Window, Ints]]] = []  # per axis: windows, and their points
        rts, scans, isolations = [], [], []
        for segment, cover in enumerate(covers):
            if not cover:
                continue
            windows = [run.windows[index] for index in cover]
            sizes = [len(window) for window in windows]
            rt = np.concatenate([window.rt for window in windows])
            order = np.argsort(rt, kind="stable")
            points = np.split(np.argsort(order), np.cumsum(sizes)[:-1])
            self._axis_between[segment + 1] = len(self._members)
            self._members.append(list(zip(windows, points, strict=True)))
            rts.append(rt[order])
            scans.append(np.concatenate([window.scan for window in windows])[order])
            isolations.append(np.repeat(bounds[list(cover)], sizes, axis=0)[order])
        self.axes = Axes.build(rts, scans, isolations)
        if run.ms1:
            self._in_ms1 = np.interp(self.axes.rt, run.ms1.rt, np.arange(len(run.ms1)))

    def locate(self, library: Library) -> tuple[Ints, Bools]:
        segment = np.searchsorted(self._edges, library.precursors["mz"].to_numpy(), side="right")
        low, high = self._run.fragment_range
        mz = library.fragments.mz
        # The margin is for mass errors, since the range is that of the observed centroids.
        return self._axis_between[segment], (mz >= low * 0.9999) & (mz <= high * 1.0001)

    def read(self, axis: Ints, level: int, request: Request) -> tuple[Floats, Floats]:
        if level == 1:
            return self._read_ms1(axis, request)
        groups = list(_groups(axis))
        if len(groups) == 1:
            return self._read_axis(groups[0][0], request)
        intensity, observed = empty_traces(request)
        for one_axis, rows in groups:
            part = replace(
                request,
                mz=request.mz[rows],
                tolerance=request.tolerance[rows],
                first=request.first[rows],
                length=request.length[rows],
            )
            intensity[rows], observed[rows] = self._read_axis(one_axis, part)
        return intensity, observed

    def background(self, axis: Ints, level: int, mz: Floats) -> Background:
        density, floor = np.ones_like(mz), np.ones(len(mz), np.float32)
        if level == 2:
            for one_axis, rows in _groups(axis):
                windows = [window for window, _ in self._members[one_axis]]
                density[rows] = sum(window.density(mz[rows]) for window in windows) / len(windows)
                floor[rows] = sum(window.floor for window in windows) / len(windows)
        elif self._run.ms1:
            density, floor[:] = self._run.ms1.density(mz), self._run.ms1.floor
        return Background(density, floor)

    def _read_axis(self, axis: int, request: Request) -> tuple[Floats, Floats]:
        members = self._members[axis]
        if len(members) == 1:
            return self._read_window(members[0][0], request)
        merged = empty_traces(request)
        for window, points in members:
            first = np.searchsorted(points, request.first)
            part = _over(request, first, np.searchsorted(points, request.first + request.length))
            for values, into in zip(self._read_window(window, part), merged, strict=True):
                if into.size:
                    _interleave(values, part.first, part.length, points, request.first, into)
        return merged

    def _read_ms1(self, axis: Ints, request: Request) -> tuple[Floats, Floats]:
        intensity, observed = empty_traces(request)
        if self._run.ms1 and intensity.size:
            start = np.minimum(self.axes.offsets[axis] + request.first, len(self._in_ms1) - 1)
            first = np.floor(self._in_ms1[start])
            last = np.ceil(self._in_ms1[start + np.maximum(request.length - 1, 0)])
            part = _over(request, first, last + 1)
            values, mz = self._read_window(self._run.ms1, part)
            _interpolate(
                values, mz, part.first, self._in_ms1, start, request.length, intensity, observed
            )
        return intensity, observed

    def _read_window(self, window: Window, request: Request) -> tuple[Floats, Floats]:
        intensity, observed = self._extract(window, request)
        if observed is None or not request.observed:
            observed = np.zeros((*request.mz.shape, 0), np.float32)
        return intensity, observed


def _over(request: Request, first: Ints | Floats, stop: Ints | Floats) -> Request:
    length = (stop - first).astype(np.int32)
    return replace(
        request, first=first.astype(np.int32), length=length, width=int(length.max(initial=0))
    )


def _groups(axis: Ints) -> Iterator[tuple[int, Rows]]:
    """The rows of each axis; as slices if they are sorted, as a batch's are."""
    if not len(axis):
        return
    order = None if (axis[1:] >= axis[:-1]).all() else np.argsort(axis, kind="stable")
    rising = axis if order is None else axis[order]
    starts = [0, *(np.flatnonzero(rising[1:] != rising[:-1]) + 1), len(axis)]
    for start, stop in pairwise(starts):
        yield int(rising[start]), slice(start, stop) if order is None else order[start:stop]


@kernel
def _interleave(
    values: Floats, first: Ints, length: Ints, points: Ints, first_point: Ints, into: Floats
) -> None:
    for row in range(values.shape[0]):
        for j in range(length[row]):
            column = points[first[row] + j] - first_point[row]
            for ion in range(values.shape[1]):
                into[row, ion, column] = values[row, ion, j]


@kernel
def _interpolate(
    values: Floats,
    mz: Floats,
    first: Ints,
    position: Floats,
    start: Ints,
    length: Ints,
    intensity: Floats,
    observed: Floats,
) -> None:
    """Linear in time; the observed m/z is that of the spectrum that contributes more."""
    for row in range(values.shape[0]):
        for j in range(length[row]):
            at = position[start[row] + j] - first[row]
            left = int(at)
            weight = np.float32(at - left)
            right = left + (weight > 0)
            for ion in range(values.shape[1]):
                before = values[row, ion, left] * (np.float32(1) - weight)
                after = values[row, ion, right] * weight
                intensity[row, ion, j] = before + after
                if observed.shape[2]:
                    observed[row, ion, j] = mz[row, ion, left if before >= after else right]
