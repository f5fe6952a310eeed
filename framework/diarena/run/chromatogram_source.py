"""Traces that another program extracted: extraction is a look-up by precursor and product m/z."""

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.axes import Axes
from diarena.data.chromatograms import Background, Request
from diarena.data.library import Library
from diarena.data.run import ChromatogramRun
from diarena.kernels import kernel
from diarena.run.requests import empty_traces
from diarena.stages.batch import TraceSource

_ROUNDING = 0.02  # Th between a library's m/z and the label of its trace


class ChromatogramSource(TraceSource):
    """Each fragment trace is an axis; a precursor takes that of its first fragment with a trace."""

    def __init__(self, run: ChromatogramRun) -> None:
        self._offsets = np.array(run.offsets, np.int64)
        self._rt, self._intensity = (
            np.array(run.rt, np.float64),
            np.array(run.intensity, np.float64),
        )
        signal = self._intensity[self._intensity > 0]
        self._floor = np.median(signal) if len(signal) else 1.0
        by_mz = np.argsort(run.precursor_mz, kind="stable")
        self._ms1, self._ms2 = (by_mz[run.level[by_mz] == level] for level in (1, 2))
        self._isotope_mz = run.precursor_mz[self._ms1].astype(np.float64)
        self._precursor_mz = run.precursor_mz[self._ms2].astype(np.float64)
        self._product_mz = run.product_mz[self._ms2].astype(np.float64)
        self.provides = frozenset({"fragments", *(["ms1"] if len(self._ms1) else [])})
        rts = [self._rt[self._offsets[trace] : self._offsets[trace + 1]] for trace in self._ms2]
        self.axes = Axes.build(
            rts,
            [np.full(len(rt), -1, np.int32) for rt in rts],
            [np.full((len(rt), 2), mz) for rt, mz in zip(rts, self._precursor_mz, strict=True)],
        )

    def locate(self, library: Library) -> tuple[Ints, Bools]:
        owner = library.owner
        precursor_mz = library.precursors["mz"].to_numpy()[owner]
        match = self._fragment_traces(precursor_mz, library.fragments.mz)
        # A decoy that finds nothing but the ions that it shares with targets was not extracted.
        of_decoy = library.precursors["decoy"].to_numpy()[owner]
        its_own = ~of_decoy | ((match >= 0) & ~np.isin(match, match[~of_decoy]))
        match[~np.isin(owner, owner[its_own])] = -1
        axis = np.full(len(library), -1, np.int32)
        found, first = np.unique(owner[match >= 0], return_index=True)
        axis[found] = match[match >= 0][first]
        return axis, match >= 0

    def read(self, axis: Ints, level: int, request: Request) -> tuple[Floats, Floats]:
        mz = request.mz.ravel().astype(np.float64)
        if level == 1:
            match, traces = _nearest(self._isotope_mz, self._isotope_mz, mz, mz), self._ms1
        else:
            precursor_mz = np.repeat(self._precursor_mz[axis], request.mz.shape[1])
            match, traces = self._fragment_traces(precursor_mz, mz), self._ms2
        trace = np.append(traces, -1)[match].reshape(request.mz.shape)
        intensity, observed = empty_traces(request)
        start = self.axes.offsets[axis] + request.first
        _resample(
            trace,
            self._offsets,
            self._rt,
            self._intensity,
            self.axes.rt,
            start,
            request.length,
            intensity,
        )
        if request.observed:
            observed[:] = np.where(intensity > 0, request.mz[:, :, None], 0)
        return intensity, observed

    def background(
        self, axis: Ints, level: int, mz: Floats, mobility_range: Floats | None = None
    ) -> Background:
        """Finished traces say nothing of the noise, so every m/z is taken to be crowded."""
        return Background(
            np.full_like(mz, 1 / _ROUNDING), np.full(len(mz), self._floor, np.float32)
        )

    def _fragment_traces(self, precursor_mz: Floats, product_mz: Floats) -> Ints:
        return _nearest(
            self._precursor_mz, self._product_mz, precursor_mz, product_mz.astype(np.float64)
        )


@kernel
def _nearest(precursor_mz: Floats, product_mz: Floats, precursor: Floats, product: Floats) -> Ints:
    """For each wanted pair, the nearest of the pairs sorted by `precursor_mz`, or -1."""
    match = np.full(len(precursor), -1, np.int64)
    for i in range(len(precursor)):
        least = np.inf
        for j in range(np.searchsorted(precursor_mz, precursor[i] - _ROUNDING), len(precursor_mz)):
            if precursor_mz[j] > precursor[i] + _ROUNDING:
                break
            apart = abs(product_mz[j] - product[i])
            if apart <= _ROUNDING and apart + abs(precursor_mz[j] - precursor[i]) < least:
                match[i], least = j, apart + abs(precursor_mz[j] - precursor[i])
    return match


@kernel
def _resample(
    trace: Ints,
    offsets: Ints,
    rt: Floats,
    values: Floats,
    axis_rt: Floats,
    start: Ints,
    length: Ints,
    into: Floats,
) -> None:
    for row in range(trace.shape[0]):
        for ion in range(trace.shape[1]):
            if trace[row, ion] < 0:
                continue
            at, last = offsets[trace[row, ion]], offsets[trace[row, ion] + 1] - 1
            reach = (rt[last] - rt[at]) / max(
                last - at, 1
            )  # a trace holds for one step beyond its ends
            earliest = rt[at] - reach
            for j in range(length[row]):
                time = axis_rt[start[row] + j]
                while at < last and rt[at + 1] <= time:
                    at += 1
                if at < last and time > rt[at]:
                    weight = (time - rt[at]) / (rt[at + 1] - rt[at])
                    into[row, ion, j] = values[at] + weight * (values[at + 1] - values[at])
                elif earliest <= time <= rt[last] + reach:
                    into[row, ion, j] = values[at]
