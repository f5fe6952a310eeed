"""Ion mobility, as 1/K0 in Vs/cm², and what it does to a spectrum in diaPASEF."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena.api import Floats, Ints

FULL_RANGE = (0.5, 1.7)
RESOLVED = 0.03  # centroids of one m/z that are closer than this merge
# For charges 1, 2 and more: a line over m/z, and the standard deviation of peptides about it.
_INTERCEPT, _SLOPE, _SPREAD = np.array(
    [[0.6, 0.46, 0.48], [1e-3, 7.9e-4, 6.3e-4], [0.03, 0.03, 0.05]]
)
_MARGIN = 0.15  # by which a window reaches beyond the lines of charges 2 and 3
_RUN_SHIFT = 0.015  # the most by which a run's calibration is off
_PEAK_SD, _LEAST_SD = 0.012, 0.002  # of one ion's position, and of a tall centroid's


def true_mobilities(precursors: pd.DataFrame, rng: Generator) -> Floats:
    kind = precursors["charge"].to_numpy().clip(1, 3) - 1
    return _line(precursors["mz"].to_numpy(), kind) + rng.normal(0, _SPREAD[kind])


def window_ranges(bounds: Floats) -> Floats:
    """The lowest and the highest 1/K0 that each isolation window lets in."""
    low, high = _line(bounds[:, 0], 2) - _MARGIN, _line(bounds[:, 1], 1) + _MARGIN
    return np.column_stack([low, high]).clip(*FULL_RANGE).round(3)


def run_shift(rng: Generator) -> float:
    return rng.uniform(-_RUN_SHIFT, _RUN_SHIFT)


def measured(true: Floats, count: Floats, rng: Generator) -> Floats:
    return true + rng.normal(0, np.sqrt(_LEAST_SD**2 + _PEAK_SD**2 / np.maximum(count, 1)))


def _line(mz: Floats, kind: Ints | int) -> Floats:
    return _INTERCEPT[kind] + _SLOPE[kind] * mz
