"""Alignment of each run to the consensus of the others, in time linear in the runs.

1. From the deepest run down, each is mapped to the consensus so far, and then joins it. One that
   shares too little waits for the others, which may link it.
2. Each run is mapped again, to the consensus of all others. What is left is its scatter.

A map is a running median, made to rise. Ion mobility is aligned in the same two steps, by a shift.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from diarena.api import Aligner, Alignment, Anchors, Floats, Ints, RtMap
from diarena_hybrid.consensus_mobility import ConsensusMobility
from diarena_hybrid.consensus_rt import ConsensusRt

_LEAST_SHARED = 20  # anchors; with fewer, a few false ones could bend the map
_PER_KNOT = 25  # anchors; their median is then four times as precise as one apex
_WANTED_KNOTS = 20  # a gradient's bends need about this many, so few anchors are spread thinner,
_LEAST_PER_KNOT = 6  # down to this: half of it, at the ends, still outvotes one false anchor
_MOST_KNOTS = 100  # one for each percent of a gradient follows any drift of a pump
_ROUNDS = 3  # of medians of what the map leaves; it hardly moves after that
_ONE_SIGMA = 0.683  # the share of a normal distribution within one standard deviation
_SCATTER_KNOTS = 2  # a scatter pools this many knots to each side, as it needs more anchors
_SAME_PEAK = 0.01  # of the gradient: apexes further apart are not averaged
_MOST_SCATTER = 0.15  # of a run's span; peptides in random order give about 0.4
_STEP = 1e-6  # minutes; keeps the knots apart where apexes are equal


class ConsensusAlignment(Aligner):
    """Running medians against the consensus of the other runs, with their local scatter."""

    def align(self, runs: Sequence[Anchors]) -> Iterator[Alignment | None]:
        sizes = np.array(
            [
                (len(run), run.precursor.max(initial=-1) + 1, run.mobility is not None)
                for run in runs
            ]
        )
        order = np.argsort(-sizes[:, 0], kind="stable")
        deepest, consensus = runs[order[0]], ConsensusRt(sizes[:, 1].max())
        tolerance = _SAME_PEAK * float(np.ptp(deepest.rt)) if len(deepest) else 0.0

        def fitted(number: int, run: Anchors) -> Alignment | None:
            common = consensus.without(number, run.precursor, tolerance)
            return _fit(common[np.isfinite(common)], run.rt[np.isfinite(common)])

        def joins(number: int, run: Anchors) -> bool:
            if alignment := fitted(number, run):
                consensus.add(number, run.precursor, alignment.rt_map.to_library(run.rt), run.score)
            return alignment is not None

        consensus.add(order[0], deepest.precursor, deepest.rt, deepest.score)
        waiting = [number for number in order[1:] if not joins(number, runs[number])]
        for number in waiting:
            if joins(number, run := runs[number]):
                continue
            # One that shares enough and still fits no map would only mislead the others. One that
            # shares little starts a part of its own, as the first run of another fraction does.
            shared = np.isfinite(consensus.without(number, run.precursor, tolerance)).sum()
            if shared < _LEAST_SHARED:
                common = run.rt
                if run.rt_map and deepest.rt_map:
                    common = deepest.rt_map.to_minutes(run.rt_map.to_library(run.rt))
                consensus.add(number, run.precursor, common, run.score)
        shifts = _mobility_shifts(runs, order[sizes[order, 2] > 0], sizes[:, 1].max())
        for number, run in enumerate(runs):
            alignment = fitted(number, run)
            yield alignment and replace(alignment, **shifts.get(number, {}))


def _mobility_shifts(runs: Sequence[Anchors], order: Ints, size: int) -> dict[int, dict[str, Any]]:
    """The mobility fields of the alignments of these runs."""
    consensus, joined, fields = ConsensusMobility(size), {}, {}
    for number in order.tolist():
        run = runs[number]
        assert run.mobility is not None
        joined[number] = consensus.compared(run.precursor, run.mobility)[0]
        consensus.add(run.precursor, run.mobility - joined[number])
    for number, first_shift in joined.items():
        run = runs[number]
        assert run.mobility is not None
        consensus.add(run.precursor, run.mobility - first_shift, -1)
        shift, scatter = consensus.compared(run.precursor, run.mobility)
        consensus.add(run.precursor, run.mobility - first_shift)
        fields[number] = {"mobility_shift": shift, "mobility_scatter": scatter}
    return fields


def _fit(common: Floats, minutes: Floats) -> Alignment | None:
    if len(common) < _LEAST_SHARED:
        return None
    order = np.argsort(common, kind="stable")
    common, minutes = common[order], minutes[order].astype(float)
    count = max(len(order) // _PER_KNOT, min(len(order) // _LEAST_PER_KNOT, _WANTED_KNOTS))
    bins = np.array_split(np.arange(len(order)), min(count, _MOST_KNOTS))
    # Anchors are sparse at the ends of a gradient, so the outer bins get a second knot.
    bins = [*np.array_split(bins[0], 2), *bins[1:-1], *np.array_split(bins[-1], 2)]

    def medians(values: Floats) -> Floats:
        return np.array([np.median(values[rows]) for rows in bins])

    knots, at = _rising(medians(common)), medians(minutes)
    for _ in range(_ROUNDS):
        rt_map = RtMap(library=knots, minutes=_rising(at))
        error = minutes - rt_map.to_minutes(common)
        at = np.array(rt_map.minutes) + medians(error)
    pooled = (bins[max(k - _SCATTER_KNOTS, 0) : k + _SCATTER_KNOTS + 1] for k in range(len(bins)))
    scatter = [float(np.quantile(np.abs(error[np.concatenate(own)]), _ONE_SIGMA)) for own in pooled]
    if np.median(scatter) > _MOST_SCATTER * np.ptp(np.quantile(minutes, [0.05, 0.95])):
        return None
    return Alignment(rt_map, tuple(scatter))


def _rising(values: Floats) -> tuple[float, ...]:
    from scipy.optimize import isotonic_regression

    return tuple((isotonic_regression(values).x + _STEP * np.arange(len(values))).tolist())
