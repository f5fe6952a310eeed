"""The RT map: a cubic Hermite spline through the run's own confident peptides.

Departures: the map is made monotone; and a run too short for library RT to order its peptides
gets a straight line.
"""

from dataclasses import dataclass

import numpy as np

from diarena.api import Floats, RtMap

_KEPT = 0.8  # of the anchors, by residual


@dataclass(frozen=True)
class RtFit:
    map: RtMap
    window: float
    span: tuple[float, float]


def fit_rt(library_rt: Floats, minutes: Floats) -> RtFit | None:
    """None if the anchors share one library RT or one time."""
    library_rt = library_rt.astype(np.float64)
    if _spread(library_rt) <= 0 or _spread(minutes) <= 0:
        return None
    rt_map = _spline(library_rt, minutes)
    residual = np.quantile(np.abs(rt_map.to_minutes(library_rt) - minutes), _KEPT)
    low, high = np.quantile(minutes, [0.01, 0.99])
    if residual > _spread(minutes) / 5:
        rt_map = _line(library_rt, minutes)
        predicted = rt_map.to_minutes(library_rt)
        residual = np.quantile(np.abs(predicted - minutes), _KEPT)
        low, high = min(low, np.quantile(predicted, 0.1)), max(high, np.quantile(predicted, 0.9))
    return RtFit(rt_map, max(2 * residual, (high - low) / 40), (low, high))


def _spread(values: Floats) -> float:
    return float(np.ptp(np.quantile(values, [0.1, 0.9])))


def _spline(x: Floats, y: Floats) -> RtMap:
    segments = int(np.clip(2 * np.sqrt(len(x) / 20), 1, 20))
    knots = np.unique(np.quantile(x, (np.arange(segments) + 0.5) / segments))
    basis = _hermite_basis(x, knots)
    kept = np.ones(len(x), bool)
    for _ in range(3):
        coefficients = np.linalg.lstsq(basis[kept], y[kept], rcond=1e-8)[0]
        residual = np.abs(basis @ coefficients - y)
        kept = residual <= np.quantile(residual, _KEPT)
    grid = np.linspace(x[kept].min(), x[kept].max(), 101) if np.ptp(x[kept]) else np.unique(x)
    curve = _hermite_basis(grid, knots) @ coefficients
    rising = (np.maximum.accumulate(curve) + np.minimum.accumulate(curve[::-1])[::-1]) / 2
    rising += np.arange(len(grid)) * 1e-6 * _spread(y)
    return RtMap(library=tuple(grid), minutes=tuple(rising))


def _hermite_basis(x: Floats, knots: Floats) -> Floats:
    """Columns for the value and the slope at each knot; linear beyond the end knots."""
    basis = np.zeros((len(x), len(knots), 2))
    for end, beyond in ((0, x <= knots[0]), (-1, x >= knots[-1])):
        basis[beyond, end, 0] = 1
        basis[beyond, end, 1] = x[beyond] - knots[end]
    rows = np.flatnonzero((x > knots[0]) & (x < knots[-1]))
    left = np.searchsorted(knots, x[rows]) - 1
    step = knots[left + 1] - knots[left]
    t = (x[rows] - knots[left]) / step
    basis[rows, left, 0], basis[rows, left, 1] = (1 + 2 * t) * (1 - t) ** 2, step * t * (1 - t) ** 2
    basis[rows, left + 1, 0], basis[rows, left + 1, 1] = t**2 * (3 - 2 * t), step * t**2 * (t - 1)
    basis[:, :, 1] /= max(
        np.ptp(knots), np.ptp(x) / 100
    )  # so that the scale of library RT cannot matter
    return basis.reshape(len(x), -1)


def _line(x: Floats, y: Floats) -> RtMap:
    """The run's ends cut y short and flatten its regression on x, so regress x on y instead."""
    ranks = [np.argsort(np.argsort(values, kind="stable")) for values in (x, y)]
    slope = _spread(y) / _spread(x) / max(np.corrcoef(ranks[0], ranks[1])[0, 1], 0.2)
    centre_x, centre_y = float(np.median(x)), float(np.median(y))
    return RtMap(
        library=(centre_x, centre_x + _spread(x)), minutes=(centre_y, centre_y + slope * _spread(x))
    )
