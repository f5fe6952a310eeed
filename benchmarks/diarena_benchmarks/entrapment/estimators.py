"""Estimates of the false discovery proportion (FDP) from entrapment calls.

With N_T calls of the sample's species, N_E entrapment calls, and r entrapments searched for each
other precursor:

    two-species   N_E / N_T / r                   Bruderer et al. 2017, as in the DIA-NN paper
    lower         N_E / (N_T + N_E)               Wen et al. 2025, doi:10.1038/s41592-025-02719-x
    combined      N_E (1 + 1/r) / (N_T + N_E)     likewise
    paired        (N_E + A + 2B) / (N_T + N_E)    likewise

A counts called entrapments whose partner is not called, B those whose partner scores lower.
"""

import numpy as np

from diarena.api import Estimate

FEWEST_CALLS_TO_BE_VALID = 1000


def two_species(lower: Estimate, ratio: float) -> Estimate:
    return Estimate(*(share / (1 - share) / ratio if share < 1 else np.inf for share in lower))


def paired(lower: Estimate, entrapments: int, alone: int, ahead: int) -> Estimate:
    """`alone` is A, and `ahead` is B."""
    return lower.times(1 + (alone + 2 * ahead) / entrapments if entrapments else 2)


def verdict(lower: Estimate, upper: float, calls: int, claim: float) -> str:
    if lower.low > claim:
        return "invalid"
    return "valid" if upper <= claim and calls >= FEWEST_CALLS_TO_BE_VALID else "inconclusive"
