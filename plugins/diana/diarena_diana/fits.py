"""What calibration measures on confident peaks: the RT line, mass offsets and the peak width."""

import numpy as np

from diarena.api import ChosenPeaks, Floats, MassMap, RtMap, Tolerance

_FRAGMENTS = 6
_LEAST_IONS = 10
_WIDTH_RADIUS = 60  # points
_MOST_FOR_MEDIANS = 1000  # anchors, since repeated medians compare all pairs
_LEAST_FOR_A_BEND = 30
_KNOTS = 25
_SD_PER_MAD = 1.483
_FALLING = 3  # standard errors below a slope of 0


def fit_rt_line(
    library_rt: Floats, minutes: Floats, outlier_sd: float, min_anchors: int, bend: bool = False
) -> RtMap | None:
    """Library RT is regressed on minutes; None with too few anchors, or if it falls.

    The error is in the library's RTs, and the run's ends cut the minutes short. So the other
    regression goes flat on a slice of a gradient, and expects the whole library inside it.
    """
    from scipy import stats  # slow to import

    known = np.isfinite(library_rt)
    x, y = minutes[known].astype(np.float64), library_rt[known].astype(np.float64)
    if not _carries_a_line(x, y, min_anchors):
        return None
    few = np.argsort(x, kind="stable")[:: len(x) // _MOST_FOR_MEDIANS + 1]
    slope, intercept = stats.siegelslopes(y[few], x[few])
    residual = np.abs(y - intercept - slope * x)
    # The line's two parameters make its smallest residuals too small.
    sd = _SD_PER_MAD * np.median(residual) * (1 + 5 / max(len(x) - 2, 1))
    kept = residual <= max(outlier_sd * sd, 1e-6 * np.ptp(y))
    x, y = x[kept], y[kept]
    if not _carries_a_line(x, y, min_anchors):
        return None
    line = stats.linregress(x, y)
    if line.slope <= -_FALLING * line.stderr:
        return None
    if bend and (curve := _bent(x, y)):
        return curve
    # In a slice, scatter can hide the rise. The anchors still tell which library RTs belong there.
    slope, ends = max(line.slope, line.stderr), np.array([x.min(), x.max()])
    library = y.mean() + slope * (ends - x.mean())
    return RtMap(library=tuple(library), minutes=tuple(ends))


def _bent(minutes: Floats, library_rt: Floats) -> RtMap | None:
    """A parabola or a cubic, if it rises throughout and beats the line by Schwarz's criterion."""
    count = len(minutes)
    if len(np.unique(minutes)) < _LEAST_FOR_A_BEND:
        return None
    fits = [np.polynomial.Polynomial.fit(minutes, library_rt, degree) for degree in (1, 2, 3)]
    best = min(
        fits,
        key=lambda fit: np.var(library_rt - fit(minutes)) * count ** (fit.degree() / count),
    )
    knots = np.linspace(minutes.min(), minutes.max(), _KNOTS)
    if best.degree() == 1 or (np.diff(best(knots)) <= 0).any():
        return None
    return RtMap(library=tuple(best(knots)), minutes=tuple(knots))


def _carries_a_line(x: Floats, y: Floats, min_anchors: int) -> bool:
    return bool(len(x) >= min_anchors and np.ptp(x) > 0 and np.ptp(y) > 0)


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
