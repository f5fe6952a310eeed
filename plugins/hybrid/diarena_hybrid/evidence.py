"""What one centroid says: how well its mass fits, against how common such centroids are."""

from dataclasses import dataclass

import numpy as np

from diarena.api import Batch, Chromatograms, Floats, Ints, kernel

FRAGMENTS = 12
SIGMA_PER_FWHM = 1 / 2.355
TOLERANCE_IN_SIGMAS = 2.8  # of the weakest centroids


@dataclass(frozen=True)
class Evidence:
    """[rows, ions, points], and 0 where there is no centroid."""

    traces: Chromatograms
    height: Floats  # in multiples of the run's weakest centroids
    odds: Floats  # the density of its mass error if it is the ion, over that of chance centroids
    error: Floats  # the mass error in standard deviations
    chance: Floats  # [rows, ions]: how often a spectrum has a centroid within the tolerance anyway
    floor: Floats  # [rows]: the intensity of a height of 1


def evidence_of(
    batch: Batch, mz: Floats, first: Ints, stop: Ints, rows: Ints | slice, level: int = 2
) -> Evidence:
    calibration = batch.calibration
    traces = batch.traces(mz, first, stop, rows=rows, level=level, observed=True)
    background = batch.background(traces, rows, level)
    scatter = calibration.ms1_scatter if level == 1 else calibration.ms2_scatter
    if scatter:
        weak, strong = (
            traces.expected_mz * np.float32(scatter.weak * 1e-6),
            scatter.strong / scatter.weak,
        )
    else:
        weak, strong = traces.tolerance / np.float32(TOLERANCE_IN_SIGMAS), 0.7
    height, odds, error = _weigh(
        traces.intensity,
        traces.observed_mz,
        traces.expected_mz,
        background.density,
        background.floor,
        weak,
        strong,
    )
    return Evidence(
        traces, height, odds, error, 2 * traces.tolerance * background.density, background.floor
    )


def rt_penalty(batch: Batch, minutes: Floats, rows: Ints) -> Floats:
    """Minus the log of a heavy-tailed prior on the RT; 0 at the prediction, and without one."""
    start, end = batch.rt_span
    scale = (batch.calibration.rt_window or (end - start) / 2 + 1e-9) / 4
    return np.nan_to_num(3 * np.log1p(((minutes - batch.predicted_rt[rows]) / scale) ** 2 / 5))


@kernel
def _weigh(
    intensity: Floats,
    observed: Floats,
    expected: Floats,
    density: Floats,
    floor: Floats,
    weak: Floats,
    strong: float,
) -> tuple[Floats, Floats, Floats]:
    """Errors follow Student's t with 5 degrees of freedom. No branches, so that it vectorises."""
    height, odds, error = (
        np.empty_like(intensity),
        np.empty_like(intensity),
        np.empty_like(intensity),
    )
    one, limit = np.float32(1), np.float32(min(strong, 1.0) ** 2)
    for row in range(intensity.shape[0]):
        unit = one / floor[row]
        for ion in range(intensity.shape[1]):
            centre, scale, crowd = (
                expected[row, ion],
                max(weak[row, ion], np.float32(1e-9)),
                density[row, ion],
            )
            for j in range(intensity.shape[2]):
                u = intensity[row, ion, j] * unit
                precision = np.float32(u > 0) / (
                    scale * np.sqrt(limit + (one - limit) / max(u, one))
                )
                z = (observed[row, ion, j] - centre) * precision
                tail = one + z * z * np.float32(0.2)
                height[row, ion, j], error[row, ion, j] = u, z
                odds[row, ion, j] = np.float32(0.38) * precision / (crowd * tail * tail * tail)
    return height, odds, error


@kernel
def log1p(x: np.float32) -> np.float32:
    """Within 0.005 for x >= 0, from the float's bits: unlike the library's, it vectorises."""
    bits = np.float32(np.float32(1) + np.float32(x)).view(np.int32)
    fraction = np.float32(bits & 0x7FFFFF) * np.float32(2.0**-23)
    curve = fraction * (np.float32(1.3466) - np.float32(0.3466) * fraction)
    return (np.float32((bits >> 23) - 127) + curve) * np.float32(0.693147)
