"""Which peptides occur anywhere in some proteins, with I = L."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools

_PREFIX = 12  # residues of five bits each in one 64-bit code
_BITS = np.uint64(5)


def same_mass(sequences: pd.Series) -> pd.Series:
    """A spelling in which I and L, which no spectrum tells apart, are equal."""
    return sequences.str.replace("I", "L", regex=False)


class Proteome:
    """Protein sequences, in which peptides can be looked up with I = L."""

    def __init__(self, proteins: Iterable[str]) -> None:
        self._text = ("@".join(proteins).replace("I", "L") + "@" * _PREFIX).encode("ascii")
        letters = np.frombuffer(self._text, np.uint8) & 31  # 0 for the separator
        codes = np.zeros(len(letters) - _PREFIX + 1, np.uint64)
        for place in range(_PREFIX):
            codes <<= _BITS
            codes |= letters[place : place + len(codes)]
        # The start of every suffix, as a sorted code.
        self._starts = np.argsort(codes)
        self._codes = codes[self._starts]

    def contains(self, sequences: pd.Series) -> Bools:
        """Whether each of these stripped sequences is part of any protein."""
        row, distinct = pd.factorize(same_mass(sequences))
        lengths = distinct.str.len().to_numpy(np.int64)
        prefixes = np.array(distinct.str[:_PREFIX].to_numpy(), f"S{_PREFIX}")
        lowest = np.zeros(len(distinct), np.uint64)
        for letters in prefixes.view(np.uint8).reshape(-1, _PREFIX).T:
            lowest <<= _BITS
            lowest |= letters & 31
        span = np.uint64(1) << _BITS * np.maximum(_PREFIX - lengths, 0).astype(np.uint64)
        first, stop = np.searchsorted(self._codes, [lowest, lowest + span])
        found = stop > first
        longer = np.flatnonzero(found & (lengths > _PREFIX))
        for at, peptide in zip(longer, distinct[longer].tolist(), strict=True):
            wanted, starts = peptide.encode(), self._starts[first[at] : stop[at]].tolist()
            found[at] = any(self._text.startswith(wanted, start) for start in starts)
        return found[row]
