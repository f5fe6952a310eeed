"""Adapting predicted mobilities to a run.

The log of the observed 1/K0 is a line in the log of the predicted one, plus a ridge regression on
what the network may have missed: a shift and a slope over the mass for each charge, the
composition, and each modification. Cross-validation chooses the penalty.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from diarena.api import Floats, Ints, Peptides

from .rt_tuning import ROUNDS, cauchy_weights, composition, ridge

_CHARGES = np.arange(1, 6)  # higher ones count as the last
# A term's scale is its likely effect, beside that of one residue.
_CHARGE_WEIGHT, _MODIFICATION_WEIGHT = 20.0, 5.0
_TYPICAL_MASS = 1800.0


@dataclass(frozen=True, eq=False)
class MobilityCorrection:
    modifications: tuple[str, ...]
    weights: Floats  # of the columns of `_terms`

    def apply(self, peptides: Peptides, charge: Ints, mobility: Floats) -> Floats:
        terms = _terms(peptides, charge, mobility, self.modifications)
        return np.exp(np.einsum("pt,t->p", terms, self.weights))

    @classmethod
    def fit(cls, peptides: Peptides, charge: Ints, mobility: Floats, observed: Floats) -> Self:
        from threadpoolctl import threadpool_limits

        names, known = peptides.names[1:], np.isfinite(mobility)
        terms = _terms(peptides, charge, mobility, names)[known].astype(np.float64)
        target = np.log(observed[known])
        trust: Floats = np.ones(len(target))
        with threadpool_limits(1, "blas"):
            for _ in range(ROUNDS):
                weights = ridge(terms, target, trust)
                trust = cauchy_weights(target - terms @ weights)
        return cls(names, weights.astype(np.float32))


def _terms(peptides: Peptides, charge: Ints, mobility: Floats, names: tuple[str, ...]) -> Floats:
    """1 and the log of the prediction, which are not penalised; then the others."""
    counts, _, modified = composition(peptides, names)
    own = _CHARGE_WEIGHT * (np.minimum(charge, _CHARGES[-1])[:, None] == _CHARGES)
    size = np.log(peptides.masses() / _TYPICAL_MASS)[:, None]
    parts = [np.ones_like(size), np.log(mobility)[:, None], own, own * size, counts]
    return np.hstack([*parts, modified * _MODIFICATION_WEIGHT], dtype=np.float32)
