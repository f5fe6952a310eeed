"""Many peptides as flat arrays, with their masses, fragments and isotope patterns.

The canonical spelling puts each modification in round brackets: after its residue, before the
first one for the N terminus, and after a dot for the C terminus: (UniMod:1)AC(UniMod:4)K.(UniMod:2)
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from diarena.chemistry import isotopes, unimod
from diarena.chemistry.masses import (
    PROTON,
    RESIDUE_FORMULAS,
    RESIDUE_MASSES,
    SERIES_OFFSETS,
    WATER,
    composition,
)
from diarena.chemistry.strings import arrow_strings, flat_bytes, string_series
from diarena.data.arrays import Floats, Ints, Rows, gather_ragged
from diarena.errors import InputError
from diarena.kernels import kernel

MASS_NAME = re.compile(r"[+-]\d+(\.\d*)?", re.ASCII)

_OPEN, _CLOSE, _DOT, _A, _Z, _LAST_N_SERIES = b"().AZc"
_ON_RESIDUE, _ON_N_TERM, _ON_C_TERM = range(3)
_MOST_NAMES = np.iinfo(np.int16).max


@dataclass(frozen=True, eq=False)
class Peptides:
    """Peptide i has the residues offsets[i]:offsets[i + 1]."""

    offsets: Ints  # int64
    residues: Ints  # uint8, ASCII
    modification: Ints  # int16 per residue: an index into `names` and `shifts`; 0 for none
    n_term: Ints  # int16 per peptide, likewise
    c_term: Ints
    names: tuple[str, ...]  # "UniMod:4"; two on one site are one entry, "UniMod:1)(UniMod:259"
    shifts: Floats  # float64

    @classmethod
    def parse(
        cls, modified_sequences: Any, modifications: Mapping[str, float] = MappingProxyType({})
    ) -> Self:
        """Read modified sequences in the canonical spelling, such as (UniMod:1)AC(UniMod:4)DK.

        Parameters
        ----------
        modified_sequences
            A list, array or column of texts.
        modifications
            Mass shifts by name. A name is sought here, and then in Unimod.

        Returns
        -------
        Peptides
            One for each text.

        Examples
        --------
        >>> peptides = api.Peptides.parse(["PEPTIDEK", "AC(UniMod:4)DK"])
        >>> peptides.masses().round(3).tolist()
        [927.455, 492.2]
        """
        bare = cls.split(modified_sequences)
        shifts = [
            sum(_shift(part, modifications) for part in parts_of(name)) for name in bare.names
        ]
        return replace(bare, shifts=np.array(shifts, float))

    @classmethod
    def split(cls, modified_sequences: Any) -> Self:
        """Read modified sequences as `parse` does, but look up no name.

        Parameters
        ----------
        modified_sequences
            A list, array or column of texts.

        Returns
        -------
        Peptides
            One for each text, with all shifts 0.
        """
        text_offsets, text = flat_bytes(modified_sequences)
        bad, offsets, residues, name_offsets, name_text, kind, place = _split(text_offsets, text)
        if bad >= 0:
            spelling = bytes(text[text_offsets[bad] : text_offsets[bad + 1]]).decode()
            raise InputError(
                f"'{spelling}' is not a modified sequence. Spell it as in (UniMod:1)AC(UniMod:4)DK."
            )
        encoded = arrow_strings(name_offsets, name_text).dictionary_encode()
        names = ("", *encoded.dictionary.to_pylist())
        if len(names) > _MOST_NAMES:
            raise InputError(
                f"The peptides have over {_MOST_NAMES} different modifications. Use fewer."
            )
        codes = encoded.indices.to_numpy() + 1
        count = len(offsets) - 1
        sites = [np.zeros(size, np.int16) for size in (len(residues), count, count)]
        for wanted, site in enumerate(sites):
            site[place[kind == wanted]] = codes[kind == wanted]
        return cls(offsets, residues, sites[0], sites[1], sites[2], names, np.zeros(len(names)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def take(self, rows: Rows) -> Self:
        """Select some peptides.

        Parameters
        ----------
        rows
            Row numbers, a mask or a slice.

        Returns
        -------
        Peptides
            Those peptides.
        """
        offsets, positions = gather_ragged(self.offsets, rows)
        return replace(
            self.rearranged(positions),
            offsets=offsets,
            n_term=self.n_term[rows],
            c_term=self.c_term[rows],
        )

    def rearranged(self, positions: Ints) -> Self:
        """Reorder residues, each with its modification, as for decoys.

        Parameters
        ----------
        positions
            Place i of the new `residues` gets the residue at place positions[i] of the old.

        Returns
        -------
        Peptides
            Of the same lengths.
        """
        return replace(
            self, residues=self.residues[positions], modification=self.modification[positions]
        )

    def sequences(self) -> pd.Series:
        return string_series(arrow_strings(self.offsets, self.residues))

    def modified_sequences(self) -> pd.Series:
        return self.spelt([f"({name})" if name else "" for name in self.names])

    def spelt(self, tags: list[str]) -> pd.Series:
        """Write the sequences with another notation of the modifications.

        Parameters
        ----------
        tags
            The text for each of `names`, brackets included.

        Returns
        -------
        pd.Series
            One text per peptide.
        """
        tag_offsets, tag_text = flat_bytes(tags)
        offsets, text = _join(
            self.offsets, self.residues, self.modification, self.n_term, tag_offsets, tag_text
        )
        spelt = arrow_strings(offsets, text)
        if self.c_term.any():
            ends = pa.array([tag and f".{tag}" for tag in tags], pa.large_string())
            nothing = pa.scalar("", pa.large_string())
            spelt = pc.binary_join_element_wise(spelt, ends.take(self.c_term), nothing)
        return string_series(spelt)

    def masses(self) -> Floats:
        """The neutral monoisotopic mass of each peptide; NaN with a residue such as X."""
        return self._sums(RESIDUE_MASSES[:, None], self.shifts[:, None])[:, 0] + WATER

    def fragment_mz(
        self, peptide_row: Any, series: Any, number: Any, charge: Any, loss: Any
    ) -> Floats:
        """Compute the m/z of a, b, c, x, y or z ions.

        Parameters
        ----------
        peptide_row
            The peptide of each ion.
        series
            ord("b"), ord("y") and so on.
        number
            The residues in the ion.
        charge
            The ion's charge.
        loss
            The neutral mass lost, or 0.

        Returns
        -------
        Floats
            One m/z per ion; NaN for other series and impossible numbers.
        """
        row, series, number, charge, loss = np.broadcast_arrays(
            peptide_row, series, number, charge, loss
        )
        sums = _ion_sums(
            self.offsets,
            RESIDUE_MASSES[self.residues] + self.shifts[self.modification],
            self.shifts[self.n_term],
            self.shifts[self.c_term],
            np.array(row, np.int64).ravel(),
            np.array(series, np.uint8).ravel(),
            np.array(number, np.int16).ravel(),
        ).reshape(row.shape)
        sums += SERIES_OFFSETS[series]
        sums -= loss
        return sums / charge + PROTON

    def isotopes(self, count: int = 4) -> Floats:
        """Compute the isotope pattern of each peptide.

        Parameters
        ----------
        count
            How many isotopes.

        Returns
        -------
        Floats
            [peptides, count]: the shares of M, M+1 and so on among those. Each row sums to 1.
        """
        by_residue = np.zeros((128, count))
        for letter, formula in RESIDUE_FORMULAS.items():
            by_residue[ord(letter)] = isotopes.log_pattern(composition(formula), count)
        by_name = np.array(
            [
                isotopes.log_pattern(_atoms(name, shift), count)
                for name, shift in zip(self.names, self.shifts, strict=True)
            ]
        )
        water = isotopes.log_pattern(composition("H2O"), count)
        return isotopes.shares(self._sums(by_residue, by_name) + water)

    def _sums(self, by_residue: Floats, by_name: Floats) -> Floats:
        """For each peptide, the sum of the table rows of its residues and modifications."""
        sums = _residue_sums(
            self.offsets, self.residues, self.modification, by_residue.copy(), by_name.copy()
        )
        return sums + by_name[self.n_term] + by_name[self.c_term]


def parts_of(name: str) -> Iterator[str]:
    """The single modifications in an entry of `Peptides.names`."""
    depth = start = 0
    for place, character in enumerate(name):
        depth += (character == "(") - (character == ")")
        if depth < 0:
            yield name[start:place]
            start = place + 2
    if name:
        yield name[start:]


def _shift(name: str, modifications: Mapping[str, float]) -> float:
    if name in modifications:
        return modifications[name]
    if MASS_NAME.fullmatch(name):
        return float(name)
    if entry := unimod.by_name(name):
        return entry.mass
    raise InputError(
        f"The modification '{name}' is unknown. Declare its mass in library.modifications."
    )


def _atoms(name: str, shift: float) -> dict[str, float]:
    """Unimod's atoms where it has them, and averagine for the remaining mass."""
    entries = [unimod.by_name(part) for part in parts_of(name) if part.startswith("UniMod:")]
    known = [entry for entry in entries if entry and entry.formula]
    atoms = isotopes.averagine(shift - sum(entry.mass for entry in known))
    for entry in known:
        for element, count in entry.atoms.items():
            atoms[element] = atoms.get(element, 0.0) + count
    return atoms


@kernel
def _split(text_offsets: Ints, text: Ints) -> tuple[int, Ints, Ints, Ints, Ints, Ints, Ints]:
    """The first misspelt row or -1; the residues; and each bracket's text, kind and place."""
    most = 0
    for byte in text:
        most += byte == _OPEN
    offsets = np.zeros(len(text_offsets), np.int64)
    residues, name_text = np.empty_like(text), np.empty_like(text)
    name_offsets = np.zeros(most + 1, np.int64)
    kind, place = np.empty(most, np.int8), np.empty(most, np.int64)
    bad, size, names, name_size = -1, 0, 0, 0
    for row in range(len(text_offsets) - 1):
        at, end = text_offsets[row], text_offsets[row + 1]
        while at < end and bad < 0:
            if _A <= text[at] <= _Z:
                residues[size] = text[at]
                size += 1
                at += 1
                continue
            terminal = text[at] == _DOT
            at += terminal
            start, depth = at, 0
            while at < end and (depth > 0 or text[at] == _OPEN):
                depth += int(text[at] == _OPEN) - int(text[at] == _CLOSE)
                at += 1
            if depth > 0 or at - start < 3 or (terminal and at < end):
                bad = row
                break
            for inner in range(start + 1, at - 1):
                name_text[name_size] = text[inner]
                name_size += 1
            kind[names] = _ON_C_TERM if terminal else _ON_RESIDUE
            if size == offsets[row]:
                kind[names] = _ON_N_TERM
            place[names] = size - 1 if kind[names] == _ON_RESIDUE else row
            names += 1
            name_offsets[names] = name_size
        if bad < 0 and size == offsets[row]:
            bad = row
        offsets[row + 1] = size
    used = name_offsets[: names + 1]
    return bad, offsets, residues[:size].copy(), used, name_text, kind[:names], place[:names]


@kernel
def _join(
    offsets: Ints, residues: Ints, modification: Ints, n_term: Ints, tag_offsets: Ints, tags: Ints
) -> tuple[Ints, Ints]:
    size = len(residues)
    for code in modification:
        size += tag_offsets[code + 1] - tag_offsets[code]
    for code in n_term:
        size += tag_offsets[code + 1] - tag_offsets[code]
    text, text_offsets = np.empty(size, np.uint8), np.zeros(len(offsets), np.int64)
    size = 0
    for row in range(len(offsets) - 1):
        for at in range(offsets[row] - 1, offsets[row + 1]):
            code = n_term[row]
            if at >= offsets[row]:
                code = modification[at]
                text[size] = residues[at]
                size += 1
            for inner in range(tag_offsets[code], tag_offsets[code + 1]):
                text[size] = tags[inner]
                size += 1
        text_offsets[row + 1] = size
    return text_offsets, text


@kernel
def _residue_sums(
    offsets: Ints, residues: Ints, modification: Ints, by_residue: Floats, by_name: Floats
) -> Floats:
    sums = np.zeros((len(offsets) - 1, by_residue.shape[1]))
    for row in range(len(sums)):
        for at in range(offsets[row], offsets[row + 1]):
            for k in range(sums.shape[1]):
                sums[row, k] += by_residue[residues[at], k] + by_name[modification[at], k]
    return sums


@kernel
def _ion_sums(
    offsets: Ints,
    masses: Floats,
    n_term: Floats,
    c_term: Floats,
    rows: Ints,
    series: Ints,
    numbers: Ints,
) -> Floats:
    """The mass of the residues and termini that each ion holds."""
    sums = np.full(len(rows), np.nan)
    for ion in range(len(rows)):
        row, number = rows[ion], numbers[ion]
        if not 0 <= row < len(offsets) - 1 or not 0 < number <= offsets[row + 1] - offsets[row]:
            continue
        start = offsets[row] if series[ion] <= _LAST_N_SERIES else offsets[row + 1] - number
        total = 0.0
        for at in range(start, start + number):
            total += masses[at]
        if start == offsets[row]:
            total += n_term[row]
        if start + number == offsets[row + 1]:
            total += c_term[row]
        sums[ion] = total
    return sums
