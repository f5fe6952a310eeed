"""The proteins in which each of many peptides occurs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from diarena.chemistry.strings import string_series
from diarena.data.arrays import Ints, Rows, gather_ragged, offsets_of

_ANNOTATIONS = {"protein_ids": "accession", "protein_names": "name", "genes": "gene"}


@dataclass(frozen=True, eq=False)
class ProteinSets:
    """Set i has the rows members[offsets[i]:offsets[i + 1]] of `proteins`, each once, in order."""

    proteins: pd.DataFrame
    offsets: Ints
    members: Ints

    @classmethod
    def build(cls, proteins: pd.DataFrame, owner: Ints, member: Ints, size: int) -> Self:
        """From pairs of a set and a protein, in any order and with repeats."""
        return cls(proteins, *_grouped(owner, member, size))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    def take(self, rows: Rows) -> Self:
        offsets, positions = gather_ragged(self.offsets, rows)
        return type(self)(self.proteins, offsets, self.members[positions])

    def annotations(self, rows: Rows = slice(None)) -> pd.DataFrame:
        """A library's protein columns for some sets: distinct values, sorted and joined by ";"."""
        sets = self.take(rows)
        owner = np.repeat(np.arange(len(sets)), sets.sizes)
        table = {}
        for column, source in _ANNOTATIONS.items():
            codes, values = pd.factorize(self.proteins[source].replace("", None), sort=True)
            code = codes[sets.members]
            offsets, code = _grouped(owner[code >= 0], code[code >= 0], len(sets))
            texts = pa.array(values.to_list(), pa.large_string()).take(code)
            lists = pa.LargeListArray.from_arrays(offsets, texts)
            table[column] = string_series(pc.binary_join(lists, pa.scalar(";", pa.large_string())))
        return pd.DataFrame(table)


def _grouped(owner: Ints, member: Ints, size: int) -> tuple[Ints, Ints]:
    pairs = np.sort(owner.astype(np.int64) << 32 | member)
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    return offsets_of(np.bincount(pairs >> 32, minlength=size)), pairs.astype(np.int32)
