"""Decoys that match real spectra as often as absent peptides do.

A false target is a real peptide: its ions add up to its precursor's mass, and the strong ones
break at the bonds that all peptides favour. So it finds its ions in other peptides' spectra more
often than a spectrum with shifted masses does. A decoy here has both traits. It is its target's
residues in another order, and the ion that is expected to be n-th strongest in the target gives
its intensity to the one that is n-th strongest in the decoy. So a decoy's ions are as plausible
as its target's, whether the library is measured, predicted or simulated.

A spectrum that is itself a prediction suits its sequence in the heights of its ions too, and
matches more often for that. Its decoy's intensities are rescaled to the decoy's own prediction.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import (
    DecoyGenerator,
    Floats,
    Fragments,
    Ints,
    Library,
    Peptides,
    kernel,
)
from diarena_hybrid.expected_ions import SHORTEST, ExpectedIons, Levels

# Each order reads the residues between the two ends as a ring: backwards or not, and from which
# share of the way round. Neighbours stay neighbours, and a decoy is as tryptic as its target.
_BACKWARDS = np.array([True, False, True, False, False, True, True])
_TURN = np.array([0, 1 / 2, 1 / 2, 1 / 4, 3 / 4, 1 / 4, 3 / 4])
_MOST_PER_TARGET = 4  # the other orders stand in for those that resemble the target
# A decoy that keeps more of its target's bonds matches wherever the target is present. It then
# wins by chance, which costs a true call and counts as a false one. Two decoys that are so alike
# would win as one.
_MOST_KEPT_BONDS = 0.25
_SAME_MASS = 0.01  # in daltons
# With one decoy each, (D + 1) / T needs 100 hits to reach 1%, and a short list ends wherever chance
# puts its first decoy. More steady it, but each costs as much time as its target.
_MOST_DECOYS = 250_000
_AT_ONCE = 50_000  # precursors whose predicted spectra are held together
_PREDICTED = 0.995  # the cosine with its prediction from which a spectrum counts as one
_B, _Y = b"by"


class RearrangedDecoys(DecoyGenerator):
    """Reversed and rotated peptides, with their targets' intensities on their own likely ions."""

    suits_competition = True

    per_target: Annotated[int, Field(ge=1, le=_MOST_PER_TARGET)] | None = None
    """By default as many as keep their number within 250,000, and at least one."""

    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        count = self.per_target or np.clip(
            _MOST_DECOYS // max(len(targets), 1), 1, _MOST_PER_TARGET
        )
        expected = ExpectedIons(targets, seed)
        libraries, rows = [], []
        for start in range(0, max(len(targets), 1), _AT_ONCE):
            part = targets.take(slice(start, start + _AT_ONCE))
            peptides = Peptides.parse(part.precursors["modified_sequence"], part.modifications)
            spectra = _TargetSpectra(part, peptides, expected.of(peptides, part))
            for order in _unlike_orders(peptides, int(count)):
                decoys = _reordered(peptides, order)
                library, kept = spectra.as_decoys(decoys, expected.of(decoys, part))
                libraries.append(library)
                rows.append(start + kept)
        return Library.concat(libraries), np.concatenate(rows)

    def rearrange(self, peptides: Peptides, seed: int) -> Peptides | None:
        return _reordered(peptides, 0)


def _reordered(peptides: Peptides, order: Ints | int) -> Peptides:
    """With one order for all peptides, or one for each."""
    order = np.repeat(order, peptides.lengths) if np.ndim(order) else order
    second = np.repeat(peptides.offsets[:-1] + 1, peptides.lengths)
    ring = np.repeat(peptides.lengths - 2, peptides.lengths)
    place = np.arange(len(second)) - second
    source = (place + np.round(_TURN[order] * ring).astype(np.int64)) % np.maximum(ring, 1)
    source = np.where(_BACKWARDS[order], ring - 1 - source, source)
    return peptides.rearranged(second + np.where((place >= 0) & (place < ring), source, place))


def _unlike_orders(peptides: Peptides, count: int) -> Iterator[Ints]:
    """`count` times, each peptide's first order that is unlike it and the orders before."""
    bonds = np.maximum(peptides.lengths - 3, 0)  # no order moves the first and the last
    owner = np.repeat(np.arange(len(peptides)), bonds)
    place = np.arange(len(owner))
    b_ions = owner, _B, place - (np.cumsum(bonds) - bonds)[owner] + 2, 1, 0.0
    masses = np.array([_reordered(peptides, n).fragment_mz(*b_ions) for n in range(len(_TURN))])
    last, kept = (
        peptides.fragment_mz(*b_ions),
        np.full((len(_TURN), len(peptides)), _MOST_KEPT_BONDS),
    )
    for _ in range(count):
        same = [np.bincount(owner, abs(own - last) < _SAME_MASS, len(peptides)) for own in masses]
        kept = np.maximum(kept, same / np.maximum(bonds, 1))
        yield (order := kept.argmin(axis=0))
        last = masses[order[owner], place]


def _columns(library: Library) -> Ints:
    """Each fragment's column in a predicted spectrum; -1 if it has none, and so stays as it is."""
    ions, lengths = library.fragments, library.precursors["sequence"].str.len().to_numpy()
    predicted = np.isin(ions.series, [_B, _Y]) & (ions.charge <= 2)
    predicted &= (ions.number >= SHORTEST) & (ions.number < lengths[library.owner])
    return np.where(predicted, 2 * (ions.series == _Y) + ions.charge - 1, -1)


class _TargetSpectra:
    """Where the targets' ions lie in their expected spectra, which all their decoys build on."""

    def __init__(self, targets: Library, peptides: Peptides, levels: Levels) -> None:
        self._targets, self._peptides = targets, peptides
        ions, owner, column = targets.fragments, targets.owner, _columns(targets)
        self._length, self._moves = length, moves = peptides.lengths[owner], column >= 0
        cell = np.where(column >= 2, length - ions.number, ions.number) * 4 - 4 + column
        self._cell = np.where(moves, cell, -1)
        self._starts = 4 * (peptides.offsets - np.arange(len(peptides) + 1))
        expected = np.where(moves, levels.predicted[self._starts[owner] + self._cell], 0).clip(0)
        is_predicted = _cosines(owner, ions.intensity * moves, expected, len(targets)) > _PREDICTED
        self._expected = expected * is_predicted[owner]
        self._plainly = np.repeat(is_predicted, np.diff(self._starts))
        self._ranking = self._ranking_of(levels)
        self._mz = peptides.fragment_mz(owner, ions.series, ions.number, ions.charge, ions.loss)

    def _ranking_of(self, levels: Levels) -> Floats:
        return np.where(self._plainly, levels.predicted, levels.fitted)

    def as_decoys(self, decoys: Peptides, levels: Levels) -> tuple[Library, Ints]:
        moved = replace(self._targets, fragments=self._ions_like(levels))
        shift = self._shift(decoys, moved.fragments)
        made, kept = moved.as_decoys(decoys.modified_sequences(), decoys.sequences(), shift)
        return Library.build(made.precursors, made.owner, made.fragments, made.modifications), kept

    def _ions_like(self, levels: Levels) -> Fragments:
        """The ions that rank in `levels` as the targets' own do; still with the targets' m/z."""
        targets, moves, expected = self._targets, self._moves, self._expected
        ions, ranking = targets.fragments, self._ranking_of(levels)
        cell = _same_rank(self._ranking, ranking, self._starts, targets.offsets, self._cell)
        new_expected = levels.predicted[self._starts[targets.owner] + cell]
        scaled = (expected > 0) & (new_expected > 0)
        gain = np.divide(new_expected, expected, out=np.ones_like(expected), where=scaled)
        bond, column = np.divmod(cell, 4)
        number = np.where(column >= 2, self._length - 1 - bond, bond + 1)
        return replace(
            ions,
            intensity=ions.intensity * gain,
            series=np.where(moves, np.where(column >= 2, _Y, _B), ions.series).astype(np.uint8),
            number=np.where(moves, number, ions.number).astype(np.uint8),
            charge=np.where(moves, column % 2 + 1, ions.charge).astype(np.int8),
        )

    def _shift(self, decoys: Peptides, new: Fragments) -> Floats:
        """A difference, so that an ion keeps any error of its m/z, which lowers its chance too."""
        peptides, owner = self._peptides, self._targets.owner
        shift = decoys.fragment_mz(owner, new.series, new.number, new.charge, new.loss) - self._mz
        if len(unknown := np.flatnonzero(np.isnan(shift))):  # it moves as a y ion of about its mass
            rows, charge, length = owner[unknown], new.charge[unknown], self._length[unknown]
            share = new.mz[unknown] * charge / peptides.masses()[rows]
            y_ion = rows, _Y, np.clip(np.round(share * length), 2, length - 2), charge, 0.0
            shift[unknown] = decoys.fragment_mz(*y_ion) - peptides.fragment_mz(*y_ion)
        return shift


def _cosines(owner: Ints, x: Floats, y: Floats, count: int) -> Floats:
    xy, xx, yy = (np.bincount(owner, product, count) for product in (x * y, x * x, y * y))
    return xy / np.where(xx * yy > 0, np.sqrt(xx * yy), np.inf)


@kernel
def _same_rank(own: Floats, theirs: Floats, starts: Ints, offsets: Ints, cell: Ints) -> Ints:
    """For each fragment's cell of its spectrum in `own`, the cell with that rank in `theirs`."""
    matched = cell.copy()
    for row in range(len(starts) - 1):
        order = np.argsort(own[starts[row] : starts[row + 1]], kind="mergesort")
        partner = np.empty_like(order)
        partner[order] = np.argsort(theirs[starts[row] : starts[row + 1]], kind="mergesort")
        for fragment in range(offsets[row], offsets[row + 1]):
            if cell[fragment] >= 0:
                matched[fragment] = partner[cell[fragment]]
    return matched
