"""From p-values to pi0, q-values and local FDR (Storey 2002; Storey and Tibshirani 2003).

These follow R's qvalue package. Departures from PyProphet: the bootstrap choice compares with the
10% quantile of the estimates, as Storey does; the smoother uses R's grid of lambda, and gives way
to the fixed lambda when few p-values lie at the end of that grid.
"""

from typing import Literal, TypeAlias

import numpy as np

from diarena.api import Floats, log

Pi0Method: TypeAlias = Literal["fixed", "bootstrap", "smoother"]

BOOTSTRAP_LAMBDAS = np.arange(2, 10) / 20
SMOOTHER_LAMBDAS = np.arange(1, 20) / 20
MIN_SMOOTHER_TAIL = 50  # p-values beyond the last lambda
SMOOTHER_FREEDOM = 3
PROBIT_CLIP = 1e-8
BANDWIDTH_FACTOR = 1.5
DENSITY_BINS = 4096


def null_share(p: Floats, method: Pi0Method, fixed_lambda: float) -> float:
    """pi0, the share of true null hypotheses, from 0 to 1: #(p >= lambda) / (m (1 - lambda))."""
    if method == "smoother" and (p >= SMOOTHER_LAMBDAS[-1]).sum() < MIN_SMOOTHER_TAIL:
        log.warning("Too few p-values are near 1 to smooth pi0; using lambda %g.", fixed_lambda)
        method = "fixed"
    grids = {"bootstrap": BOOTSTRAP_LAMBDAS, "smoother": SMOOTHER_LAMBDAS}
    lambdas = grids.get(method, np.array([fixed_lambda]))
    above = len(p) - np.searchsorted(np.sort(p), lambdas)
    estimates = above / (len(p) * (1 - lambdas))
    if method == "smoother":
        return float(np.clip(_smoothed(estimates)[-1], 0, 1))
    variance = above * (1 - above / len(p)) / (len(p) * (1 - lambdas)) ** 2
    error = variance + (estimates - np.quantile(estimates, 0.1)) ** 2
    return min(float(estimates[error.argmin()]), 1.0)


def q_values(p: Floats, pi0: float, positive_fdr: bool = False) -> Floats:
    """The least pi0 m p / rank among this p-value and the larger ones; ties take the last rank."""
    levels, level_of, counts = np.unique(p, return_inverse=True, return_counts=True)
    expected = len(p) * levels
    if positive_fdr:
        with np.errstate(divide="ignore"):
            any_call = -np.expm1(len(p) * np.log1p(-levels))
        expected = np.divide(expected, any_call, out=np.ones(len(levels)), where=any_call > 0)
    fdr = pi0 * expected / np.cumsum(counts)
    return np.minimum.accumulate(fdr[::-1])[::-1].clip(max=1)[level_of]


def local_fdr(p: Floats, pi0: float) -> Floats:
    """pi0 times the null density over the observed density of probit(p), rising with p."""
    from scipy.special import ndtri

    probit = ndtri(p.clip(PROBIT_CLIP, 1 - PROBIT_CLIP))
    if np.ptp(probit) < 1e-6:
        return np.full(len(p), pi0)
    null_density = np.exp(-(probit**2) / 2) / np.sqrt(2 * np.pi)
    order = np.argsort(p, kind="stable")
    rates = (pi0 * null_density / _density(probit)).clip(max=1)
    rates[order] = np.maximum.accumulate(rates[order])
    return np.asarray(rates)


def _density(x: Floats) -> Floats:
    """The Gaussian kernel density of a sample at its own points, with Silverman's bandwidth."""
    from scipy.ndimage import gaussian_filter1d

    deviation = x.std(ddof=1)
    spread = min(deviation, np.ptp(np.quantile(x, [0.25, 0.75])) / 1.34) or deviation
    step = np.ptp(x) / DENSITY_BINS
    bandwidth = max(BANDWIDTH_FACTOR * 0.9 * spread * len(x) ** -0.2, step)
    bins = np.rint((x - x.min()) / step).astype(np.int64)
    histogram = np.bincount(bins) / (len(x) * step)
    return np.asarray(gaussian_filter1d(histogram, bandwidth / step, mode="constant")[bins])


def _smoothed(estimates: Floats) -> Floats:
    """The cubic smoothing spline of the estimates that has SMOOTHER_FREEDOM degrees of freedom."""
    from scipy.linalg import toeplitz
    from scipy.optimize import brentq

    # On an even grid the roughness of a natural spline is a quadratic form in its values.
    count = len(estimates)
    curvature = np.diff(np.eye(count), n=2, axis=0)
    overlap = toeplitz(np.r_[4.0, 1.0, np.zeros(count - 4)])
    roughness, shapes = np.linalg.eigh(curvature.T @ np.linalg.solve(overlap, curvature))
    penalty = brentq(lambda size: (1 / (1 + size * roughness)).sum() - SMOOTHER_FREEDOM, 0, 1e9)
    return np.asarray(shapes @ (shapes.T @ estimates / (1 + penalty * roughness)))
