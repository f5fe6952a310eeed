"""Adapting predicted spectra to a run.

    log intensity = (1 + trust) * the network's + its hidden layer @ weights + a sum of table rows

The tables (residues around the bond, its place, the charge) can express rules that the network
never saw. A penalty draws all coefficients towards 0. It is relaxed step by step for as long as
that helps on examples set aside, so a run that the network already fits changes little.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from diarena.api import Bools, Floats, Ints

from .tokens import ALPHABET

NEIGHBOURS = (-1, 0, 1, 2)  # counted from the residue before the bond
REACH, PLACES, CHARGES = 16, 12, 4
_KINDS = len(ALPHABET) + 1  # the last is beyond a terminus
_SIZES = (*[_KINDS] * (len(NEIGHBOURS) + 1), REACH, REACH, PLACES, CHARGES, PLACES * CHARGES)
_FLOOR = -7.0  # the network says only "absent" below this log intensity
PENALTIES = (400.0, 60.0, 10.0, 1.5)  # of the tables
HIDDEN_PENALTY = 10.0  # relative to those
STEPS = 12  # of L-BFGS, for each penalty
SET_ASIDE = 4  # one example in so many

Loss: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""Log intensities [bonds, 4] -> each precursor's misfit, and the gradient of their sum."""


def bond_terms(tokens: Ints, charge: Ints) -> Ints:
    """The table rows [precursors, bonds, terms] of precursors of one length."""
    length = tokens.shape[1]
    bond = np.arange(length - 1)
    padded = np.pad(tokens, ((0, 0), (1, 1)), constant_values=_KINDS - 1)
    place, state = (bond + 1) * PLACES // length, charge.clip(1, CHARGES)[:, None] - 1
    columns = np.broadcast_arrays(
        *(padded[:, bond + 1 + offset] for offset in NEIGHBOURS),
        tokens[:, -1:],
        np.minimum(bond, REACH - 1),
        np.minimum(bond[::-1], REACH - 1),
        place,
        state,
        place * CHARGES + state,
    )
    return np.stack(columns, 2) + (np.cumsum(_SIZES) - _SIZES)


@dataclass(frozen=True, eq=False)
class SpectrumCorrection:
    trust: Floats  # [1, 4], one per kind of ion, as are the columns of the others
    weights: Floats  # [hidden, 4]
    table: Floats  # [terms, 4]

    def apply(self, level: Floats, hidden: Floats, terms: Ints) -> Floats:
        """`level` is the network's log intensity, with 0 for the strongest ion."""
        total = _floored(level) * (1 + self.trust) + np.einsum("pbh,hi->pbi", hidden, self.weights)
        for column in range(terms.shape[2]):
            total += self.table.take(terms[:, :, column], axis=0)
        return total

    @classmethod
    def fit(cls, level: Floats, hidden: Floats, terms: Ints, owner: Ints, loss: Loss) -> Self:
        """From a row per bond; `owner` numbers the precursors as `loss` does."""
        from threadpoolctl import threadpool_limits

        problem = _Problem(_floored(level), hidden, terms, owner, loss)
        aside = np.arange(owner[-1] + 1) % SET_ASIDE == 0
        best, chosen, least = np.zeros((1 + hidden.shape[1] + sum(_SIZES), 4)), 0.0, np.inf
        with threadpool_limits(1, "blas"):
            for penalty in PENALTIES:
                trial = problem.improve(best, penalty, ~aside)
                misfit = loss(problem.levels(trial))[0][aside].sum()
                if misfit >= least:
                    break
                best, chosen, least = trial, penalty, misfit
            best = problem.improve(best, chosen, np.ones_like(aside))
        return cls(*problem.split(best))


class _Problem:
    """Coefficients are one matrix: the row of the trust, then the weights, then the table."""

    def __init__(self, level: Floats, hidden: Floats, terms: Ints, owner: Ints, loss: Loss) -> None:
        from scipy import sparse

        self.level, self.hidden, self.owner, self.loss = level, hidden, owner, loss
        rows = np.arange(0, terms.size + 1, terms.shape[1])
        entries = np.ones(terms.size, np.float32), terms.ravel(), rows
        self.indicators = sparse.csr_array(entries, (len(terms), sum(_SIZES)))
        squares = np.r_[4 * len(level), np.square(hidden).sum(0), self.indicators.sum(0)]
        self.curvature = 0.01 * squares[:, None]  # roughly: an ion holds little of a spectrum

    def split(self, coefficients: Floats) -> list[Floats]:
        return np.split(coefficients.astype(np.float32), [1, 1 + self.hidden.shape[1]])

    def levels(self, coefficients: Floats) -> Floats:
        trust, weights, table = self.split(coefficients)
        return self.level * (1 + trust) + self.hidden @ weights + self.indicators @ table

    def improve(self, start: Floats, penalty: float, used: Bools) -> Floats:
        from scipy.optimize import minimize

        stiffness = np.full((len(start), 1), penalty)
        stiffness[1 : 1 + self.hidden.shape[1]] *= HIDDEN_PENALTY
        scale = (self.curvature + stiffness) ** -0.5  # L-BFGS then needs far fewer steps
        used_bonds = used[self.owner, None]

        def objective(values: Floats) -> tuple[float, Floats]:
            coefficients = values.reshape(-1, 4) * scale
            misfit, slope = self.loss(self.levels(coefficients))
            slope *= used_bonds
            parts = (slope * self.level).sum(0), self.hidden.T @ slope, self.indicators.T @ slope
            pull = stiffness * coefficients
            total = misfit[used].sum(dtype=float) + (pull * coefficients).sum() / 2
            return total, ((np.vstack(parts) + pull) * scale).ravel()

        limits = {"maxiter": STEPS, "maxfun": STEPS + 5}
        found = minimize(objective, (start / scale).ravel(), (), "L-BFGS-B", True, options=limits)
        return found.x.reshape(-1, 4) * scale


def _floored(level: Floats) -> Floats:
    return np.clip(level, _FLOOR, 0)
