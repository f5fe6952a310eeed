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

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import (
    DecoyGenerator,
    Floats,
    Ints,
    Library,
    Peptides,
    kernel,
)
from diarena_hybrid.expected_ions import SHORTEST, ExpectedIons, Levels

# Each order reads the residues between the two ends as a ring: backwards or not, and from which
# share of the way round. Neighbours stay neighbours, and a decoy is as tryptic as its target.
_ORDERS = ((True, 0), (False, 1 / 2), (True, 1 / 2), (False, 1 / 4))
# With one decoy each, (D + 1) / T needs 100 hits to reach 1%, and a short list ends wherever chance
# puts its first decoy. More steady it, but each costs as much time as its target.
_MOST_DECOYS = 250_000
_AT_ONCE = 50_000  # precursors whose predicted spectra are held together
_PREDICTED = 0.995  # the cosine with its prediction from which a spectrum counts as one
_B, _Y = b"by"


class RearrangedDecoys(DecoyGenerator):
    """Reversed and rotated peptides, with their targets' intensities on their own likely ions."""

    per_target: Annotated[int, Field(ge=1, le=len(_ORDERS))] | None = None
    """By default as many as keep their number within 250,000, and at least one."""

    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        orders = _ORDERS[: self.per_target or max(_MOST_DECOYS // max(len(targets), 1), 1)]
        expected = ExpectedIons(targets, seed)
        libraries, rows = [], []
        for start in range(0, max(len(targets), 1), _AT_ONCE):
            part = targets.take(slice(start, start + _AT_ONCE))
            peptides = Peptides.parse(part.precursors["modified_sequence"], part.modifications)
            own = expected.of(peptides, part)
            for backwards, turn in orders:
                decoys = _reordered(peptides, backwards, turn)
                library, kept = _as_decoys(part, peptides, decoys, own, expected.of(decoys, part))
                libraries.append(library)
                rows.append(start + kept)
        return Library.concat(libraries), np.concatenate(rows)

    def rearrange(self, peptides: Peptides, seed: int) -> Peptides | None:
        return _reordered(peptides, *_ORDERS[0])


def _reordered(peptides: Peptides, backwards: bool, turn: float) -> Peptides:
    second = np.repeat(peptides.offsets[:-1] + 1, peptides.lengths)
    ring = np.repeat(peptides.lengths - 2, peptides.lengths)
    place = np.arange(len(second)) - second
    source = (place + np.round(turn * ring).astype(np.int64)) % np.maximum(ring, 1)
    source = ring - 1 - source if backwards else source
    return peptides.rearranged(second + np.where((place >= 0) & (place < ring), source, place))


def _columns(library: Library) -> Ints:
    """Each fragment's column in a predicted spectrum; -1 if it has none, and so stays as it is."""
    ions, lengths = library.fragments, library.precursors["sequence"].str.len().to_numpy()
    predicted = np.isin(ions.series, [_B, _Y]) & (ions.charge <= 2)
    predicted &= (ions.number >= SHORTEST) & (ions.number < lengths[library.owner])
    return np.where(predicted, 2 * (ions.series == _Y) + ions.charge - 1, -1)


def _as_decoys(
    targets: Library, peptides: Peptides, decoys: Peptides, own: Levels, theirs: Levels
) -> tuple[Library, Ints]:
    """`own` and `theirs` rank the ions of the targets and of the decoys."""
    ions, owner, column = targets.fragments, targets.owner, _columns(targets)
    length, moves = peptides.lengths[owner], column >= 0
    cell = np.where(column >= 2, length - ions.number, ions.number) * 4 - 4 + column
    starts = 4 * (peptides.offsets - np.arange(len(peptides) + 1))
    cell = np.where(moves, cell, -1)
    expected = np.where(moves, own.predicted[starts[owner] + cell], 0).clip(0)
    is_predicted = _cosines(owner, ions.intensity * moves, expected, len(targets)) > _PREDICTED
    plainly = np.repeat(is_predicted, np.diff(starts))
    before, after = (np.where(plainly, side.predicted, side.fitted) for side in (own, theirs))
    cell = _same_rank(before, after, starts, targets.offsets, cell)
    new_expected = theirs.predicted[starts[owner] + cell]
    scaled = is_predicted[owner] & (expected > 0) & (new_expected > 0)
    gain = np.divide(new_expected, expected, out=np.ones_like(expected), where=scaled)
    bond, column = np.divmod(cell, 4)
    new = replace(
        ions,
        intensity=ions.intensity * gain,
        series=np.where(moves, np.where(column >= 2, _Y, _B), ions.series).astype(np.uint8),
        number=np.where(
            moves, np.where(column >= 2, length - 1 - bond, bond + 1), ions.number
        ).astype(np.uint8),
        charge=np.where(moves, column % 2 + 1, ions.charge).astype(np.int8),
    )
    # By the difference, so that an ion keeps any error of its m/z, which lowers its chance too.
    shift = decoys.fragment_mz(owner, new.series, new.number, new.charge, ions.loss)
    shift -= peptides.fragment_mz(owner, ions.series, ions.number, ions.charge, ions.loss)
    if len(unknown := np.flatnonzero(np.isnan(shift))):  # it moves as a y ion of about its mass
        rows, charge = owner[unknown], ions.charge[unknown]
        share = ions.mz[unknown] * charge / peptides.masses()[rows]
        y_ion = rows, _Y, np.clip(np.round(share * length[unknown]), 2, length[unknown] - 2), charge
        shift[unknown] = decoys.fragment_mz(*y_ion, 0.0) - peptides.fragment_mz(*y_ion, 0.0)
    moved = replace(targets, fragments=new)
    made, kept = moved.as_decoys(decoys.modified_sequences(), decoys.sequences(), shift)
    return Library.build(made.precursors, made.owner, made.fragments, made.modifications), kept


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
