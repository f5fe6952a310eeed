"""Adapting predicted retention times to a run.

A run's gradient bends the time axis, and its column may favour other residues. So a rising curve
is fitted from a peptide's hydrophobicity to its time, and the hydrophobicity is the network's
prediction plus a ridge regression on the composition and the network's hidden layer. Cross-
validation chooses the penalty: with nothing to learn, only the curve remains.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from diarena.api import Floats, Ints, Peptides, kernel

_LETTERS = 26
_TERMINAL = 2  # residues at either end that have terms of their own
HIDDEN_WEIGHT, TERMINAL_WEIGHT, MODIFICATION_WEIGHT = 2.0, 0.5, 5.0
ROUNDS = 5


@dataclass(frozen=True, eq=False)
class RtCorrection:
    modifications: tuple[str, ...]
    weights: Floats  # of the columns of `_terms`
    knots: Floats  # the curve: hydrophobicities, and their times
    times: Floats

    def apply(self, peptides: Peptides, rt: Floats, hidden: Floats) -> Floats:
        level = np.einsum("pt,t->p", _terms(peptides, rt, hidden, self.modifications), self.weights)
        return np.interp(level, self.knots, self.times).astype(np.float32)

    @classmethod
    def fit(cls, peptides: Peptides, rt: Floats, hidden: Floats, observed: Floats) -> Self:
        from threadpoolctl import threadpool_limits

        names = peptides.names[1:]
        terms = _terms(peptides, rt, hidden, names).astype(np.float64)
        # Begin with the ranks, so that neither the time's scale nor wild values matter.
        order = np.sort(observed)
        target = np.sort(rt)[np.searchsorted(order, observed)].astype(np.float64)
        trust: Floats = np.ones(len(rt))
        with threadpool_limits(1, "blas"):
            for _ in range(ROUNDS):
                weights = ridge(terms, target, trust)
                level = terms @ weights
                knots, times = _curve(level, observed, trust)
                target = np.interp(observed, times, knots)
                trust = cauchy_weights(target - level)
        return cls(names, weights.astype(np.float32), knots, times)


def _terms(peptides: Peptides, rt: Floats, hidden: Floats, names: tuple[str, ...]) -> Floats:
    """1 and the prediction, which are not penalised; then terms scaled by their likely effect."""
    counts, ends, modified = composition(peptides, names)
    length = peptides.lengths[:, None].astype(np.float32)
    parts = [np.ones_like(length), rt[:, None], counts, counts * 12 / length, 3 * np.log(length)]
    parts += [ends * TERMINAL_WEIGHT, modified * MODIFICATION_WEIGHT, hidden * HIDDEN_WEIGHT]
    return np.hstack(parts, dtype=np.float32)


def composition(peptides: Peptides, names: tuple[str, ...]) -> tuple[Floats, Floats, Floats]:
    """Counts of residues, of those at each place near a terminus, and of these modifications."""
    column = np.array([names.index(name) if name in names else -1 for name in peptides.names])
    counts, ends, modified = _composition(
        peptides.offsets, peptides.residues, column[peptides.modification], len(names)
    )
    for terminus in (column[peptides.n_term], column[peptides.c_term]):
        modified[np.flatnonzero(terminus >= 0), terminus[terminus >= 0]] += 1
    return counts, ends, modified


@kernel
def _composition(
    offsets: Ints, residues: Ints, modification: Ints, names: int
) -> tuple[Floats, Floats, Floats]:
    size = len(offsets) - 1
    counts = np.zeros((size, _LETTERS), np.float32)
    ends = np.zeros((size, 2 * _TERMINAL * _LETTERS), np.float32)
    modified = np.zeros((size, names), np.float32)
    for row in range(size):
        for at in range(offsets[row], offsets[row + 1]):
            letter = residues[at] - ord("A")
            counts[row, letter] += 1
            for side, distance in enumerate((at - offsets[row], offsets[row + 1] - 1 - at)):
                if distance < _TERMINAL:
                    ends[row, (side * _TERMINAL + distance) * _LETTERS + letter] = 1
            if modification[at] >= 0:
                modified[row, modification[at]] += 1
    return counts, ends, modified


def ridge(terms: Floats, target: Floats, trust: Floats) -> Floats:
    """Weighted, with the penalty of the least generalised cross-validation error."""
    root = np.sqrt(trust)[:, None]
    free, rest = terms[:, :2] * root, np.c_[terms[:, 2:], target] * root
    explained = np.linalg.lstsq(free, rest)[0]
    rest -= free @ explained
    products = rest.T @ rest
    spread, axes = np.linalg.eigh(products[:-1, :-1])
    spread, along = spread.clip(0), axes.T @ products[:-1, -1]

    def error(penalty: float) -> float:
        misfit = (
            products[-1, -1] - (along**2 * (spread + 2 * penalty) / (spread + penalty) ** 2).sum()
        )
        # Counting each degree of freedom 1.4 times guards against the criterion's overfitting.
        left = len(target) - 2 - 1.4 * (spread / (spread + penalty)).sum()
        return misfit / left**2 if left > 0 else np.inf

    weights = axes @ (along / (spread + min(np.logspace(7, -1, 25), key=error)))
    return np.r_[explained[:, -1] - explained[:, :-1] @ weights, weights]


def _curve(level: Floats, observed: Floats, trust: Floats) -> tuple[Floats, Floats]:
    """A rising broken line, which goes on at its mean slope far beyond the examples."""
    from scipy.optimize import nnls

    pieces = int(np.clip(np.sqrt(len(level)) / 3, 3, 20))
    low, high = np.quantile(level, [0.01, 0.99])
    high = max(high, low + 1e-6)
    even = np.linspace(low, high, pieces + 1)
    knots = (even + np.quantile(level, np.linspace(0.01, 0.99, pieces + 1))) / 2
    knots[0], knots[-1] = min(level.min(), knots[0]), max(level.max(), knots[-1])
    ramps = ((level[:, None] - knots[:-1]) / np.diff(knots)).clip(0, 1)
    for _ in range(3):
        middle, mean = np.average(ramps, 0, trust), np.average(observed, 0, trust)
        root = np.sqrt(trust)
        rises = nnls((ramps - middle) * root[:, None], (observed - mean) * root)[0]
        trust = cauchy_weights(observed - mean - (ramps - middle) @ rises)
    slope = max(rises.sum(), 1e-3 * observed.std()) / np.ptp(knots)
    rises = np.maximum(rises, 0.1 * slope * np.diff(knots))
    times = mean - middle @ rises + np.r_[0, np.cumsum(rises)]
    far = 10 * np.ptp(knots)
    return (
        np.r_[knots[0] - far, knots, knots[-1] + far],
        np.r_[times[0] - far * slope, times, times[-1] + far * slope],
    )


def cauchy_weights(misfit: Floats) -> Floats:
    """Cauchy's weights: a false identification lies far off, and counts for almost nothing."""
    return 1 / (1 + (misfit / (4 * np.median(np.abs(misfit)) + 1e-12)) ** 2)
