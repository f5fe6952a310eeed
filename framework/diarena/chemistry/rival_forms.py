"""The other forms of a peptide that share most of its ions, and so could explain its peak.

These are its site isomers, and the peptide without its deamidation or without its label.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from diarena.chemistry.modifications import entry_named, is_silac
from diarena.chemistry.peptides import Peptides, parts_of
from diarena.data.arrays import Bools, Floats, offsets_of

Form = tuple[int, ...]
"""Indices into `Peptides.names`: of each residue, and then of the N and the C terminus."""

_MOST_ISOMERS = 200  # per modification; three phosphates on eleven sites give 165
_DEAMIDATED = 7
# By Unimod accession. Any other modification moves only between residues of one kind.
_SITES = {21: b"STY", _DEAMIDATED: b"NQ"}
# Alkylations and tags, which a reagent puts on every site, and what only a first residue can have.
_WITHOUT_SITE = {4, 24, 39, 214, 737, 888, 2016, 26, 27, 28, 385}


class Kinds(NamedTuple):
    """For each of `Peptides.names`."""

    sited: Bools  # it could have been on another residue, or absent
    label: Bools
    deamidation: Bools
    sites: list[bytes]


def kinds_of(names: Sequence[str]) -> Kinds:
    sited, label, deamidation = np.zeros((3, len(names)), bool)
    sites = [b""] * len(names)
    for code, name in enumerate(names):
        parts = list(parts_of(name))
        if len(parts) != 1:
            continue
        entry = entry_named(name)
        accession = entry.accession if entry else 0
        label[code] = is_silac(name) or bool(entry and entry.is_label)
        deamidation[code] = accession == _DEAMIDATED
        sited[code] = not label[code] and accession not in _WITHOUT_SITE
        sites[code] = _SITES.get(accession, b"")
    return Kinds(sited, label, deamidation, sites)


def has_any(peptides: Peptides, wanted: Bools) -> Bools:
    """Whether a residue of each peptide has one of the `wanted` of its `names`."""
    return np.diff(np.append(0, np.cumsum(wanted[peptides.modification]))[peptides.offsets]) > 0


def common_mass(peptides: Peptides) -> Floats:
    """A mass that rival forms share: that without labels and deamidation."""
    kinds = kinds_of(peptides.names)
    shifts = np.where(kinds.label | kinds.deamidation, 0, peptides.shifts)
    return replace(peptides, shifts=shifts).masses()


def form_of(peptides: Peptides, row: int) -> Form:
    residues = peptides.modification[peptides.offsets[row] : peptides.offsets[row + 1]]
    return (*residues.tolist(), int(peptides.n_term[row]), int(peptides.c_term[row]))


def rivals_of(residues: bytes, form: Form, kinds: Kinds) -> Iterator[Form]:
    """The rivals that follow from one form alone. One kind of modification moves at a time."""
    if any(kinds.label[code] for code in form):
        yield tuple(0 if kinds.label[code] else code for code in form)
    for code in sorted(set(form[:-2])):
        if not kinds.sited[code]:
            continue
        taken = [at for at in range(len(residues)) if form[at] == code]
        letters = kinds.sites[code] + bytes(residues[at] for at in taken)
        free = [at for at, letter in enumerate(residues) if letter in letters and not form[at]]
        if kinds.deamidation[code]:
            yield from (_moved(form, code, [at], []) for at in taken)
        # The fewer are moved, the more ions are shared, so those come first.
        isomers = (
            _moved(form, code, old, new)
            for count in range(1, len(taken) + 1)
            for old in combinations(taken, count)
            for new in combinations(free, count)
        )
        yield from islice(isomers, _MOST_ISOMERS)


def _moved(form: Form, code: int, old: Sequence[int], new: Sequence[int]) -> Form:
    changed = list(form)
    for at in old:
        changed[at] = 0
    for at in new:
        changed[at] = code
    return tuple(changed)


def with_forms(peptides: Peptides, forms: Sequence[Form]) -> Peptides:
    """The same residues, each peptide with the modifications of its form."""
    flat = np.array([code for form in forms for code in form], np.int16)
    ends = offsets_of(peptides.lengths + 2)[1:]
    return replace(
        peptides,
        modification=np.delete(flat, np.r_[ends - 2, ends - 1]),
        n_term=flat[ends - 2],
        c_term=flat[ends - 1],
    )
