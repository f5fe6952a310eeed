"""What calibration measures on confident peaks: the RT line, mass offsets and the peak width."""

import numpy as np

from diarena.api import Bools, ChosenPeaks, Floats, MassMap, RtMap, Tolerance

_FRAGMENTS = 6
_LEAST_IONS = 10
_WIDTH_RADIUS = 60  # points


def fit_rt_line(
    library_rt: Floats, minutes: Floats, outlier_sd: float, min_anchors: int
) -> RtMap | None:
    """Least squares, repeated without the outliers until none is left; None unless it rises."""
    known = np.isfinite(library_rt)
    x, y = library_rt[known].astype(np.float64), minutes[known]
    while len(x) >= min_anchors and np.ptp(x) > 0 and np.ptp(y) > 0:
        kept = _near_line(x, y, outlier_sd) & _near_line(y, x, outlier_sd)
        if kept.all():
            ends = np.array([x.min(), x.max()])
            low, high = np.polynomial.Polynomial.fit(x, y, 1)(ends)
            return RtMap(library=tuple(ends), minutes=(low, high)) if low < high else None
        x, y = x[kept], y[kept]
    return None


def _near_line(x: Floats, y: Floats, outlier_sd: float) -> Bools:
    residual = y - np.polynomial.Polynomial.fit(x, y, 1)(x)
    return np.abs(residual) <= max(outlier_sd * residual.std(ddof=1), 1e-6 * np.ptp(y))


def mass_offset(hits: ChosenPeaks, level: int, tolerance: Tolerance) -> MassMap | None:
    """The median error at the apexes, of the fragments or of the precursors; None with too few."""
    batch, apex = hits.batch, hits.peaks.apex
    precursors = batch.precursors
    mz = precursors.mz[:, None] if level == 1 else precursors.fragment_mz[:, :_FRAGMENTS]
    traces = batch.traces(mz, apex, apex + 1, level=level, tolerance=tolerance, observed=True)
    observed = traces.observed_mz[:, :, 0].astype(np.float64)
    seen = observed > 0
    if seen.sum() < _LEAST_IONS:
        return None
    ppm = np.median(observed[seen] / mz[seen] - 1) * 1e6
    return MassMap(mz=(float(np.median(mz[seen])),), mz_ppm=(float(ppm),))


def peak_width(hits: ChosenPeaks) -> float:
    """The median time for which the sum of a hit's fragments stays above half its apex."""
    batch, apex = hits.batch, hits.peaks.apex
    mz = batch.precursors.fragment_mz[:, :_FRAGMENTS]
    traces = batch.traces(mz, apex - _WIDTH_RADIUS, apex + _WIDTH_RADIUS + 1)
    profile = np.pad(traces.intensity.sum(axis=1, dtype=np.float64), ((0, 0), (1, 1)))
    rows, column, top = np.arange(len(hits)), np.arange(profile.shape[1]), apex - traces.first + 1
    half = profile[rows, top] / 2
    points = np.zeros(len(hits))
    for step in (-1, 1):
        distance = (column - top[:, None]) * step
        low = (distance > 0) & (profile <= half[:, None])
        reach = np.where(low, distance, len(column)).min(axis=1)
        inner, outer = profile[rows, top + step * (reach - 1)], profile[rows, top + step * reach]
        points += reach - 1 + (inner - half) / np.where(inner > outer, inner - outer, np.inf)
    return float(np.median(np.maximum(points, 1) * batch.spacing))
