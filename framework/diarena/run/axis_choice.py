"""Choosing where to search a precursor that several voltages, or bands of mobility, can show.

The choice sees no labels, so a decoy gains from it what an absent target does.
"""

from collections.abc import Callable

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.data.calibration import Calibration
from diarena.data.peaks import Peaks
from diarena.stages.batch import Batch
from diarena.statistics import best_per_group

Detect = Callable[[Ints, Ints], tuple[Ints, Batch, Peaks]]
"""Of some rows, each on an axis: those that have a span there, their batch and its candidates."""

_FRAGMENTS = 6


class AxisChoice:
    def __init__(self, alternatives: Ints) -> None:
        """`alternatives` has each precursor's axes, and then -1."""
        self._alternatives = alternatives
        self._fixed = np.where(alternatives[:, 1] < 0, alternatives[:, 0], -1)
        self._chosen: dict[Calibration, Ints] = {}

    def fix(self, rows: Ints, axis: Ints) -> None:
        self._fixed[rows] = axis
        self._chosen.clear()

    def best(self, rows: Ints, calibration: Calibration, detect: Detect, at_once: int) -> Ints:
        """Each row's axis. It is remembered, since the points of a peak are counted along it."""
        if calibration not in self._chosen:
            self._chosen.setdefault(calibration, self._fixed.copy())  # threads race for this
        chosen = self._chosen[calibration]
        new = rows[(chosen[rows] < 0) & (self._alternatives[rows, 0] >= 0)]
        for start in range(0, len(new), at_once):
            part = new[start : start + at_once]
            chosen[part] = _best(part, self._alternatives[part], detect)
        return chosen[rows]


def _best(rows: Ints, alternatives: Ints, detect: Detect) -> Ints:
    """Of the axes whose best peak is at the time of the best of all, that with the most signal.

    Evidence alone levels off for strong peaks, and would pick at random which one is quantified.
    """
    owner, column = np.nonzero(alternatives >= 0)
    axis, best = alternatives[owner, column], alternatives[:, 0].copy()
    inside, batch, peaks = detect(rows[owner], axis)
    if not len(peaks):
        return best
    peaks = peaks.take(best_per_group(peaks.precursor, peaks.evidence))
    owner, rt = owner[inside[peaks.precursor]], batch.rt_at(peaks.apex, peaks.precursor)
    leaders, leading_rt = best_per_group(owner, peaks.evidence), np.zeros(len(rows))
    leading_rt[owner[leaders]] = rt[leaders]
    agrees = abs(rt - leading_rt[owner]) <= batch.calibration.peak_width
    peaks, owner = peaks.take(agrees), owner[agrees]
    winners = best_per_group(owner, _signal(batch, peaks, owner, len(rows)))
    best[owner[winners]] = axis[inside[peaks.precursor[winners]]]
    return best


def _signal(batch: Batch, peaks: Peaks, owner: Ints, count: int) -> Floats:
    """Each fragment gives at most 1, on its strongest axis, so no single foreign ion decides."""
    mz = batch.precursors.fragment_mz[peaks.precursor, :_FRAGMENTS]
    traces = batch.traces(mz, peaks.apex - 1, peaks.apex + 2, rows=peaks.precursor)
    area = traces.intensity.sum(axis=2)
    most = np.full((count, area.shape[1]), np.finfo(np.float32).tiny, np.float32)
    np.maximum.at(most, owner, area)
    return np.asarray((area / most[owner]).sum(axis=1))
