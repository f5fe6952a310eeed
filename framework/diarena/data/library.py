"""A spectral library as flat arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools, Floats, Ints, Rows, Table, gather_ragged, offsets_of

# column: (dtype, value where the source has none; None if it must be given)
PRECURSOR_COLUMNS: dict[str, tuple[Any, Any]] = {
    "modified_sequence": ("str", None),  # as in (UniMod:1)AC(UniMod:4)DK
    "sequence": ("str", None),
    "charge": (np.int8, None),
    "mz": (np.float64, None),
    "rt": (np.float32, np.nan),  # on any scale; NaN if unknown
    "mobility": (np.float32, np.nan),  # 1/K0 in V s/cm²; NaN if unknown
    "decoy": (np.bool_, False),
    "partner": (np.int32, -1),  # of a generated decoy: the row of its target
    "protein_ids": ("str", ""),  # joined with ";", as are the next three
    "protein_group": ("str", ""),
    "protein_names": ("str", ""),
    "genes": ("str", ""),
    "proteotypic": (np.int8, -1),  # 1, 0, or -1 if the library does not say
    "q_value": (np.float32, np.nan),  # in the search that made the library
    "carried": (np.bool_, False),  # a decoy that passed the search that made the library
    "elution_group": ("str", ""),
    "predicted": (np.bool_, False),  # from a digest; beside measured ones, it has its own q-values
    "entrapment": (np.bool_, False),  # added by --entrap, or a decoy of one; set after the search
}
ENTRAPMENT_MARK = "_ENTRAPMENT"  # ends the names of their proteins


@dataclass(frozen=True, eq=False)
class Fragments(Table):
    """The fragment ions of all precursors, one precursor after the other."""

    mz: Floats  # float32
    intensity: Floats  # float32; falling within a precursor, from 1
    series: Ints  # uint8: ord("b"), ord("y") and so on; 0 if unknown
    number: Ints  # uint8: residues in the ion; 0 if unknown
    charge: Ints  # int8, at least 1
    loss: Floats  # float32: the neutral mass lost, or 0
    excluded: Bools  # not to be used for quantities

    @classmethod
    def build(
        cls,
        mz: Any,
        intensity: Any,
        series: Any = 0,
        number: Any = 0,
        charge: Any = 1,
        loss: Any = 0.0,
        excluded: Any = False,
    ) -> Self:
        """Make fragments from arrays or single values, cast to the fields' types.

        Parameters
        ----------
        mz
            One value per fragment.
        intensity, series, number, charge, loss, excluded
            As the fields of these names: one value per fragment, or one for all.

        Returns
        -------
        Fragments
            In the given order. `Library.build` sorts and scales them.
        """
        values = (mz, intensity, series, number, charge, loss, excluded)
        types = (np.float32, np.float32, np.uint8, np.uint8, np.int8, np.float32, np.bool_)
        columns: list[Any] = [
            np.array(np.broadcast_to(value, len(mz)), dtype)
            for value, dtype in zip(values, types, strict=True)
        ]
        return cls(*columns)

    def keys(self, owner: Ints) -> Ints:
        """One number for each precursor row and annotation; ions with a loss get negative ones."""
        key = owner.astype(np.int64)
        for part in (self.series, self.number, self.charge):
            key = key * 256 + part
        return np.where(self.loss == 0, key, -1 - np.arange(len(key)))


@dataclass(frozen=True, eq=False)
class Library:
    """Precursor i is row i of `precursors`, and has the fragments offsets[i]:offsets[i + 1]."""

    precursors: pd.DataFrame  # modified_sequence, sequence, charge, mz, rt, mobility, decoy, ...
    offsets: Ints
    fragments: Fragments
    modifications: Mapping[str, float] = field(default_factory=dict)  # name in a sequence: mass

    @classmethod
    def build(
        cls,
        precursors: pd.DataFrame,
        owner: Ints,
        fragments: Fragments,
        modifications: Mapping[str, float] | None = None,
    ) -> Self:
        """Make a library from fragments in any order and on any scale.

        Parameters
        ----------
        precursors
            Needs `modified_sequence`, `sequence`, `charge` and `mz`. Other columns have defaults.
        owner
            Each fragment's row in `precursors`.
        fragments
            The fragments of all precursors.
        modifications
            The mass shift of each modification, by its name in the sequences.

        Returns
        -------
        Library
            Each precursor's fragments are in order of falling intensity, from 1.
        """
        table = pd.DataFrame(index=pd.RangeIndex(len(precursors)))
        for name, (dtype, default) in PRECURSOR_COLUMNS.items():
            given = name in precursors or default is None
            values = precursors[name].array if given else default
            table[name] = pd.Series(values, index=table.index).astype(dtype)
        step = np.diff(owner)
        if (step < 0).any() or (np.diff(fragments.intensity)[step == 0] > 0).any():
            order = np.lexsort((-fragments.intensity, owner))
            owner, fragments = owner[order], fragments.take(order)
        offsets = offsets_of(np.bincount(owner, minlength=len(table)))
        top = fragments.intensity[offsets[owner]]
        scaled = np.divide(fragments.intensity, top, out=np.ones_like(top), where=top > 0)
        return cls(table, offsets, replace(fragments, intensity=scaled), dict(modifications or {}))

    def __len__(self) -> int:
        return len(self.precursors)

    @property
    def owner(self) -> Ints:
        """The precursor row of each fragment."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.offsets))

    @property
    def pairs(self) -> Ints:
        """For a decoy the row of its target, if it has one; for all others their own."""
        partner = self.precursors["partner"].to_numpy()
        return np.where(partner < 0, np.arange(len(self)), partner)

    @property
    def ids(self) -> pd.Series:
        """Precursor.Id: the modified sequence followed by the charge."""
        return self.precursors["modified_sequence"] + self.precursors["charge"].astype("str")

    def take(self, rows: Rows) -> Self:
        """Select some precursors.

        Parameters
        ----------
        rows
            Row numbers, a mask or a slice.

        Returns
        -------
        Library
            Those precursors. A decoy whose target is left behind loses its `partner`.
        """
        rows = np.arange(len(self))[rows]
        offsets, positions = gather_ragged(self.offsets, rows)
        new_row = np.full(len(self) + 1, -1, np.int32)  # the last serves partner -1
        new_row[rows] = np.arange(len(rows))
        table = self.precursors.iloc[rows].reset_index(drop=True)
        table["partner"] = new_row[table["partner"].to_numpy()]
        return type(self)(table, offsets, self.fragments.take(positions), self.modifications)

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """Join libraries.

        Parameters
        ----------
        parts
            The libraries.

        Returns
        -------
        Library
            Their precursors, one part after the other.
        """
        starts = offsets_of(np.array([len(part) for part in parts]))
        table = pd.concat([part.precursors for part in parts], ignore_index=True)
        partner = table["partner"].to_numpy()
        moved = partner + np.repeat(starts[:-1], np.diff(starts))
        table["partner"] = np.where(partner < 0, -1, moved).astype(np.int32)
        return cls(
            table,
            offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            Fragments.concat([part.fragments for part in parts]),
            {name: mass for part in parts for name, mass in part.modifications.items()},
        )

    def with_decoys(self, decoys: Self, partner: Ints) -> Self:
        """Append decoys to these targets.

        Parameters
        ----------
        decoys
            The decoys.
        partner
            For each decoy, the row here of its target, or -1.

        Returns
        -------
        Library
            The targets, then the decoys.
        """
        both = self.concat([self, decoys])
        decoy = np.arange(len(both)) >= len(self)
        table = both.precursors.assign(
            decoy=decoy,
            carried=np.False_,
            partner=np.concatenate([np.full(len(self), -1), partner]).astype(np.int32),
        )
        return replace(both, precursors=table)

    def as_decoys(
        self, modified_sequences: pd.Series, sequences: pd.Series, shift: Floats
    ) -> tuple[Self, Ints]:
        """Make decoys of these precursors, with other sequences and moved fragments.

        Parameters
        ----------
        modified_sequences, sequences
            The decoy's sequence for each precursor.
        shift
            How far each fragment moves, in Th. A precursor with a shift of NaN is left out, since a
            decoy with fewer fragments than its target would be too easy to beat.

        Returns
        -------
        Library
            The decoys.
        Ints
            The row here of each one's target.
        """
        table = self.precursors.assign(modified_sequence=modified_sequences, sequence=sequences)
        fragments = replace(self.fragments, mz=(self.fragments.mz + shift).astype(np.float32))
        decoys = replace(self, precursors=table, fragments=fragments)
        rows = np.delete(np.arange(len(self)), self.owner[np.isnan(shift)])
        return (decoys if len(rows) == len(self) else decoys.take(rows)), rows


def without_fragments(precursors: pd.DataFrame, modifications: Mapping[str, float]) -> Library:
    return Library.build(precursors, np.zeros(0, np.int32), Fragments.build([], []), modifications)
