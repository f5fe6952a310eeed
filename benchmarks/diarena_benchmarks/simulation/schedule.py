"""Which spectrum the instrument takes when."""

from dataclasses import dataclass

import numpy as np

from diarena.api import Floats, Ints

from .design import Design
from .mobility import FULL_RANGE, window_ranges
from .molecules import SCAN_RANGE

MS1 = -1


@dataclass(frozen=True)
class Schedule:
    bounds: Floats  # per isolation window: its lowest and highest m/z
    window: Ints  # per spectrum: a row of `bounds`, or MS1
    time: Floats  # per spectrum: minutes, rising
    ms1_range: tuple[float, float] = SCAN_RANGE
    ms2_range: tuple[float, float] = SCAN_RANGE
    mobility: Floats | None = None  # per window, and last for MS1: its lowest and highest 1/K0


def make_schedule(design: Design, precursor_mz: Floats) -> Schedule:
    sweeps = _sweeps(design, precursor_mz)
    orders = np.split(np.arange(sum(map(len, sweeps))), [len(sweeps[0])])[: len(sweeps)]
    if design.ms1:
        orders = [np.concatenate([[MS1], order]) for order in orders]
    cycles = [orders[cycle % len(orders)] for cycle in range(design.cycles)]
    starts = [cycle + np.arange(len(order)) / len(order) for cycle, order in enumerate(cycles)]
    bounds = np.vstack(sweeps).round(4)
    return Schedule(
        bounds,
        np.concatenate(cycles),
        (np.concatenate(starts) * design.cycle_s / 60).round(7),
        mobility=np.vstack([window_ranges(bounds), FULL_RANGE]) if design.mobility else None,
    )


def _sweeps(design: Design, precursor_mz: Floats) -> list[Floats]:
    """The windows of each kind of cycle; the kinds take turns."""
    edges = np.linspace(design.mz_low, design.mz_high, design.windows + 1)
    if design.scheme == "variable":
        crowded = np.quantile(precursor_mz, np.linspace(0, 1, design.windows + 1))
        # A part of the even spacing keeps every window open, however few the precursors.
        edges[1:-1] = (0.8 * crowded + 0.2 * edges)[1:-1]
    if design.scheme == "overlapping":
        return [_between(edges) + np.array([-0.5, 0.5]) * design.overlap]
    if design.scheme == "staggered":
        half = (edges[1] - edges[0]) / 2
        shifted = np.append(edges - half, edges[-1] + half)
        return [_between(edges), _between(np.maximum(shifted, 1))]
    return [_between(edges)]


def _between(edges: Floats) -> Floats:
    return np.column_stack([edges[:-1], edges[1:]])
