"""Peptides as the networks read them: a token per residue, and whether the N terminus is blocked.

Modifications are recognised by their mass, whatever they are called, and heavy isotopes are
ignored. One that the training data lack is read as the residue most like it, or else left out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from diarena.api import Ints, Peptides

ALPHABET = "ACDEFGHIKLMNPQRSTVWY1234"  # 1: oxidised M; 2, 3, 4: phosphorylated S, T, Y
BATCH_RESIDUES = 2048  # a batch's activations then stay in the processor's cache

_STAND_INS = {"U": "C", "O": "K", "J": "L", "B": "D", "Z": "E"}  # and A for any other
_OXIDATION, _PHOSPHO, _ACETYL, _CARBAMYL, _DEAMIDATION = 15.9949, 79.9663, 42.0106, 43.0058, 0.984
_MODIFIED = (
    ("M", _OXIDATION, "1"),
    ("M", 2 * _OXIDATION, "1"),
    ("S", _PHOSPHO, "2"),
    ("T", _PHOSPHO, "3"),
    ("Y", _PHOSPHO, "4"),
    ("N", _DEAMIDATION, "D"),
    ("Q", _DEAMIDATION, "E"),
    ("R", _DEAMIDATION, "Q"),  # these three lose their charge
    ("K", _ACETYL, "Q"),
    ("K", _CARBAMYL, "Q"),
)
_ACYL_GROUPS = (_ACETYL, _CARBAMYL, 27.9949)  # the last is formyl
_RINGS = (-17.0265, -18.0106, 39.9949)  # pyro-Glu from Q and from E, pyro-carbamidomethyl C
_LABELS = np.array([0, 4.0251, 6.0201, 8.0142, 10.0083, *(0.99703 * n for n in range(1, 5))])


@dataclass(frozen=True, eq=False)
class Tokens:
    offsets: Ints
    tokens: Ints  # uint8: places in ALPHABET
    blocked: Ints  # uint8 per peptide: 1 if its N terminus is no free amine

    @classmethod
    def of(cls, peptides: Peptides) -> Self:
        def weighs(*masses: float) -> np.ndarray:
            gaps = peptides.shifts[:, None] - np.add.outer(masses, _LABELS).ravel()
            return (np.abs(gaps) < 0.006).any(1)

        table = np.zeros((len(peptides.names), 128), np.uint8)
        for letter, token in ({letter: letter for letter in ALPHABET[:20]} | _STAND_INS).items():
            table[:, ord(letter)] = ALPHABET.index(token)
        for letter, mass, token in _MODIFIED:
            table[weighs(mass), ord(letter)] = ALPHABET.index(token)
        first = peptides.modification[peptides.offsets[:-1]]
        blocked = weighs(*_ACYL_GROUPS, *_RINGS)[peptides.n_term] | weighs(*_RINGS)[first]
        tokens = table[peptides.modification, peptides.residues]
        return cls(peptides.offsets, tokens, blocked.astype(np.uint8))

    def without_phosphates(self) -> Self:
        plain = [ALPHABET.index(c) for c in ALPHABET.translate(str.maketrans("234", "STY"))]
        return replace(self, tokens=np.array(plain, np.uint8)[self.tokens])

    def distinct(self) -> tuple[Ints, Ints]:
        """A row for each peptide that the networks tell apart, and every row's place in those."""
        marked = self.tokens.copy()
        marked[self.offsets[:-1]] += self.blocked * len(ALPHABET)
        buffers = [None, pa.py_buffer(self.offsets.astype(np.int64)), pa.py_buffer(marked)]
        texts = pa.Array.from_buffers(pa.large_binary(), len(self.blocked), buffers)
        encoded = texts.dictionary_encode()
        place = encoded.indices.to_numpy()
        rows = np.empty(len(encoded.dictionary), np.int64)
        rows[place] = np.arange(len(place))
        return rows, place

    def batches(self, rows: Ints, residues: int = BATCH_RESIDUES) -> Iterator[Ints]:
        """Places in `rows`, in groups of one peptide length."""
        lengths = np.diff(self.offsets)[rows]
        order = np.argsort(lengths, kind="stable")
        sizes, starts = np.unique(lengths[order], return_index=True)
        for length, group in zip(sizes, np.split(order, starts[1:]), strict=False):
            step = max(residues // length, 1)
            yield from (group[start : start + step] for start in range(0, len(group), step))

    def matrix(self, rows: Ints) -> tuple[Ints, Ints]:
        """Tokens [rows, length] and `blocked` of peptides of one length."""
        length = self.offsets[rows[0] + 1] - self.offsets[rows[0]]
        tokens = self.tokens[self.offsets[rows, None] + np.arange(length)]
        return tokens.astype(np.int64), self.blocked[rows].astype(np.int64)
