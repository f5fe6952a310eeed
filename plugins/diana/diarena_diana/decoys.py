"""Decoys by shuffling all residues but the C-terminal one.

Departure: a shuffle that leaves over half of those residues in place is drawn again, since a near
copy of a real peptide is no example of a false one.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import DecoyGenerator, Ints, Library, Peptides

_MOST_IDENTITY = 0.5
_DRAWS = 10


class ShuffledDecoys(DecoyGenerator):
    """Shuffled sequences; each intensity stays on its ion type and number."""

    per_target: Annotated[int, Field(ge=1, le=100)] = 1
    """Shuffles of each target. A short assay list needs several for small q-values."""
    most: Annotated[int, Field(ge=1)] | None = None
    """Fewer per target, but at least one, if there would be more than this in all."""
    sample: Annotated[int, Field(ge=1)] | None = None
    """Shuffle only this many random targets; by default all."""

    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        random = np.random.default_rng(seed)
        rows = np.arange(len(targets))
        if self.sample and self.sample < len(targets):
            rows = np.sort(random.choice(rows, self.sample, replace=False))
        room = self.most // max(len(rows), 1) if self.most else self.per_target
        rows = np.repeat(rows, np.clip(room, 1, self.per_target))
        copies = targets.take(rows)
        peptides = Peptides.parse(copies.precursors["modified_sequence"], copies.modifications)
        shuffled = peptides.rearranged(_shuffled_positions(peptides, random))
        ions = copies.fragments
        annotation = (copies.owner, ions.series, ions.number, ions.charge, ions.loss)
        shift = shuffled.fragment_mz(*annotation) - peptides.fragment_mz(*annotation)
        decoys, kept = copies.as_decoys(shuffled.modified_sequences(), shuffled.sequences(), shift)
        return decoys, rows[kept]


def _shuffled_positions(peptides: Peptides, random: np.random.Generator) -> Ints:
    """The first draw that is unlike its peptide, or else the least alike."""
    owner = np.repeat(np.arange(len(peptides)), peptides.lengths)
    residues = np.where(peptides.residues == ord("I"), ord("L"), peptides.residues)
    positions = np.arange(len(owner))
    pending = np.delete(positions, peptides.offsets[1:] - 1)
    identity = np.full(len(peptides), np.inf)
    for _ in range(_DRAWS):
        drawn = pending[np.argsort(owner[pending] + random.random(len(pending)) / 2, kind="stable")]
        unmoved = np.bincount(owner[pending], residues[drawn] == residues[pending], len(peptides))
        share = unmoved / np.maximum(peptides.lengths - 1, 1)
        better = (share < identity)[owner[pending]]
        positions[pending[better]] = drawn[better]
        identity = np.minimum(identity, share)
        pending = pending[identity[owner[pending]] > _MOST_IDENTITY]
    return positions
