"""How strong a library would list each b and y ion of any peptide.

Libraries differ in the ions that they favour: by instrument, by the rules of their export, and
wholly so if they are simulated. So the predicted intensity is only one term of a regression on the
library itself, beside the ion's length. Where predictions explain nothing, their weight is 0, and
a decoy gets the same kinds and lengths of ion as its target. Otherwise those would give it away.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from diarena.api import PROTON, Floats, Ints, Library, Peptides, allowed_threads
from diarena_hybrid.prediction import DeepSpectra

SHORTEST = 3  # residues of an ion that is predicted

_SAMPLE = 4000  # precursors to fit on: hundreds of ions for each weight
_LONGEST = 16  # longer ions share one term
_NEAR_WHOLE = 4  # ions that lack up to this many residues have a term each
_SHARES = 8  # terms for an ion's share of the peptide
_RIDGE = 1.0  # steadies the terms that few ions have
_TERMS = 1 + (_LONGEST + 1) + (_NEAR_WHOLE + 1) + _SHARES
# Below all that is fitted, which lies near 0 to 1, and in this order.
_OUT_OF_RANGE, _NEVER_LISTED, _TOO_SHORT = -4, -8, -16


class Levels(NamedTuple):
    """Four cells for each bond: b+, b++, y+ and y++. An ion that is never listed is below 0."""

    fitted: Floats  # only their order has a meaning
    predicted: Floats


class ExpectedIons:
    def __init__(self, library: Library, seed: int) -> None:
        mz = library.fragments.mz
        self._low, self._high = mz.min(initial=np.inf), mz.max(initial=0)
        sample = library.take(np.random.default_rng(seed).permutation(len(library))[:_SAMPLE])
        peptides = Peptides.parse(sample.precursors["modified_sequence"], sample.modifications)
        listed = np.sqrt(np.nan_to_num(DeepSpectra.observed(sample)))
        self._weights = np.zeros((4, 2, _TERMS))  # by column, and for charges up to 2 or above
        for column, high, predicted, terms, penalty in self._ions(peptides, sample):
            for group in (0, 1):
                rows = np.flatnonzero((high == group) & (penalty == 0))
                design = np.zeros((len(rows), _TERMS))
                design[:, 0] = predicted[rows]
                np.put_along_axis(design, terms[rows], 1, axis=1)
                normal = design.T @ design + _RIDGE * np.eye(_TERMS)
                self._weights[column, group] = np.linalg.solve(
                    normal, design.T @ listed[rows, column]
                )

    def of(self, peptides: Peptides, library: Library) -> Levels:
        """For peptides in place of a library's own."""
        fitted, plain = [], []
        for column, high, predicted, terms, penalty in self._ions(peptides, library):
            weights = self._weights[column]
            penalty = penalty + _NEVER_LISTED * ~weights.any(axis=1)[high]
            level = weights[high, 0] * predicted + weights[high[:, None], terms].sum(axis=1)
            fitted.append(level + penalty)
            plain.append(predicted**2 + penalty)
        return Levels(*(np.stack(own, axis=1, dtype=np.float32).ravel() for own in (fitted, plain)))

    def _ions(
        self, peptides: Peptides, library: Library
    ) -> Iterator[tuple[int, Ints, Floats, Ints, Ints]]:
        """For b+, b++, y+ and y++ in turn, and each bond: what the regression needs to know."""
        charge = library.precursors["charge"].to_numpy(copy=True)
        predicted = np.sqrt(DeepSpectra().predict(peptides, charge, allowed_threads()))
        owner = np.repeat(np.arange(len(peptides)), peptides.lengths - 1)
        length, high = peptides.lengths[owner], (charge[owner] > 2).astype(np.int64)
        b_number = np.arange(len(owner)) - (peptides.offsets[owner] - owner) + 1
        b_mass = peptides.fragment_mz(owner, ord("b"), b_number, 1, 0.0) - PROTON
        y_ions = length - b_number, peptides.masses()[owner] - b_mass
        for is_y, (number, mass) in enumerate([(b_number, b_mass), y_ions]):
            terms = np.column_stack(
                [
                    1 + np.minimum(number, _LONGEST),
                    1 + _LONGEST + np.minimum(length - number, _NEAR_WHOLE + 1),
                    _TERMS - _SHARES + _SHARES * number // length,
                ]
            )
            for z in (1, 2):
                mz, column = mass / z + PROTON, 2 * is_y + z - 1
                penalty = _OUT_OF_RANGE * ((mz < self._low) | (mz > self._high))
                penalty += _TOO_SHORT * (number < SHORTEST)
                yield column, high, predicted[:, column], terms, penalty
