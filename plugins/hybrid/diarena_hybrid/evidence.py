"""The evidence of a single centroid that it belongs to an ion.

If it does, its mass error follows Student's t, with a scale that shrinks as its intensity grows.
If it is background, it is as likely as such centroids are at that m/z in that window. The ratio of
the two densities is its odds. Its height is its intensity over the noise floor, which is the
intensity of the run's weakest centroids.

With ion mobility, the error in 1/K0 is weighed in the same way, and the two ratios multiply. That
error is taken from the peak's own 1/K0 once there is one. Until then it is taken from the
prediction, whose scatter widens its scale.
"""

from dataclasses import dataclass

import numpy as np

from diarena.api import Batch, Bools, Chromatograms, Floats, Ints, MobilityCalibration, kernel

FRAGMENTS = 12  # the most intense are used; each further one costs as much time, and says less
MS1_ISOTOPES = 3  # M to M+2 hold most of a tryptic peptide's signal
TINY = 1e-9  # keeps a division or a log finite where there is no signal
# The fitted tolerance, in standard deviations of the weakest centroids' mass error. Empirical: a
# wider one loses fewer of an ion's centroids, and admits more background.
TOLERANCE_IN_SIGMAS = 2.8
RT_WINDOW_IN_SIGMAS = 4  # of the RT error; wide, since the prior already penalises distant peaks

# Errors follow Student's t, so that one outlier cannot veto a peak. With 5 degrees of freedom its
# density needs no power function: T_PEAK / (1 + z**2 / T_DEGREES) ** T_POWER.
T_DEGREES = 5
T_POWER = 3
T_PEAK = 0.38

_SIGMA_PER_FWHM = 1 / 2.355  # of a Gaussian
_LEAST_SIGMA = 0.5  # in points; a narrower profile would rest on a single spectrum
_STRONG_RATIO = 0.7  # mass scatter of strong centroids over weak ones, if not fitted; empirical
_USUAL_SPAN = np.float32(0.35)  # of 1/K0 in one window's spectra, for a search without a range
_LOG2_CURVATURE = 0.3466  # log2(1 + f) is close to f + this * f * (1 - f), for f in 0..1
_LN_2 = 0.693147


@dataclass(frozen=True)
class Evidence:
    """Arrays are [rows, ions, points] unless noted, and 0 where there is no centroid."""

    traces: Chromatograms
    height: Floats  # in multiples of the noise floor
    odds: Floats  # the density of its mass error if it is the ion, over that of chance centroids
    error: Floats  # the mass error in standard deviations
    chance: Floats  # [rows, ions]: how often a spectrum has a centroid within the tolerance anyway
    floor: Floats  # [rows]: the noise floor, as an intensity
    mobility: "MobilityEvidence | None" = None


@dataclass(frozen=True)
class MobilityEvidence:
    """The part of the evidence that comes from 1/K0, in arrays of the same shape."""

    error: Floats  # in standard deviations; 0 where no 1/K0 is expected
    precision: Floats  # 1 over the standard deviation of a centroid around its peak's 1/K0
    mass_odds: Floats  # the odds are these times the density of the error


def peak_sigma(peak_points: Floats) -> Floats:
    """The standard deviation in points of a Gaussian peak with that width at half height."""
    return np.maximum(peak_points * _SIGMA_PER_FWHM, _LEAST_SIGMA)


def evidence_of(
    batch: Batch, mz: Floats, first: Ints, stop: Ints, rows: Ints | slice, level: int = 2
) -> Evidence:
    """Read traces as `Batch.traces` does, and weigh each of their centroids."""
    calibration = batch.calibration
    traces = batch.traces(mz, first, stop, rows=rows, level=level, observed=True)
    background = batch.background(traces, rows, level)
    scatter = calibration.ms1_scatter if level == 1 else calibration.ms2_scatter
    if scatter:
        weak_sigma, strong_ratio = (
            traces.expected_mz * np.float32(scatter.weak * 1e-6),
            scatter.strong / scatter.weak,
        )
    else:
        weak_sigma, strong_ratio = traces.tolerance / np.float32(TOLERANCE_IN_SIGMAS), _STRONG_RATIO
    height, odds, error = _weigh(
        traces.intensity,
        traces.observed_mz,
        traces.expected_mz,
        background.density,
        background.floor,
        weak_sigma,
        strong_ratio,
    )
    chance, mobility = 2 * traces.tolerance * background.density, None
    if traces.observed_mobility is not None:
        odds, mobility = _with_mobility(batch, rows, traces.observed_mobility, height, odds)
    return Evidence(traces, height, odds, error, chance, background.floor, mobility)


def _with_mobility(
    batch: Batch, rows: Ints | slice, observed: Floats, height: Floats, odds: Floats
) -> tuple[Floats, MobilityEvidence]:
    assert batch.mobility_range is not None
    fitted = batch.calibration.mobility or MobilityCalibration()
    peak, span = batch.peak_mobility[rows], np.diff(batch.mobility_range[rows])[:, 0]
    centre = np.where(np.isnan(peak), batch.predicted_mobility[rows], peak)
    scatter = np.where(np.isnan(peak), batch.mobility_scatter[rows], np.float32(0))
    unknown = np.isnan(centre)
    expected = np.column_stack([centre, scatter, np.where(unknown, _USUAL_SPAN, span)])
    both, *parts = _weigh_mobility(
        observed, height, odds, np.nan_to_num(expected), unknown, fitted.weak, fitted.strong
    )
    return both, MobilityEvidence(*parts)


def mobility_penalty(batch: Batch, mobility: Floats, rows: Ints | slice) -> Floats:
    """As `rt_penalty`, for the 1/K0 of some peaks."""
    z = (mobility - batch.predicted_mobility[rows]) / batch.mobility_scatter[rows]
    return np.nan_to_num(T_POWER * np.log1p(z**2 / T_DEGREES))


def rt_penalty(batch: Batch, minutes: Floats, rows: Ints) -> Floats:
    """Minus the log of a heavy-tailed prior on the RT; 0 at the prediction, and without one."""
    start, end = batch.rt_span
    scale = (batch.calibration.rt_window or (end - start) / 2 + TINY) / RT_WINDOW_IN_SIGMAS
    z = (minutes - batch.predicted_rt[rows]) / scale
    return np.nan_to_num(T_POWER * np.log1p(z**2 / T_DEGREES))


@kernel
def _weigh(
    intensity: Floats,
    observed: Floats,
    expected: Floats,
    density: Floats,
    floor: Floats,
    weak_sigma: Floats,
    strong_ratio: float,
) -> tuple[Floats, Floats, Floats]:
    """The height, odds and mass error of each centroid. It has no branches, so that it vectorises.

    The error's scale is `weak_sigma` at the noise floor. Its variance falls with 1 / height,
    until the scale is `strong_ratio` times that.
    """
    height, odds, error = (
        np.empty_like(intensity),
        np.empty_like(intensity),
        np.empty_like(intensity),
    )
    one, limit = np.float32(1), np.float32(min(strong_ratio, 1.0) ** 2)
    for row in range(intensity.shape[0]):
        unit = one / floor[row]
        for ion in range(intensity.shape[1]):
            centre, scale, background = (
                expected[row, ion],
                max(weak_sigma[row, ion], np.float32(TINY)),
                density[row, ion],
            )
            for j in range(intensity.shape[2]):
                u = intensity[row, ion, j] * unit
                precision = np.float32(u > 0) / (
                    scale * np.sqrt(limit + (one - limit) / max(u, one))
                )
                z = (observed[row, ion, j] - centre) * precision
                tail = one + z * z * np.float32(1 / T_DEGREES)
                height[row, ion, j], error[row, ion, j] = u, z
                odds[row, ion, j] = (
                    np.float32(T_PEAK) * precision / (background * tail * tail * tail)
                )
    return height, odds, error


@kernel
def _weigh_mobility(
    observed: Floats,
    height: Floats,
    odds: Floats,
    expected: Floats,
    unknown: Bools,
    weak: float,
    strong: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The odds with mobility, and the fields of `MobilityEvidence`.

    `expected` [rows, 3] has the centre, its scatter, and the span of 1/K0 over which the background
    was counted.
    """
    both, error, precision, mass_odds = np.empty((4, *odds.shape), np.float32)
    one, limit = np.float32(1), np.float32(strong**2)
    counting = np.float32(max(weak**2 - strong**2, 0.0))
    for row in range(odds.shape[0]):
        centre, scatter, span = expected[row]
        known = np.float32(not unknown[row])
        for ion in range(odds.shape[1]):
            for j in range(odds.shape[2]):
                u = height[row, ion, j]
                variance = limit + counting / max(u, one)
                sharp = one / np.sqrt(variance + scatter * scatter)
                z = (observed[row, ion, j] - centre) * sharp * known * np.float32(u > 0)
                tail = one + z * z * np.float32(1 / T_DEGREES)
                ratio = np.float32(T_PEAK) * sharp * span / (tail * tail * tail)
                both[row, ion, j] = odds[row, ion, j] * (known * ratio + one - known)
                error[row, ion, j], precision[row, ion, j] = z, one / np.sqrt(variance)
                mass_odds[row, ion, j] = odds[row, ion, j] * span
    return both, error, precision, mass_odds


@kernel
def log1p(x: np.float32) -> np.float32:
    """log(1 + x) within 0.005, for x >= 0. Unlike NumPy's, it vectorises in a kernel.

    The exponent of a float32 (bias 127) is the whole part of its log2. A parabola in the 23 bits
    of its fraction gives the rest.
    """
    bits = np.float32(np.float32(1) + np.float32(x)).view(np.int32)
    fraction = np.float32(bits & 0x7FFFFF) * np.float32(2.0**-23)
    curve = fraction * (np.float32(1 + _LOG2_CURVATURE) - np.float32(_LOG2_CURVATURE) * fraction)
    return (np.float32((bits >> 23) - 127) + curve) * np.float32(_LN_2)
