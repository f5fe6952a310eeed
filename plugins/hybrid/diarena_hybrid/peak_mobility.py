"""The mobility at which a candidate's fragments give most evidence.

Before a peak is known, each centroid is weighed alone, by its distance from the predicted 1/K0. The
ions of one peptide agree far more closely with each other than with any prediction. So the matched
filter is worked out again for each 1/K0 at which a candidate has a centroid, and the best is kept.
"""

import numpy as np

from diarena.api import Floats, Ints, kernel
from diarena_hybrid.evidence import T_DEGREES, T_PEAK, T_POWER, log1p

_REFINEMENTS = 2


@kernel
def best_mobility(
    strength: Floats,
    mobility: Floats,
    precision: Floats,
    weight: Floats,
    shape: Floats,
    prior: Floats,
    rows: Ints,
    apex: Ints,
    saturation: float,
) -> tuple[Floats, Floats]:
    """Each candidate's 1/K0, and the filter's value there less the prior's penalty.

    `strength` [rows, ions, points] is what a centroid would add to the filter's log ratio, per unit
    of the density of its mobility error; `precision` is 1 over the scale of that error. `weight`
    is [rows, ions], and `shape` [rows, taps] is centred. `prior` [rows, 2] has the predicted 1/K0
    and 1 over its scatter, or 0.
    """
    _, ions, width = strength.shape
    reach = shape.shape[1] // 2
    found, value = np.zeros(len(rows), np.float32), np.zeros(len(rows), np.float32)
    at, sharp, odds, taps = np.empty((4, ions * shape.shape[1]), np.float32)
    ends = np.empty(ions + 1, np.int64)
    for peak, row in enumerate(rows):
        n = ends[0] = 0
        for ion in range(ions):
            for j in range(max(apex[peak] - reach, 0), min(apex[peak] + reach + 1, width)):
                if strength[row, ion, j] > 0 and shape[row, j - apex[peak] + reach] > 0:
                    at[n], sharp[n] = mobility[row, ion, j], precision[row, ion, j]
                    odds[n] = strength[row, ion, j] * np.float32(T_PEAK) * sharp[n]
                    taps[n] = shape[row, j - apex[peak] + reach]
                    n += 1
            ends[ion + 1] = n
        centroids = at, sharp, odds, taps
        best, centre = np.float32(-1e30), np.float32(0)
        for i in range(n):
            own = _filtered(at[i], centroids, ends, weight[row], prior[row], saturation)
            if own > best:
                best, centre = own, at[i]
        for _ in range(_REFINEMENTS if n else 0):
            centre = _mean_near(centre, centroids, n)
        found[peak] = centre
        value[peak] = _filtered(centre, centroids, ends, weight[row], prior[row], saturation)
    return found, value


@kernel
def _tail(z: np.float32) -> np.float32:
    return np.float32(1) + z * z * np.float32(1 / T_DEGREES)


@kernel
def _filtered(
    centre: np.float32,
    centroids: tuple[Floats, Floats, Floats, Floats],
    ends: Ints,
    weight: Floats,
    prior: Floats,
    saturation: float,
) -> np.float32:
    at, sharp, odds, taps = centroids
    total = -np.float32(T_POWER) * log1p(_tail((centre - prior[0]) * prior[1]) - np.float32(1))
    for ion in range(len(ends) - 1):
        own = np.float32(0)
        for k in range(ends[ion], ends[ion + 1]):
            tail = _tail((at[k] - centre) * sharp[k])
            own += taps[k] * log1p(odds[k] / (tail * tail * tail))
        total += weight[ion] * own / (np.float32(1) + own / np.float32(saturation))
    return total


@kernel
def _mean_near(
    centre: np.float32, centroids: tuple[Floats, Floats, Floats, Floats], n: int
) -> np.float32:
    """Each centroid weighs by its precision, and by the chance that it is the peak's."""
    at, sharp, odds, taps = centroids
    total, moment = np.float32(1e-20), np.float32(0)
    for k in range(n):
        tail = _tail((at[k] - centre) * sharp[k])
        own = odds[k] / (tail * tail * tail)
        weight = taps[k] * sharp[k] * sharp[k] / tail * own / (np.float32(1) + own)
        total, moment = total + weight, moment + weight * (at[k] - centre)
    return centre + moment / total
