"""Candidates by a matched filter on the evidence of all fragments, with a soft RT prior.

Each centroid's odds become a log likelihood ratio, which is smoothed with the run's peak shape and
summed over the fragments. The maxima of that sum, less the RT penalty, are the candidates. Unlike
correlation, which needs several points in each trace, this also finds a few scattered centroids.

With ion mobility, twice as many maxima go on to peak_mobility.py, whose evidence then ranks them.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import Batch, Floats, Ints, PeakDetector, Peaks, kernel
from diarena_hybrid.evidence import FRAGMENTS, Evidence, evidence_of, log1p, peak_sigma, rt_penalty
from diarena_hybrid.peak_mobility import best_mobility

# The constants of this file are empirical.
_DETECTED = 0.5  # about how often a fragment shows at the apex of a weak peak
_SATURATION = 6.0  # one fragment's evidence levels off here, since it may be another peptide's
_FILTER_SIGMAS = 2  # the filter ends here, with 95% of a Gaussian; a longer one costs time
_FULL_SIGMA = 1.3  # in points; a wider filter is scaled down, so that dense sampling adds nothing
_LIBRARY_POWER = 0.25  # a fragment's weight: 0 would ignore the library, and 1 trust it fully
_MOST_HEIGHT = 9  # a taller centroid counts no more, or one strong foreign ion would win
_BEFORE_MOBILITY = 2  # multiplies the number of candidates and their margin


class MatchedFilter(PeakDetector):
    """The highest maxima of the fragments' evidence, smoothed with the run's peak shape."""

    candidates: Annotated[int, Field(ge=1, le=50)] = 3
    """The most candidates per precursor."""
    margin: Annotated[float, Field(ge=0)] = 2.0
    """How far a candidate's evidence may lie below the precursor's best."""

    def detect(self, batch: Batch) -> Peaks:
        sigma = peak_sigma(batch.peak_points)
        half_width = np.ceil(_FILTER_SIGMAS * sigma).astype(np.int32)
        precursors = batch.precursors
        found = evidence_of(
            batch,
            precursors.fragment_mz[:, :FRAGMENTS],
            batch.first - half_width,
            batch.stop + half_width,
            slice(None),
        )
        origin, length = found.traces.first, found.traces.length
        rows, apex, evidence = _maxima(
            found.odds,
            found.height,
            precursors.fragment_intensity,
            length,
            batch.first - origin,
            batch.stop - origin,
            sigma,
            half_width,
        )
        apex = apex + origin[rows]
        penalty, mobility = rt_penalty(batch, batch.rt_at(apex, rows), rows), None
        if found.mobility:
            limits = _BEFORE_MOBILITY * self.candidates, _BEFORE_MOBILITY * self.margin
            kept = _best(rows, evidence - penalty, *limits)
            rows, apex, penalty = rows[kept], apex[kept], penalty[kept]
            mobility, evidence = _at_best_mobility(batch, found, rows, apex - origin[rows])
        evidence = evidence - penalty
        kept = _best(rows, evidence, self.candidates, self.margin)
        rows, apex = rows[kept], apex[kept]
        half = np.maximum(np.round(batch.peak_points[rows]), 1)
        start, stop = np.maximum(apex - half, 0), np.minimum(apex + half + 1, batch.points[rows])
        mobility = None if mobility is None else mobility[kept]
        return Peaks.build(rows, apex, start, stop, evidence[kept], mobility)


def _at_best_mobility(
    batch: Batch, found: Evidence, rows: Ints, column: Ints
) -> tuple[Floats, Floats]:
    """The 1/K0 of some maxima, and their value there, by the same filter as in `_maxima`."""
    assert found.mobility and found.traces.observed_mobility is not None
    sigma = peak_sigma(batch.peak_points)[:, None]
    half_width = np.ceil(_FILTER_SIGMAS * sigma)
    away = np.arange(-half_width.max(), half_width.max() + 1)
    shape = np.exp(-0.5 * (away / sigma) ** 2) * np.minimum(1, _FULL_SIGMA / sigma)
    tall = np.sqrt(np.minimum(found.height, np.float32(_MOST_HEIGHT)))
    return best_mobility(
        np.float32(_DETECTED) * found.mobility.mass_odds * tall,
        found.traces.observed_mobility,
        found.mobility.precision,
        batch.precursors.fragment_intensity ** np.float32(_LIBRARY_POWER),
        (shape * (np.abs(away) <= half_width)).astype(np.float32),
        np.nan_to_num(np.column_stack([batch.predicted_mobility, 1 / batch.mobility_scatter])),
        rows,
        column,
        _SATURATION,
    )


@kernel
def _maxima(
    odds: Floats,
    height: Floats,
    library: Floats,
    length: Ints,
    first: Ints,
    stop: Ints,
    sigma: Floats,
    half_width: Ints,
) -> tuple[Ints, Ints, Floats]:
    """The row, point and value of each local maximum of the filtered sum, within first:stop."""
    count, ions, width = odds.shape
    rows, apexes = np.empty(count * width, np.int32), np.empty(count * width, np.int32)
    values = np.empty(count * width, np.float32)
    most = half_width.max() if count else 0
    log_ratio, shape = np.zeros(width + 2 * most, np.float32), np.empty(2 * most + 1, np.float32)
    filtered, total = np.empty(width, np.float32), np.empty(width, np.float32)
    found = 0
    for row in range(count):
        n, r = length[row], half_width[row]
        for k in range(2 * r + 1):
            shape[k] = np.exp(-0.5 * ((k - r) / sigma[row]) ** 2) * min(
                1.0, _FULL_SIGMA / sigma[row]
            )
        log_ratio[:], total[:] = 0, 0
        for f in range(ions):
            if library[row, f] <= 0:
                continue
            weight = np.float32(library[row, f] ** _LIBRARY_POWER)
            for j in range(np.uint64(n)):
                # Noise is mostly at the floor, so a taller centroid counts for a little more.
                tall = np.sqrt(min(height[row, f, j], np.float32(_MOST_HEIGHT)))
                log_ratio[np.uint64(r) + j] = log1p(np.float32(_DETECTED) * odds[row, f, j] * tall)
            filtered[:] = 0
            for k in range(np.uint64(2 * r + 1)):
                for j in range(np.uint64(n)):
                    filtered[j] += shape[k] * log_ratio[j + k]
            for j in range(np.uint64(n)):
                total[j] += (
                    weight
                    * filtered[j]
                    / (np.float32(1) + filtered[j] * np.float32(1 / _SATURATION))
                )
        for j in range(first[row], stop[row]):
            if total[j] > (total[j - 1] if j else 0) and (j == n - 1 or total[j] >= total[j + 1]):
                rows[found], apexes[found], values[found] = row, j, total[j]
                found += 1
    return rows[:found].copy(), apexes[:found].copy(), values[:found].copy()


@kernel
def _best(rows: Ints, evidence: Floats, most: int, margin: float) -> Ints:
    """The indices of each row's `most` highest maxima within `margin` of its best, ascending."""
    kept = np.zeros(len(rows), np.bool_)
    start = 0
    while start < len(rows):
        stop = start
        while stop < len(rows) and rows[stop] == rows[start]:
            stop += 1
        least = evidence[start:stop].max() - margin
        for _ in range(most):
            top = -1
            for i in range(start, stop):
                if (
                    not kept[i]
                    and evidence[i] >= least
                    and (top < 0 or evidence[i] > evidence[top])
                ):
                    top = i
            if top >= 0:
                kept[top] = True
        start = stop
    return np.flatnonzero(kept)
