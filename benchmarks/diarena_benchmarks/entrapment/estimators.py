"""Estimates of the false discovery proportion (FDP) from entrapment calls.

With N_T calls of the sample's species, N_E entrapment calls, and r entrapments searched for each
other precursor:

    two-species   N_E / N_T / r                   Bruderer et al. 2017, as in the DIA-NN paper
    lower         N_E / (N_T + N_E)               Wen et al. 2025, doi:10.1038/s41592-025-02719-x
    combined      N_E (1 + 1/r) / (N_T + N_E)     likewise
    paired        (N_E + A + 2B) / (N_T + N_E)    likewise

A counts called entrapments whose partner is not called, B those whose partner scores lower.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv

FEWEST_CALLS_TO_BE_VALID = 1000


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float

    def times(self, factor: float) -> "Estimate":
        value, low, high = (part * factor for part in self)
        return Estimate(value, low, min(high, max(value, 1.0)))


def proportion(repeats: Any, calls: int) -> Estimate:
    """The share of some calls among all, with a Clopper-Pearson interval.

    `repeats` says how often each of their precursors is called. What is falsely called in one run
    tends to be so in the next, so the counts are first divided by Kish's design effect.
    """
    repeats = np.asarray(repeats, float)
    count = repeats.sum()
    if not calls:
        return Estimate(0.0, 0.0, 1.0)
    effect = (repeats**2).sum() / count if count else 1.0
    hits, others = count / effect, (calls - count) / effect
    low = betaincinv(hits, others + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, others, 0.975) if others else 1.0
    return Estimate(float(count / calls), float(low), float(high))


def two_species(lower: Estimate, ratio: float) -> Estimate:
    return Estimate(*(share / (1 - share) / ratio if share < 1 else np.inf for share in lower))


def combined(lower: Estimate, ratio: float) -> Estimate:
    return lower.times(1 + 1 / ratio)


def paired(lower: Estimate, entrapments: int, alone: int, ahead: int) -> Estimate:
    """`alone` is A, and `ahead` is B."""
    return lower.times(1 + (alone + 2 * ahead) / entrapments if entrapments else 2)


def verdict(lower: Estimate, upper: float, calls: int, claim: float) -> str:
    if lower.low > claim:
        return "invalid"
    return "valid" if upper <= claim and calls >= FEWEST_CALLS_TO_BE_VALID else "inconclusive"
