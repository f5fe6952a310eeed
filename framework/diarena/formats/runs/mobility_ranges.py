"""Telling windows of one m/z range apart by the mobilities that they let in."""

import numpy as np

from diarena.data.arrays import Floats, Ints

_SLACK = 0.03  # Vs/cm²: the calibration follows the gas pressure from frame to frame
_RAREST = 0.1  # of the spectra: a rarer range is not part of the acquisition's cycle


def by_range(ranges: Floats) -> list[tuple[Ints, tuple[float, float] | None]]:
    """The spectra of each mobility range, given each one's lowest and highest 1/K0, or NaN.

    A range that lies within a wider one is that one, since converters leave out empty scans.
    """
    everything = np.arange(len(ranges))
    if np.isnan(ranges).any():
        return [(everything, None)]
    groups, free = [], everything
    while len(free):
        low, high = ranges[free[np.ptp(ranges[free], axis=1).argmax()]]
        within = (ranges[free, 0] >= low - _SLACK) & (ranges[free, 1] <= high + _SLACK)
        if within.sum() < _RAREST * len(ranges):
            groups = [everything]
            break
        groups.append(free[within])
        free = free[~within]
    found = [(rows, (float(ranges[rows].min()), float(ranges[rows].max()))) for rows in groups]
    return [*sorted(found, key=lambda group: group[1])]
