"""Time axes: the spectra in which a precursor can be seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints, offsets_of

# Edge overlaps reach a third of a narrow window, and staggered windows share about half.
_EDGE_OVERLAP = 0.4
_ALONGSIDE = 0.9  # of a window's spectra


@dataclass(frozen=True, eq=False)
class Axes:
    """Axis a has the points offsets[a]:offsets[a + 1], in time order."""

    offsets: Ints
    rt: Floats  # per point, as are the next two
    scan: Ints  # -1 if there is no spectrum
    isolation: Floats  # [points, 2]: the window's lower and upper m/z
    spacing: Floats  # per axis: the usual minutes from one point to the next

    @classmethod
    def build(
        cls,
        rt: Sequence[Floats],
        scan: Sequence[Ints],
        isolation: Sequence[Floats],
        turns: Sequence[int] | None = None,
    ) -> Self:
        """`turns` is, per axis, how many windows take turns on it."""
        return cls(
            offsets_of(np.array([len(times) for times in rt], np.int64)),
            np.concatenate([np.zeros(0), *rt]),
            np.concatenate([np.zeros(0, np.int32), *scan]),
            np.concatenate([np.zeros((0, 2), np.float32), *isolation], dtype=np.float32),
            np.array(list(map(_spacing, rt, turns or [1] * len(rt)))),
        )

    @cached_property
    def rt_range(self) -> tuple[float, float]:
        return float(self.rt.min()), float(self.rt.max())


def _spacing(rt: Floats, turns: int) -> float:
    step = min(max(turns, 2), len(rt) - 1)  # a whole round, as the steps within one are uneven
    spacing = np.median(rt[step:] - rt[:-step]) / step if step else 0.0
    return float(spacing) if spacing > 0 else 1 / 60


def covering_windows(
    low: Floats, high: Floats, rt: Sequence[Floats] | None = None, beside: Bools | None = None
) -> tuple[Floats, list[tuple[int, ...]]]:
    """Edges in m/z, and between each two the windows whose spectra make up a precursor's trace.

    Small overlaps are cut in the middle, since transmission is poor at a window's edge. Windows
    that overlap further are staggered, and all count. Given each window's times, a window is cut
    only by a neighbour that is acquired alongside it, since windows may move during a run. Only
    the pairs that are `beside` each other in mobility are cut; by default all are.
    """
    overlap = high[:, None] - low[None, :]
    width = high - low
    follows = (low[None, :] > low[:, None]) & (high[None, :] > high[:, None]) & (overlap > 0)
    cut = follows & (overlap < _EDGE_OVERLAP * np.minimum.outer(width, width))
    if beside is not None:
        cut &= beside
    middle = (high[:, None] + low[None, :]) / 2
    relieved = _alongside(cut | cut.T, rt) if rt else cut | cut.T
    cut_high = np.where(cut & relieved, middle, high[:, None]).min(axis=1)
    cut_low = np.where(cut & relieved.T, middle, low[None, :]).max(axis=0)

    points = np.unique(np.concatenate([low, high, cut_low, cut_high]))
    edges: list[float] = []
    covers: list[tuple[int, ...]] = []
    for start, centre in zip(points, (points[:-1] + points[1:]) / 2, strict=False):
        windows = np.flatnonzero((cut_low < centre) & (centre < cut_high))
        if not len(windows):  # cuts from several sides can leave a hole
            margin = np.minimum(centre - low, high - centre)
            windows = np.flatnonzero((margin == margin.max()) & (margin > 0))
        if not covers or covers[-1] != tuple(windows):
            edges.append(start)
            covers.append(tuple(map(int, windows)))
    return np.array([*edges, points[-1]]), covers


def _alongside(pairs: Bools, rt: Sequence[Floats]) -> Bools:
    """Of the pairs (i, j), those where j has a spectrum within a cycle of nearly each one of i."""
    cycle = np.array([np.median(np.diff(times)) if len(times) > 1 else 0.0 for times in rt])
    first, last = np.array([(times[0], times[-1]) for times in rt]).T
    meet = (first - cycle)[:, None] <= (last + cycle)[None, :]
    alongside = pairs & meet & meet.T
    for i, j in np.argwhere(alongside):
        reach = max(cycle[i], cycle[j])
        near = np.searchsorted(rt[j], rt[i] - reach) < np.searchsorted(
            rt[j], rt[i] + reach, "right"
        )
        alongside[i, j] = near.mean() >= _ALONGSIDE
    return alongside
