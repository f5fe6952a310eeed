"""The mass correction: an error in Th that is quadratic in m/z.

Departure: under 100 points fit only a constant error in ppm.
"""

from dataclasses import dataclass

import numpy as np

from diarena.api import ChosenPeaks, Floats, MassMap
from diarena_diann.profiles import correlations_with, profiles_of, scan_radius

_LEAST_POINTS = 20
_KEPT = 0.7  # of the points, by residual
_CLEAN_MS1 = 0.9  # correlation with the reference profile


@dataclass(frozen=True)
class MassFit:
    map: MassMap
    residual: float  # the 70th percentile, in ppm


def fit_masses(hits: ChosenPeaks) -> tuple[MassFit | None, MassFit | None]:
    """For MS2, from each hit's best fragment at its apex, and for MS1. None with too few points."""
    if not len(hits):
        return None, None
    batch, rows = hits.batch, np.arange(len(hits))
    profiles = profiles_of(batch, hits.peaks, scan_radius(batch), observed=True)
    traces = profiles.traces
    mz = batch.precursors.mz
    ms1 = batch.traces(
        mz[:, None], traces.first, traces.first + traces.length, level=1, observed=True
    )
    clean = correlations_with(profiles.reference, ms1.intensity, traces.length)[:, 0] >= _CLEAN_MS1
    return (
        fit_mass(
            batch.precursors.fragment_mz[rows, profiles.best],
            traces.observed_mz[rows, profiles.best, profiles.apex],
        ),
        fit_mass(mz[clean], ms1.observed_mz[rows, 0, profiles.apex][clean]),
    )


def fit_mass(theoretical: Floats, observed: Floats) -> MassFit | None:
    mz = theoretical[observed > 0].astype(np.float64)
    if len(mz) < _LEAST_POINTS:
        return None
    ppm = (observed[observed > 0] / mz - 1) * 1e6
    terms = 3 if len(mz) >= 100 else 1

    def basis(at: Floats) -> Floats:
        return np.column_stack([np.ones(len(at)), 700 / at, at / 700][:terms])

    residual = np.abs(ppm - np.median(ppm))
    for _ in range(3):
        kept = residual <= np.quantile(residual, _KEPT)
        coefficients = np.linalg.lstsq(basis(mz[kept]), ppm[kept], rcond=1e-8)[0]
        residual = np.abs(basis(mz) @ coefficients - ppm)
    before, after = (max(float(np.quantile(r, _KEPT)), 0.1) for r in (np.abs(ppm), residual))
    if after >= before:
        return MassFit(MassMap(), before)
    knots = np.unique(np.linspace(np.quantile(mz, 0.01), np.quantile(mz, 0.99), 25))
    return MassFit(MassMap(mz=tuple(knots), mz_ppm=tuple(basis(knots) @ coefficients)), after)
