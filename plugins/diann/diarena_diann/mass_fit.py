"""The mass correction: an error in Th that is quadratic in m/z.

Departures: under 100 points fit only a constant error in ppm, unless the curve is steep; a steep
curve is continued beyond its points; MS1 points are also sought at the coarse tolerance; and if
too few of them are clean, all count, provided that they line up.
"""

from dataclasses import dataclass

import numpy as np

from diarena.api import Batch, ChosenPeaks, Floats, MassMap, Tolerance
from diarena_diann.profiles import Profiles, correlations_with, profiles_of, scan_radius

_LEAST_POINTS = 20
_POINTS_FOR_CURVE = 100  # with fewer, a gentle curve is mostly noise
_KEPT = 0.7  # of the points, by residual
_CLEAN_MS1 = 0.9  # correlation with the reference profile
_LINED_UP = 0.1  # of the tolerance; chance centroids leave a residual of 0.7 of it
_STEEP = 2  # a steep curve cuts a constant's residual by this factor, which noise seldom does
_INLIER = 5  # usual errors, as in a tolerance
_CONTINUED = 0.2  # of the m/z at each end of a steep curve; further out, a parabola is a guess


@dataclass(frozen=True)
class MassFit:
    map: MassMap
    residual: float  # the 70th percentile, in ppm


def fit_masses(hits: ChosenPeaks, coarse: Tolerance) -> tuple[MassFit | None, MassFit | None]:
    """For MS2, from each hit's best fragment at its apex, and for MS1. None with too few points."""
    if not len(hits):
        return None, None
    batch, rows = hits.batch, np.arange(len(hits))
    profiles = profiles_of(batch, hits.peaks, scan_radius(batch), observed=True)
    ms2 = fit_mass(
        batch.precursors.fragment_mz[rows, profiles.best],
        profiles.traces.observed_mz[rows, profiles.best, profiles.apex],
    )
    return ms2, _fit_ms1(hits.batch, profiles, coarse)


def _fit_ms1(batch: Batch, profiles: Profiles, coarse: Tolerance) -> MassFit | None:
    """Hits are found by their fragments, so their MS1 ions may lie beyond the present tolerance."""
    mz = batch.precursors.mz
    near, far = (_ms1_points(batch, profiles, t) for t in (batch.calibration.ms1_tolerance, coarse))
    clean = (np.where(corr >= _CLEAN_MS1, observed, 0) for observed, corr in (near, far))
    if fit := fit_mass(mz, max(clean, key=np.count_nonzero)):
        return fit
    # Sparse MS1 spectra break the traces. Then any centroids will do, provided that they line up.
    fit = fit_mass(mz, far[0])
    return fit if fit and fit.residual < _LINED_UP * np.median(coarse.at(mz) / mz) * 1e6 else None


def _ms1_points(batch: Batch, profiles: Profiles, tolerance: Tolerance) -> tuple[Floats, Floats]:
    """Each hit's m/z in MS1 at its apex, and that trace's correlation with the reference."""
    first, length = profiles.traces.first, profiles.traces.length
    mz = batch.precursors.mz[:, None]
    ms1 = batch.traces(mz, first, first + length, level=1, tolerance=tolerance, observed=True)
    return (
        ms1.observed_mz[np.arange(len(batch)), 0, profiles.apex],
        correlations_with(profiles.reference, ms1.intensity, length)[:, 0],
    )


def fit_mass(theoretical: Floats, observed: Floats) -> MassFit | None:
    mz = theoretical[observed > 0].astype(np.float64)
    if len(mz) < _LEAST_POINTS:
        return None
    ppm = (observed[observed > 0] / mz - 1) * 1e6
    constant, curve = (_trimmed_fit(mz, ppm, terms) for terms in (1, 3))
    steep = _STEEP * curve[1] < constant[1]
    if steep:
        curve = _with_ends(mz, ppm, *curve)
    coefficients, residual = curve if steep or len(mz) >= _POINTS_FOR_CURVE else constant
    if residual >= _usual(ppm):
        return MassFit(MassMap(), _usual(ppm))
    low, high = np.quantile(mz, [0.01, 0.99])
    beyond = _CONTINUED if steep else 0
    knots = np.unique(np.linspace(low * (1 - beyond), high * (1 + beyond), 25))
    errors = _basis(knots, len(coefficients)) @ coefficients
    return MassFit(MassMap(mz=tuple(knots), mz_ppm=tuple(errors)), residual)


def _trimmed_fit(mz: Floats, ppm: Floats, terms: int) -> tuple[Floats, float]:
    """The coefficients, and the usual error that they leave."""
    basis, residual = _basis(mz, terms), np.abs(ppm - np.median(ppm))
    for _ in range(3):
        kept = residual <= np.quantile(residual, _KEPT)
        coefficients = np.linalg.lstsq(basis[kept], ppm[kept], rcond=1e-8)[0]
        residual = np.abs(basis @ coefficients - ppm)
    return coefficients, _usual(residual)


def _with_ends(mz: Floats, ppm: Floats, coefficients: Floats, usual: float) -> tuple[Floats, float]:
    """Trimming starts from a constant and so drops a steep curve's ends. This takes them back."""
    basis = _basis(mz, len(coefficients))
    for _ in range(3):
        kept = np.abs(basis @ coefficients - ppm) <= _INLIER * usual
        coefficients = np.linalg.lstsq(basis[kept], ppm[kept], rcond=1e-8)[0]
    return coefficients, _usual(basis @ coefficients - ppm)


def _basis(mz: Floats, terms: int) -> Floats:
    return np.column_stack([np.ones(len(mz)), 700 / mz, mz / 700][:terms])


def _usual(ppm: Floats) -> float:
    """At least 0.1, so that exact masses still give a tolerance."""
    return max(float(np.quantile(np.abs(ppm), _KEPT)), 0.1)
