"""DIANA's two smoothing filters. Both are symmetric, and take a trace as zero beyond its ends."""

import numpy as np

from diarena.api import Floats, kernel

# Daubechies' least asymmetric scaling filter of 8 taps, LA(8) or sym4.
_SCALING = np.array(
    [
        -0.07576571478927333, -0.02963552764599851, 0.49761866763201545, 0.8037387518059161,
        0.29785779560527736, -0.09921954357684722, -0.012603967262037833, 0.0322231006040427,
    ]
)  # fmt: skip

SAVITZKY_GOLAY = (np.array([15, -55, 30, 135, 179, 135, 30, -55, 15]) / 429).astype(np.float32)
"""Nine points, fourth order."""


def wavelet_smooth(level: int) -> Floats:
    """The smooth of the maximal-overlap wavelet transform at that level, as one filter."""
    cascade = np.ones(1)
    for step in 2 ** np.arange(level):
        dilated = np.zeros((len(_SCALING) - 1) * step + 1)
        dilated[::step] = _SCALING / np.sqrt(2)
        cascade = np.convolve(cascade, dilated)
    return np.convolve(cascade, cascade[::-1]).astype(np.float32)


@kernel
def convolve(padded: Floats, weights: Floats, points: int, into: Floats) -> None:
    """`padded` has half a filter's length before its first point, and after its last."""
    into[:points] = 0
    for tap in range(np.uint64(len(weights))):
        weight = weights[tap]
        for t in range(np.uint64(points)):
            into[t] += weight * padded[t + tap]
