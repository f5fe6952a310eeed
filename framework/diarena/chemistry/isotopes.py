"""Isotope patterns from elemental compositions.

A pattern is a polynomial whose term k is the share of M+k. Patterns multiply when atoms are
joined, so their logarithms, as power series, add: a peptide's is a sum over its residues.
"""

from collections.abc import Mapping

import numpy as np

from diarena.data.arrays import Floats

# Natural abundances by extra neutrons. Other elements are taken to have one isotope.
ABUNDANCES = {
    "H": (0.999885, 0.000115),
    "C": (0.9893, 0.0107),
    "N": (0.99636, 0.00364),
    "O": (0.99757, 0.00038, 0.00205),
    "S": (0.9499, 0.0075, 0.0425, 0.0, 0.0001),
}

# Averagine (Senko, Beu and McLafferty, 1995), per dalton.
_AVERAGINE = {"C": 4.9384, "H": 7.7583, "N": 1.3577, "O": 1.4773, "S": 0.0417}
_AVERAGINE_MASS = 111.0543


def averagine(mass: float) -> dict[str, float]:
    """The likely atoms of a part of which only the mass is known."""
    share = max(mass, 0.0) / _AVERAGINE_MASS if np.isfinite(mass) else 0.0
    return {element: count * share for element, count in _AVERAGINE.items()}


def log_pattern(atoms: Mapping[str, float], count: int) -> Floats:
    """The first terms of the logarithm of these atoms' pattern, relative to M."""
    total = np.zeros(count)
    for element, abundances in ABUNDANCES.items():
        ratio = np.pad(abundances, (0, count))[:count] / abundances[0]
        series = np.zeros(count)
        for k in range(1, count):
            series[k] = ratio[k] - sum(j * series[j] * ratio[k - j] for j in range(1, k)) / k
        total += atoms.get(element, 0) * series
    return total


def shares(log_patterns: Floats) -> Floats:
    """Each row's pattern, scaled to a sum of 1."""
    pattern = np.ones_like(log_patterns)
    for k in range(1, pattern.shape[1]):
        terms = (j * log_patterns[:, j] * pattern[:, k - j] for j in range(1, k + 1))
        pattern[:, k] = sum(terms) / k
    np.maximum(pattern, 0, out=pattern)
    return (pattern / pattern.sum(axis=1, keepdims=True)).astype(np.float32)
