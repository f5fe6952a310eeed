"""The peak shapes of a real run, in the terms of `elution`."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from diarena.api import Floats

from ..elution import peak_profile
from .scans import Peak

FEWEST_PEAKS = 20
_MOST_PEAKS = 400
_PARAMETERS = 4
_WORST_MISFIT = 0.15  # of the height; beyond it, a trace holds more than one peak
_USUAL = (0.1, 0.9)  # quantiles of width and tail; the rest are mostly poor fits


@dataclass(frozen=True)
class Shapes:
    """Fitted peaks, by rising apex. Times are minutes."""

    apex: Floats
    left: Floats
    right: Floats
    flicker: float  # the relative scatter of a tall peak's points about its curve


def fit_shapes(peaks: list[Peak]) -> Shapes | None:
    """From the peaks that stand highest above the floor. None if too few have a shape."""
    long = [peak for peak in peaks if len(peak.rt) > _PARAMETERS]
    long.sort(key=lambda peak: -(peak.intensity / peak.floor).max())
    fits = np.reshape([_fit(peak) for peak in long[:_MOST_PEAKS]], (-1, 5))
    fits = fits[fits[:, 3] < _WORST_MISFIT]
    if len(fits) < FEWEST_PEAKS:
        return None
    apex, left, right, _, flicker = fits[np.argsort(fits[:, 0])].T
    usual = _is_usual(left + right) & _is_usual(right / left)
    return Shapes(apex[usual], left[usual], right[usual], float(np.median(flicker)))


def _is_usual(values: Floats) -> np.ndarray:
    low, high = np.quantile(values, _USUAL)
    return (low <= values) & (values <= high)


def _fit(peak: Peak) -> tuple[float, ...]:
    """The apex, both half-widths, and the misfit: as a share of the height, and of each point."""
    height, top = peak.intensity / peak.intensity.max(), peak.rt[peak.intensity.argmax()]
    unit = np.trapezoid(height, peak.rt) / 2
    time = (peak.rt - top) / unit

    def misfit(guess: Floats) -> Floats:
        scale, apex, left, right = guess
        return scale * peak_profile(time - apex, abs(left), abs(right)) - height

    found = least_squares(misfit, [1, 0, 1, 1], method="lm", xtol=1e-3, ftol=1e-3)
    _, apex, left, right = found.x
    error = np.sqrt(2 * found.cost / (len(time) - _PARAMETERS))
    return (
        top + apex * unit,
        abs(left) * unit,
        abs(right) * unit,
        error,
        error / np.sqrt(np.mean(height**2)),
    )
