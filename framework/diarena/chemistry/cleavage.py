"""Proteases, and the stretches of proteins that they cut out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from diarena.chemistry.masses import RESIDUE_MASSES
from diarena.chemistry.strings import arrow_strings, flat_bytes
from diarena.data.arrays import Bools, Ints, offsets_of
from diarena.errors import InputError, suggestion
from diarena.kernels import kernel

PROTEASES = {
    "trypsin/p": "K*,R*",
    "trypsin": "K*,R*,!*P",
    "lys-c/p": "K*",
    "lys-c": "K*,!*P",
    "lys-n": "*K",
    "arg-c": "R*,!*P",
    "asp-n": "*D",
    "glu-c": "E*,!*P",
    "glu-c/d": "E*,D*,!*P",
    "chymotrypsin": "F*,W*,Y*,L*,!*P",
    "pepsin": "F*,L*",
    "nonspecific": "**",
    "none": "!**",
}
STARTS_PROTEIN, ENDS_PROTEIN = 1, 2

_SITE = re.compile(r"(!?)([A-Z*])([A-Z*])")
_METHIONINE = ord("M")
_BLOCK = 2_000_000  # stretches held at once


def cleavage_sites(protease: str) -> Bools:
    """For the ASCII codes of two residues, whether a protease or a rule cuts between them."""
    sites = np.zeros((256, 256), np.bool_)
    rule = PROTEASES.get(protease.lower(), protease).upper()
    matches = [_SITE.fullmatch(site.strip()) for site in rule.split(",")]
    for match in sorted(matches, key=lambda match: bool(match and match[1])):
        if match is None:
            raise InputError(
                f"The protease '{protease}' is unknown. {suggestion(protease.lower(), PROTEASES)} "
                "Or give a rule such as K*,R*,!*P."
            )
        pair = tuple(slice(None) if letter == "*" else ord(letter) for letter in match.groups()[1:])
        sites[pair] = not match[1]
    return sites


@dataclass(frozen=True, eq=False)
class Stretches:
    """Peptides where they occur in proteins, in the order of the proteins."""

    sequences: pa.Array
    protein: Ints
    termini: Ints  # STARTS_PROTEIN and ENDS_PROTEIN, or both, or 0
    ambiguous: int = 0  # how many were left out for a residue without a single mass, such as X

    def where(self, kept: Bools) -> "Stretches":
        sequences = self.sequences.filter(kept)
        return Stretches(sequences, self.protein[kept], self.termini[kept], self.ambiguous)


def cleave(
    proteins: Any, protease: str, missed: int, length: tuple[int, int], excise_methionine: bool
) -> Iterator[Stretches]:
    """The peptides of upper-case protein sequences, in blocks."""
    offsets, text = flat_bytes(proteins)
    sites = cleavage_sites(protease)
    has_mass = np.pad(np.isfinite(RESIDUE_MASSES), (0, 128))
    rules = (sites, has_mass, length[1] if sites.all() else missed, *length, excise_methionine)
    counts, ambiguous = _walk(offsets, text, rules, np.zeros((0, 3), np.int64))
    firsts = np.unique(offsets_of(counts)[:-1] // _BLOCK, return_index=True)[1]
    for first, stop in zip([0, *firsts[1:]], [*firsts[1:], len(counts)], strict=True):
        found = np.empty((counts[first:stop].sum(), 3), np.int64)
        _walk(offsets[first : stop + 1], text, rules, found)
        starts, lengths, termini = found.T.copy()
        bounds = offsets_of(lengths)
        yield Stretches(
            arrow_strings(bounds, _gather(text, starts, bounds)),
            np.repeat(np.arange(first, stop, dtype=np.int32), counts[first:stop]),
            termini.astype(np.uint8),
            int(ambiguous[first:stop].sum()),
        )


@kernel
def _walk(
    offsets: Ints, text: Ints, rules: tuple[Bools, Bools, int, int, int, bool], found: Ints
) -> tuple[Ints, Ints]:
    """Count each protein's good and ambiguous peptides; fill `found` if it has rows."""
    sites, has_mass, most_missed, shortest, longest, excise = rules
    counts, ambiguous = np.zeros(len(offsets) - 1, np.int64), np.zeros(len(offsets) - 1, np.int64)
    size = 0
    for protein in range(len(counts)):
        first, last = offsets[protein], offsets[protein + 1]
        for start in range(first, last):
            leads = start == first or (excise and start == first + 1 and text[first] == _METHIONINE)
            if not (leads or sites[text[start - 1], text[start]]):
                continue
            missed, clean = 0, True
            for stop in range(start + 1, min(start + longest, last) + 1):
                if missed > most_missed:
                    break
                clean &= has_mass[text[stop - 1]]
                ends = stop == last
                if not (ends or sites[text[stop - 1], text[stop]]):
                    continue
                missed += 1
                if stop - start < shortest:
                    continue
                counts[protein] += clean
                ambiguous[protein] += not clean
                if clean and len(found):
                    found[size, 0], found[size, 1] = start, stop - start
                    found[size, 2] = STARTS_PROTEIN * leads + ENDS_PROTEIN * ends
                    size += 1
    return counts, ambiguous


@kernel
def _gather(text: Ints, starts: Ints, bounds: Ints) -> Ints:
    letters = np.empty(bounds[-1], np.uint8)
    for row in range(len(starts)):
        for at in range(bounds[row + 1] - bounds[row]):
            letters[bounds[row] + at] = text[starts[row] + at]
    return letters
