"""Candidates: where one fragment peaks, and the others follow it.

Departure: scan windows are clipped at the ends of a run, where DIA-NN does not look at all.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import Batch, Floats, Ints, PeakDetector, Peaks, kernel, padded
from diarena_diann.profiles import (
    TOP,
    correlation,
    correlation_sums,
    peaks_at,
    scan_radius,
    smooth,
)


class BestFragmentPeaks(PeakDetector):
    """Apexes of the fragment that correlates best with the other five."""

    min_evidence: Annotated[float, Field(ge=0)] = 0.5
    """The least sum of that fragment's correlations with the others and with MS1."""
    evidence_margin: Annotated[float, Field(ge=0)] = 2.0
    """How far a candidate may lie below the precursor's best."""

    def detect(self, batch: Batch) -> Peaks:
        radius = scan_radius(batch)
        span = batch.first - radius - 1, batch.stop + radius + 1
        fragments = batch.traces(padded(batch.precursors.fragment_mz, TOP), *span)
        ms1 = batch.traces(batch.precursors.mz[:, None], *span, level=1)
        origin = fragments.first
        found, evidence = _candidates(
            fragments.intensity,
            ms1.intensity,
            fragments.length,
            batch.first - origin,
            batch.stop - origin,
            radius,
            self.min_evidence,
            self.evidence_margin,
        )
        rows = found[:, 0]
        apex, start, stop = (found[:, 1:] + origin[rows, None]).T
        return Peaks.build(rows, apex, start, stop, evidence)


@kernel
def _candidates(
    traces: Floats,
    ms1: Floats,
    length: Ints,
    first: Ints,
    stop: Ints,
    radius: Ints,
    min_evidence: float,
    margin: float,
) -> tuple[Ints, Floats]:
    """Rows of (precursor, apex, start, stop), and their evidence."""
    width = traces.shape[2]
    found = np.empty((len(traces) * width, 4), np.int32)
    evidence = np.empty(len(found), np.float32)
    smoothed, standard = np.empty((TOP, width), np.float32), np.empty((TOP + 1, width), np.float32)
    sums, peaking = np.empty(TOP), np.empty(width, np.uint8)
    count = 0
    for row in range(len(traces)):
        n, reach, opened = length[row], radius[row], count
        peaking[:] = 0
        for f in range(TOP):
            smooth(traces[row, f], n, smoothed[f])
            _mark_apexes(smoothed[f], n, first[row], stop[row], reach, 1 << f, peaking)
        for apex in range(first[row], stop[row]):
            if not peaking[apex] or not _has_signal(traces[row], n, apex):
                continue
            start = max(apex - reach, 0)
            points = min(apex + reach + 1, n) - start
            correlation_sums(traces[row], start, points, standard, sums)
            while sums.max() > 0:
                f = int(sums.argmax())
                if peaking[apex] & (1 << f):
                    evidence[count] = sums[f] + correlation(standard[f], ms1[row, 0], start, points)
                    if evidence[count] >= min_evidence:
                        left = _border(traces[row, f], smoothed[f], apex, start)
                        right = _border(traces[row, f], smoothed[f], apex, start + points - 1)
                        found[count, 0], found[count, 1] = row, apex
                        found[count, 2], found[count, 3] = left, right + 1
                        count += 1
                        break
                sums[f] = 0
        if count > opened:
            least, closed, count = evidence[opened:count].max() - margin, count, opened
            for i in range(opened, closed):
                if evidence[i] >= least:
                    for column in range(4):
                        found[count, column] = found[i, column]
                    evidence[count] = evidence[i]
                    count += 1
    return found[:count].copy(), evidence[:count].copy()


@kernel
def _mark_apexes(
    smoothed: Floats, n: int, first: int, stop: int, radius: int, bit: int, marks: Ints
) -> None:
    for j in range(first, stop):
        top = smoothed[np.uint64(j)]
        sides = max(smoothed[np.uint64(max(j - 1, 0))], smoothed[np.uint64(min(j + 1, n - 1))])
        if (top > 0) & (top >= sides) and peaks_at(smoothed, n, j, radius):
            marks[j] |= bit


@kernel
def _has_signal(traces: Floats, n: int, apex: int) -> bool:
    """One fragment at the apex, and two within a point of it."""
    at_apex = nearby = 0
    for f in range(TOP):
        at_apex += traces[f, apex] > 0
        nearby += (
            traces[f, max(apex - 1, 0)] + traces[f, apex] + traces[f, min(apex + 1, n - 1)] > 0
        )
    return at_apex >= 1 and nearby >= 2


@kernel
def _border(raw: Floats, smoothed: Floats, apex: int, limit: int) -> int:
    """The last point of the peak on the way to `limit`: where it fades, or at a deep valley."""
    step = 1 if limit > apex else -1
    top, valley, at = smoothed[apex], apex, apex
    while at != limit:
        at += step
        if at != limit and raw[at] < top / 5 and raw[at + step] < top / 5:
            return at
        if smoothed[at] < smoothed[valley]:
            valley = at
        elif smoothed[valley] < top / 3 and smoothed[at] > 2 * smoothed[valley]:
            return valley
    return limit
