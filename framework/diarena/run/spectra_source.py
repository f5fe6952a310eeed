"""Where traces come from: a run's spectra, through the recipe's extractor."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints, Rows
from diarena.data.axes import Axes
from diarena.data.chromatograms import Background, Request
from diarena.data.library import Library
from diarena.data.run import Run, Segment
from diarena.data.window import Window
from diarena.formats.runs.isolation import MAX_MZ
from diarena.kernels import kernel
from diarena.run.mobility_background import MobilityShares
from diarena.run.ms1_traces import Ms1Traces
from diarena.run.requests import empty_traces, over, rows_of
from diarena.run.window_layout import WindowLayout
from diarena.stages.batch import TraceSource

Extract = Callable[[Window, Request], tuple[Any, ...]]


class SpectraSource(TraceSource):
    def __init__(self, run: Run, extract: Extract) -> None:
        self._run, self._read_window = run, partial(_read_window, extract)
        self.provides = frozenset({"fragments", "spectra", *(["ms1"] if run.ms1 else [])})
        if run.has_mobility:
            self.provides |= {"mobility"}
        self._layout = WindowLayout(run.windows)
        self._members: list[list[tuple[Window, Ints]]] = []  # per axis: windows, and their points
        rts, scans, isolations, turns = [], [], [], []
        for windows in self._layout.covers:
            sizes = [len(window) for window in windows]
            rt = np.concatenate([window.rt for window in windows])
            order = np.argsort(rt, kind="stable")
            points = np.split(np.argsort(order), np.cumsum(sizes)[:-1])
            self._members.append(list(zip(windows, points, strict=True)))
            rts.append(rt[order])
            scans.append(np.concatenate([window.scan for window in windows])[order])
            bounds = [(window.low, window.high) for window in windows]
            isolations.append(np.repeat(bounds, sizes, axis=0)[order])
            middle = rts[-1][len(rt) // 2]
            turns.append(sum(window.rt[0] <= middle <= window.rt[-1] for window in windows))
        self.axes = Axes.build(rts, scans, isolations, turns)
        self._shares = cache(MobilityShares)
        self._ms1: Ms1Traces | None = None
        self._ms1_by_axis: list[Ms1Traces] = []  # only with voltages, each of which has its own
        if run.ms1:
            traces = partial(Ms1Traces, run.ms1, axes=self.axes, read=self._read_window)
            self._ms1 = traces(run.ms1_segments)
            if run.ms1_voltage is not None:
                at = cache(lambda voltage: traces(_segments_at(run, voltage)))
                self._ms1_by_axis = [at(cover[0].voltage) for cover in self._layout.covers]

    def alternatives(self, library: Library) -> Ints | None:
        """Each precursor's axes, and then -1; None if the run has only one for any m/z."""
        return self._axes_of(library) if self._layout.has_alternatives else None

    def axis_with(self, mz: Floats, scans: Ints) -> Ints:
        """For each precursor m/z, its axis that has the spectrum; -1 if none has."""
        axes, found = self._layout.axes(mz, np.full(len(mz), np.nan)), np.full(len(mz), -1)
        for axis in np.unique(axes[axes >= 0]):
            rows = np.flatnonzero((axes == axis).any(axis=1))
            own = self.axes.scan[self.axes.offsets[axis] : self.axes.offsets[axis + 1]]
            found[rows[np.isin(scans[rows], own)]] = axis
        return found

    def _axes_of(self, library: Library) -> Ints:
        table = library.precursors
        return self._layout.axes(table["mz"].to_numpy(), table["mobility"].to_numpy())

    def locate(self, library: Library) -> tuple[Ints, Bools]:
        low, high = self._run.fragment_range
        mz = library.fragments.mz
        # The margin is for mass errors, since the range is that of the observed centroids.
        return self._axes_of(library)[:, 0], (mz >= low * 0.9999) & (mz <= high * 1.0001)

    def read(self, axis: Ints, level: int, request: Request) -> tuple[Floats, ...]:
        if level == 1 and not self._ms1_by_axis:
            return self._ms1.read(axis, request) if self._ms1 else empty_traces(request)
        read = self._read_ms1 if level == 1 else self._read_axis
        groups = list(_groups(axis))
        if len(groups) == 1:
            return read(groups[0][0], request)
        traces = empty_traces(request)
        for one_axis, rows in groups:
            own = read(one_axis, rows_of(request, rows))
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

    def _read_ms1(self, axis: int, request: Request) -> tuple[Floats, ...]:
        return self._ms1_by_axis[axis].read(np.full(len(request.mz), axis), request)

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


def _segments_at(run: Run, voltage: float) -> tuple[Segment, ...]:
    """The MS1 spectra of one voltage, and those that state none."""
    assert run.ms1_voltage is not None
    own = np.flatnonzero((run.ms1_voltage == voltage) | np.isnan(run.ms1_voltage))
    segments = run.ms1_segments or (Segment(0.0, MAX_MZ, own),)
    return tuple(replace(one, spectra=np.intersect1d(one.spectra, own)) for one in segments)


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
