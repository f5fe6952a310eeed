"""Where traces come from: a run's spectra, through the recipe's extractor."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints, Rows
from diarena.data.axes import Axes, covering_windows
from diarena.data.chromatograms import Background, Request
from diarena.data.library import Library
from diarena.data.run import Run
from diarena.data.window import Window
from diarena.kernels import kernel
from diarena.run.mobility_background import MobilityShares
from diarena.run.ms1_traces import Ms1Traces
from diarena.run.requests import empty_traces, over, rows_of
from diarena.stages.batch import TraceSource

Extract = Callable[[Window, Request], tuple[Any, ...]]


class SpectraSource(TraceSource):
    def __init__(self, run: Run, extract: Extract) -> None:
        self._run, self._read_window = run, partial(_read_window, extract)
        self.provides = frozenset({"fragments", "spectra", *(["ms1"] if run.ms1 else [])})
        if run.has_mobility:
            self.provides |= {"mobility"}
        bounds = np.array([(window.low, window.high) for window in run.windows])
        self._edges, covers = covering_windows(
            bounds[:, 0], bounds[:, 1], [window.rt for window in run.windows]
        )
        self._axis_between = np.full(len(covers) + 2, -1, np.int32)  # with one beyond each end
        self._members: list[list[tuple[Window, Ints]]] = []  # per axis: windows, and their points
        rts, scans, isolations, turns = [], [], [], []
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
            middle = rts[-1][len(rt) // 2]
            turns.append(sum(window.rt[0] <= middle <= window.rt[-1] for window in windows))
        self.axes = Axes.build(rts, scans, isolations, turns)
        self._shares = cache(MobilityShares)
        self._ms1 = None
        if run.ms1:
            self._ms1 = Ms1Traces(run.ms1, run.ms1_segments, self.axes, self._read_window)

    def locate(self, library: Library) -> tuple[Ints, Bools]:
        segment = np.searchsorted(self._edges, library.precursors["mz"].to_numpy(), side="right")
        low, high = self._run.fragment_range
        mz = library.fragments.mz
        # The margin is for mass errors, since the range is that of the observed centroids.
        return self._axis_between[segment], (mz >= low * 0.9999) & (mz <= high * 1.0001)

    def read(self, axis: Ints, level: int, request: Request) -> tuple[Floats, ...]:
        if level == 1:
            return self._ms1.read(axis, request) if self._ms1 else empty_traces(request)
        groups = list(_groups(axis))
        if len(groups) == 1:
            return self._read_axis(groups[0][0], request)
        traces = empty_traces(request)
        for one_axis, rows in groups:
            own = self._read_axis(one_axis, rows_of(request, rows))
            for into, values in zip(traces, own, strict=True):
                into[rows] = values
        return traces

    def background(
        self, axis: Ints, level: int, mz: Floats, mobility_range: Floats | None = None
    ) -> Background:
        def share(window: Window, rows: Rows) -> Floats | int:
            if mobility_range is None:
                return 1
            return self._shares(window).within(mz[rows], mobility_range[rows])

        density, floor = np.ones_like(mz), np.ones(len(mz), np.float32)
        if level == 2:
            for one_axis, rows in _groups(axis):
                windows = [window for window, _ in self._members[one_axis]]
                density[rows] = sum(w.density(mz[rows]) * share(w, rows) for w in windows) / len(
                    windows
                )
                floor[rows] = sum(window.floor for window in windows) / len(windows)
        elif self._ms1 and self._run.ms1:
            density = self._ms1.density(mz) * share(self._run.ms1, slice(None))
            floor[:] = self._run.ms1.floor
        return Background(density, floor)

    def _read_axis(self, axis: int, request: Request) -> tuple[Floats, ...]:
        members = self._members[axis]
        if len(members) == 1:
            return self._read_window(members[0][0], request)
        merged = empty_traces(request)
        for window, points in members:
            first = np.searchsorted(points, request.first)
            part = over(request, first, np.searchsorted(points, request.first + request.length))
            if not part.width:  # a window of another time
                continue
            for values, into in zip(self._read_window(window, part), merged, strict=True):
                if into.size:
                    _interleave(values, part.first, part.length, points, request.first, into)
        return merged


def _read_window(extract: Extract, window: Window, request: Request) -> tuple[Floats, ...]:
    """Not a method, as a reference cycle through the MS1 traces would keep the run alive."""
    traces = extract(window, request)
    if request.observed:
        return traces
    return traces[0], np.zeros((*request.mz.shape, 0), np.float32)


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
