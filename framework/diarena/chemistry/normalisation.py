"""Sequences in any producer's spelling -> canonical peptides, checked against precursor masses.

A peptide of n residues has n + 2 slots for modifications, its termini among them. Each distinct
text in each distinct context is read once, so the work in Python does not grow with the library.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from diarena.chemistry import unimod
from diarena.chemistry.masses import ELEMENT_MASSES
from diarena.chemistry.modifications import Meaning, is_silac, known, meanings, settled
from diarena.chemistry.peptides import Peptides, parts_of
from diarena.chemistry.unimod import C_TERM, N_TERM
from diarena.data.arrays import Bools, Floats, Ints
from diarena.errors import InputError

MAX_MODIFICATIONS = 5000

_INNER, _FIRST, _LAST, _N_END, _C_END = range(5)
_SILAC_PAIRS = ((0, 0), (259, 267), (188, 188), (481, 188), (259, 188), (188, 267))  # on K and R


@dataclass(frozen=True)
class Normalised:
    peptides: Peptides
    original: Peptides  # the same, under the names that the source gave
    masses: dict[str, float]  # of each name in either
    inferred: dict[str, float]  # the unknown names among them
    completed: int  # peptides that were given modifications which only their mass showed


class _Reading(NamedTuple):
    text: str
    residue: str
    kind: int
    meaning: Meaning


def normalise(
    bare: Peptides, observed: Floats, slack: Floats, decoy: Bools, declared: Mapping[str, float]
) -> Normalised:
    """`bare` is from `Peptides.split`; `observed` are neutral masses, NaN where unknown.

    `slack` is how far each may be from the truth.
    """
    if len(bare.names) > MAX_MODIFICATIONS:
        raise InputError(
            f"it has over the limit of {MAX_MODIFICATIONS} different modifications. "
            "Round their masses or name them."
        )
    readings, found = _read(bare, declared)
    unexplained = observed - bare.masses()
    unknown = {one.meaning.name for one in readings if one.meaning.is_open}
    readings = _settle(readings, found, unexplained, decoy)
    if missing := sorted({one.text for one in readings if one.meaning.is_open}):
        raise InputError(
            f"no precursor m/z shows the mass of the unknown modifications {', '.join(missing)}. "
            "Declare them in library.modifications, as in {Name: 12.345}."
        )
    found["slot"] += np.array([_step(one) for one in readings], int)[found["reading"]]
    shifts = np.array([one.meaning.mass for one in readings])[found["reading"]]
    unexplained -= np.bincount(found["row"], shifts, len(bare))
    implied = _implied(bare, found["slot"].to_numpy(), unexplained, slack, readings)
    found = pd.concat([found, implied])
    masses = {one.meaning.name: one.meaning.mass for one in readings if one.meaning.name}
    inferred = {name: mass for name, mass in masses.items() if name in unknown}
    names = [one.meaning.name for one in readings]
    texts = [
        # One text cannot stand for two masses, as [+42] may.
        one.text if name and masses.setdefault(one.text, mass) == mass else name
        for one, name in zip(readings, names, strict=True)
        for mass in [one.meaning.mass]
    ]
    return Normalised(
        _placed(bare, found, names, masses),
        _placed(bare, found, texts, masses),
        masses,
        inferred,
        implied["row"].nunique(),
    )


def _slots(bare: Peptides, positions: Ints) -> tuple[Ints, Ints]:
    """The peptide and the slot of these residues."""
    rows = np.searchsorted(bare.offsets, positions, "right") - 1
    return rows, positions + 2 * rows + 1


def _read(bare: Peptides, declared: Mapping[str, float]) -> tuple[list[_Reading], pd.DataFrame]:
    """The distinct readings, and a table of their occurrences: row, slot and reading."""
    inner, n_rows, c_rows = map(np.flatnonzero, (bare.modification, bare.n_term, bare.c_term))
    positions = np.concatenate([inner, bare.offsets[n_rows], bare.offsets[c_rows + 1] - 1])
    codes = np.concatenate([bare.modification[inner], bare.n_term[n_rows], bare.c_term[c_rows]])
    kind = np.repeat([_INNER, _N_END, _C_END], [len(inner), len(n_rows), len(c_rows)])
    rows, slots = _slots(bare, positions)
    slots += (kind == _C_END).astype(int) - (kind == _N_END)
    kind[(kind == _INNER) & (positions == bare.offsets[rows]) & (bare.n_term[rows] == 0)] = _FIRST
    is_last = (positions == bare.offsets[rows + 1] - 1) & (bare.c_term[rows] == 0)
    kind[(kind == _INNER) & is_last] = _LAST
    contexts = codes.astype(np.int64) << 16 | bare.residues[positions].astype(np.int64) << 8 | kind
    readings, owners = [], []
    for context in np.unique(contexts).tolist():
        residue, place = chr(context >> 8 & 255), context & 255
        for text in parts_of(bare.names[context >> 16]):
            for meaning in (read := meanings(text, _sites(residue, place), declared)):
                as_written = text if len(read) == 1 else meaning.name
                readings.append(_Reading(as_written, residue, place, meaning))
                owners.append(context)
    table = pd.DataFrame({"context": np.array(owners, np.int64), "reading": np.arange(len(owners))})
    found = pd.DataFrame({"row": rows, "slot": slots, "context": contexts}).merge(table)
    return readings, found.drop(columns="context")


def _sites(residue: str, kind: int) -> str:
    return (residue, residue + N_TERM, residue + C_TERM, N_TERM + residue, C_TERM + residue)[kind]


def _settle(
    readings: list[_Reading], found: pd.DataFrame, unexplained: Floats, decoy: Bools
) -> list[_Reading]:
    """Infer each open mass from the peptides in which it is the only open one."""
    while any(one.meaning.is_open for one in readings):
        keys = [one.text if _has_one_mass(one.text) else one.text + one.residue for one in readings]
        shifts = np.array([one.meaning.mass for one in readings])[found["reading"]]
        left = unexplained - np.bincount(found["row"], np.nan_to_num(shifts), len(unexplained))
        table = found[np.isnan(shifts)].assign(key=lambda t: np.array(keys, object)[t["reading"]])
        by_row = table.groupby("row")["key"]
        table["mass"] = left[table["row"]] / by_row.transform("size")
        table["alone"], table["target"] = by_row.transform("nunique") == 1, ~decoy[table["row"]]
        table = table[np.isfinite(table["mass"])]
        stuck = not table["alone"].any()
        table = table[table["alone"] | stuck]
        table = table[table["target"] == table.groupby("key")["target"].transform("any")]
        masses = table.groupby("key")["mass"].median().to_dict()
        if stuck and any(one.meaning.is_open and _has_hint(one) for one in readings):
            masses = {k: math.nan for k, one in zip(keys, readings, strict=True) if _has_hint(one)}
        elif not masses:
            break
        readings = [
            one._replace(meaning=settled(one.meaning, masses[key], _sites(one.residue, one.kind)))
            if one.meaning.is_open and key in masses
            else one
            for key, one in zip(keys, readings, strict=True)
        ]
    return readings


def _has_one_mass(text: str) -> bool:
    """A name has one mass everywhere; a number, a symbol or SILAC may differ by residue."""
    return text[:1].isalpha() and not is_silac(text)


def _has_hint(reading: _Reading) -> bool:
    return bool(reading.meaning.candidates or reading.meaning.rounded)


def _step(reading: _Reading) -> int:
    """How many slots to move what was written on a residue but is on a terminus, or the reverse."""
    text, residue, kind, meaning = reading
    sites = meaning.entry.sites if meaning.entry else ""
    on_residue = residue in sites
    if kind == _FIRST:
        usual = meaning.name == "UniMod:1" and residue != "K"  # rare on serine's side chain
        terminal = usual or "n-term" in text.lower() or (N_TERM in sites and not on_residue)
        return -int(terminal and (N_TERM in sites or not on_residue))
    if kind == _LAST:
        return int(C_TERM in sites and not on_residue)
    return int(kind == _N_END and on_residue and N_TERM not in sites)


def _implied(
    bare: Peptides, taken: Ints, unexplained: Floats, slack: Floats, readings: list[_Reading]
) -> pd.DataFrame:
    """Occurrences of carbamidomethyl and SILAC labels that only the precursor's mass shows."""
    # An unwritten oxidation weighs nearly as much as two heavy lysines.
    waiting = (np.abs(unexplained) > slack) & (np.abs(unexplained - ELEMENT_MASSES["O"]) > slack)
    positions = np.flatnonzero(np.repeat(waiting, bare.lengths))
    rows, slots = _slots(bare, positions)
    residues = np.where(np.isin(slots, taken), 0, bare.residues[positions])
    is_last = positions == bare.offsets[rows + 1] - 1
    common = {entry.accession: entry for entry in unimod.COMMON}
    masses = np.array([common[at].mass if at in common else 0 for at in range(max(common) + 1)])
    chosen = np.zeros(len(positions), int)
    for on_c, (on_k, on_r), only_last in product((0, 4), _SILAC_PAIRS, (False, True)):
        if not waiting.any():
            break
        labels = on_k * (residues == ord("K")) + on_r * (residues == ord("R"))
        tried = on_c * (residues == ord("C")) + labels * (is_last | (not only_last))
        fits = waiting & (
            np.abs(np.bincount(rows, masses[tried], len(bare)) - unexplained) <= slack
        )
        chosen = np.where(fits[rows], tried, chosen)
        waiting &= ~fits
    accessions, reading = np.unique(chosen[chosen > 0], return_inverse=True)
    table = {"row": rows[chosen > 0], "slot": slots[chosen > 0], "reading": reading + len(readings)}
    readings += [_Reading(common[at].name, "", _INNER, known(common[at])) for at in accessions]
    return pd.DataFrame(table)


def _placed(
    bare: Peptides, found: pd.DataFrame, names: list[str], masses: Mapping[str, float]
) -> Peptides:
    """The peptides with names[reading] in each occurrence's slot."""
    entries = {name: code for code, name in enumerate(sorted({"", *names}))}
    codes = np.array([entries[name] for name in names], np.int16)[found["reading"]]
    slots, codes = found["slot"].to_numpy()[codes > 0], codes[codes > 0]
    by_slot = np.zeros(len(bare.residues) + 2 * len(bare), np.int16)
    by_slot[slots] = codes
    singles, shared = list(entries), pd.Series(slots).duplicated(keep=False).to_numpy()
    together: dict[int, list[str]] = {}
    for slot, code in zip(slots[shared].tolist(), codes[shared].tolist(), strict=True):
        together.setdefault(slot, []).append(singles[code])
    for slot, parts in together.items():
        by_slot[slot] = entries.setdefault(")(".join(sorted(parts)), len(entries))
    n_slots = bare.offsets[:-1] + 2 * np.arange(len(bare))
    c_slots = n_slots + bare.lengths + 1
    return replace(
        bare,
        modification=np.delete(by_slot, np.concatenate([n_slots, c_slots])),
        n_term=by_slot[n_slots],
        c_term=by_slot[c_slots],
        names=tuple(entries),
        shifts=np.array([sum(masses[part] for part in parts_of(name)) for name in entries], float),
    )
