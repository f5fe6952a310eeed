"""How much of each b and y ion with pS or pT appears without H3PO4.

One hidden layer reads the predicted intensities at a bond and a few counts of the residues on both
sides of it. It gives the log intensities of that fragment's singly and doubly charged loss ions,
on the scale where the strongest intact ion is 1. training/train_losses.py fits it.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from diarena.api import Bools, Floats, Ints, Peptides

from .tokens import ALPHABET, Tokens

SHORTEST = 3  # residues of an ion that is predicted
_AT_ONCE = 5000  # precursors; this bounds the memory
_FLOOR = 1e-3  # a weaker prediction only says that the ion is absent
# pS loses more readily than pT; basic residues hold the protons that the backbone would need.
_COUNTED = ("2", "3", "4", "R", "K", "H", "P", "DE")


@dataclass(frozen=True, eq=False)
class LabileFragments:
    """One row per b or y fragment that holds a pS or pT."""

    owner: Ints
    cells: tuple[Ints, Ints]  # [fragments, 2]: its two charges in a matrix of spectra
    possible: Bools  # [fragments, 2]: the precursor has that many charges
    features: Floats

    @classmethod
    def of(cls, tokens: Tokens, charge: Ints, intact: Floats) -> Self:
        """`intact` has the columns b+, b++, y+ and y++, with 1 for a precursor's strongest."""
        lengths, residues = np.diff(tokens.offsets), tokens.tokens
        owner: Ints = np.tile(np.repeat(np.arange(len(lengths)), lengths - 1), 2)
        is_y, bond = np.divmod(np.arange(len(owner)), len(intact))
        cut, first, end = bond + owner + 1, tokens.offsets[owner], tokens.offsets[owner + 1]
        start, stop = np.where(is_y, cut, first), np.where(is_y, end, cut)
        sites = np.flatnonzero(_is(residues, "23"))
        low, high = np.searchsorted(sites, [start, stop])
        kept = (high > low) & (stop - start >= SHORTEST)
        owner, is_y, bond, cut, first, end, start, stop, low, high = (
            values[kept] for values in (owner, is_y, bond, cut, first, end, start, stop, low, high)
        )
        nearest = sites[np.where(is_y, low, high - 1)]  # to the broken bond
        after = np.minimum(nearest + 1, end - 1)
        running = np.zeros((len(residues) + 1, len(_COUNTED)), np.int32)
        running[1:] = np.column_stack([_is(residues, kind) for kind in _COUNTED]).cumsum(axis=0)
        inside = running[stop] - running[start]
        # The fragment's own two charges come first, then those of its complement.
        columns = (2 * is_y[:, None] + np.arange(4)) % 4
        features = [
            np.log(intact[bond[:, None], columns] + _FLOOR),
            np.log(np.add.reduceat(intact.sum(axis=1), _first_bonds(tokens))[owner] + _FLOOR),
            np.minimum(inside, 3),
            np.minimum(running[end] - running[first] - inside, 3),
            is_y,
            np.minimum(charge[owner], 5),
            np.log(stop - start),
            np.log(end - first),
            np.log(np.abs(nearest + 0.5 - cut)),
            _is(residues[after], "P"),
            _is(residues[cut], "P"),
        ]
        return cls(
            owner,
            (bond[:, None], columns[:, :2]),
            charge[owner, None] >= np.array([1, 2]),
            np.column_stack(features).astype(np.float32),
        )


def predict_losses(
    weights: Path, peptides: Peptides, charge: Ints, intact: Floats
) -> Floats | None:
    """[bonds, 4] on the scale of `intact`; None if no peptide has a pS or pT."""
    tokens = Tokens.of(peptides)
    owners = np.searchsorted(tokens.offsets, np.flatnonzero(_is(tokens.tokens, "23")), "right") - 1
    rows = np.unique(owners)
    if not len(rows := rows[peptides.lengths[rows] > SHORTEST]):
        return None
    layers, losses, starts = _layers(weights), np.zeros_like(intact), _first_bonds(tokens)
    with threadpool_limits(1, "blas"):
        for part in np.split(rows, range(_AT_ONCE, len(rows), _AT_ONCE)):
            own = Tokens.of(peptides.take(part))
            sizes = np.diff(own.offsets) - 1
            bonds = np.repeat(starts[part] - _first_bonds(own), sizes) + np.arange(sizes.sum())
            ions = LabileFragments.of(own, charge[part], intact[bonds])
            hidden = np.maximum(ions.features @ layers["hidden"] + layers["hidden_bias"], 0)
            level = hidden @ layers["output"] + layers["output_bias"]
            losses[bonds[ions.cells[0]], ions.cells[1]] = np.exp(level) * ions.possible
    return losses


@cache
def _layers(weights: Path) -> dict[str, Floats]:
    with np.load(weights) as stored:
        return dict(stored)


def _is(tokens: Ints, letters: str) -> Bools:
    return np.array([letter in letters for letter in ALPHABET])[tokens]


def _first_bonds(tokens: Tokens) -> Ints:
    return tokens.offsets[:-1] - np.arange(len(tokens.blocked))
