"""The most common log ratio of two runs, which a changed minority does not pull along."""

import numpy as np

from diarena.data.arrays import Floats

UNCHANGED = float(np.log2(1.5))
"""The usual least fold change of interest. A ratio closer than this to the mode is unchanged."""

_FEWEST = 30  # fewer values show no peak, and their median is steadier
_STEPS = 8  # the start is near the peak, and each step about halves what is left
# The densest quarter of a normal sample is 0.64 sd wide, so this is 1.6 to 3.2 sd. A narrower
# kernel follows noise, and a wider one gains little precision.
_KERNEL_WIDTHS = (2.5, 5.0)


def modes(ratios: Floats, fraction: float) -> Floats:
    """The mode of each row of log2 ratios.

    1. Take the shortest interval with `fraction` of the values. A majority thus wins over a
       minority, even one that is measured more precisely.
    2. Start in the shortest half of that interval.
    3. Move to the mean under Tukey's biweight. It gives changed values no weight, as far as the
       noise lets them be told apart.
    """
    if ratios.shape[1] < _FEWEST:
        return np.asarray(np.median(ratios, axis=1))
    core = _shortest(_shortest(np.sort(ratios, axis=1), fraction), 0.5)
    centre, width = core.mean(axis=1, keepdims=True), core[:, -1:] - core[:, :1]
    reach = np.clip(UNCHANGED, *(times * width for times in _KERNEL_WIDTHS))
    reach = np.maximum(reach, 1e-5)  # ratios may be all equal
    for _ in range(_STEPS):
        offset = ratios - centre
        weight = np.maximum(1 - (offset / reach) ** 2, 0) ** 2
        centre += (weight * offset).sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)
    return np.asarray(centre[:, 0])


def _shortest(ordered: Floats, fraction: float) -> Floats:
    """Of each sorted row, the values in the shortest interval that holds `fraction` of them."""
    size = ordered.shape[1]
    count = int(np.ceil(fraction * size))
    start = (ordered[:, count - 1 :] - ordered[:, : size - count + 1]).argmin(axis=1)
    return np.take_along_axis(ordered, start[:, None] + np.arange(count), axis=1)
