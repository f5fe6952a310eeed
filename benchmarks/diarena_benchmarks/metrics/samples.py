"""The seeds or runs over which a measure varies, and the interval that they give it."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .counting import repeats

FEWEST_SAMPLES = 3
"""Two can agree by chance, and would give an interval of no width."""


def unit(runs: pd.DataFrame) -> str:
    """The column that tells samples apart. Real runs vary more than the seeds of their search."""
    has_enough_runs = repeats(runs) > 1 and runs["Run"].nunique() >= FEWEST_SAMPLES
    return "Run" if has_enough_runs or runs["Seed"].nunique() == 1 else "Seed"


def paired_interval(steps: pd.Series, counts: bool = False) -> tuple[float, float, float]:
    """The mean, and Student's 95% interval; one sample gives none.

    A difference of `counts` is calls gained less calls lost, whose variance is at least its size.
    Without that floor, three seeds that each gain one call would prove a gain.
    """
    mean = steps.mean()
    if len(steps) < 2:
        return mean, np.nan, np.nan
    variance = max(steps.var(), abs(mean) * counts)
    half = stdtrit(len(steps) - 1, 0.975) * np.sqrt(variance / len(steps))
    return mean, mean - half, mean + half


def band(values: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Of each column of `values` by seed and run: the `mean` per run, with `low` and `high`."""
    samples = values.groupby(unit(runs)).mean()
    mean, half = values.mean(), np.nan
    if len(samples) >= FEWEST_SAMPLES:
        half = stdtrit(len(samples) - 1, 0.975) * samples.sem()
    return pd.DataFrame({"mean": mean, "low": (mean - half).clip(lower=0), "high": mean + half})
