"""Decoys by mutation next to the termini, or by reversal between them.

Departure: a digest's decoys are peptides with their own predictions.
"""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from diarena.api import RESIDUE_MASSES, DecoyGenerator, Floats, Ints, Library, Peptides

_RESIDUES = b"GAVLIFMPWSCTYHKRQENDUO"


class TerminalDecoys(DecoyGenerator):
    """One decoy per target. In a library, it differs from that only in its fragments' m/z."""

    method: Literal["mutation", "pseudo-reverse"] = "mutation"
    """Mutate the second and the second-to-last residue, or reverse all between the end ones."""
    mutations: Annotated[str, Field(pattern="^[ACDEFGHIKLMNPQRSTVWY]{20}$")] = (
        "LLLVVLLLLTSSSSLLNDQE"
    )
    """What each of GAVLIFMPWSCTYHKRQEND is mutated to."""
    predicted: bool = True
    """Library-free, reverse each peptide and predict it anew. If false, `method` serves there too,
    as in the original, and q-values can be too low."""

    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        peptides = Peptides.parse(targets.precursors["modified_sequence"], targets.modifications)
        if self.method == "mutation":
            changed, shift = _mutate(peptides, targets, self.mutations)
        else:
            changed, shift = _reverse(peptides, targets)
        return targets.as_decoys(changed.modified_sequences(), changed.sequences(), shift)

    def rearrange(self, peptides: Peptides, seed: int) -> Peptides | None:
        """All residues but the last in reverse, so that the decoy is as tryptic as its target.

        A false target's strong ions are those that real peptides favour too, and add up to its
        precursor's mass. Mutation decoys have neither trait, and match spectra less often.
        """
        return _reversed_up_to_last(peptides, start=0) if self.predicted else None


def _mutate(peptides: Peptides, targets: Library, mutations: str) -> tuple[Peptides, Floats]:
    """Every ion moves by the change on its side, whether or not it spans the mutated residue."""
    first, last = peptides.offsets[:-1], peptides.offsets[1:] - 1
    mutated = np.arange(128, dtype=np.uint8)
    mutated[list(_RESIDUES)] = list(f"{mutations}SL".encode())
    residues = peptides.residues.copy()
    changes = []
    for end, inwards in ((first, 1), (last, -1)):
        options = np.clip(end + inwards * np.array([[1], [2], [0]]), first, last)
        site = options[(peptides.modification[options] == 0).argmax(axis=0), np.arange(len(end))]
        original = peptides.residues[site]
        residues[site] = mutated[original]
        changes.append(RESIDUE_MASSES[residues[site]] - RESIDUE_MASSES[original])
    fragments, owner = targets.fragments, targets.owner
    holds_n_terminus = np.isin(fragments.series, list(b"abc"))
    shift = np.where(holds_n_terminus, changes[0][owner], changes[1][owner]) / fragments.charge
    return replace(peptides, residues=residues), shift


def _reverse(peptides: Peptides, targets: Library) -> tuple[Peptides, Floats]:
    reversed_ = _reversed_up_to_last(peptides, start=1)
    ions = targets.fragments
    annotation = (targets.owner, ions.series, ions.number, ions.charge, ions.loss)
    return reversed_, reversed_.fragment_mz(*annotation) - peptides.fragment_mz(*annotation)


def _reversed_up_to_last(peptides: Peptides, start: int) -> Peptides:
    """The first `start` residues and the last one stay in place."""
    first = np.repeat(peptides.offsets[:-1] + start, peptides.lengths)
    last = np.repeat(peptides.offsets[1:] - 1, peptides.lengths)
    place = np.arange(len(first))
    moved = (place >= first) & (place < last)
    return peptides.rearranged(np.where(moved, first + last - 1 - place, place))
