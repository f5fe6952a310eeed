"""Which peptides are entrapments, and of which species the others are."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from diarena.api import Bools, Proteome


class Labeller(Protocol):
    def __call__(self, sequences: pd.Series, proteins: pd.DataFrame) -> pd.DataFrame:
        """`Entrapment` and `Species` of peptides. `proteins` has any columns of their proteins."""


def marked(proteins: pd.DataFrame, marker: str) -> Bools:
    """Whether a row's proteins all have the marker: a shared peptide is of neither kind."""
    somewhere, only = np.zeros(len(proteins), bool), np.ones(len(proteins), bool)
    for _, column in proteins.items() if marker else ():
        row, lists = pd.factorize(column.fillna(""))
        has = [[marker in name for name in names.split(";") if name] for names in lists.tolist()]
        some, every = (np.array([*map(test, has)], bool)[row] for test in (any, all))
        somewhere |= some
        only &= every | ~some
    return somewhere & only


def _single_species(found: dict[str, Bools], size: int) -> np.ndarray:
    species = np.full(size, "", object)
    for name, rows in found.items():
        species[rows & (sum(found.values()) == 1)] = name
    return species


class ByName:
    """By the protein names of the library; for a peptide that it lacks, by those of the report."""

    def __init__(self, marker: str, species: Sequence[str], sample: Proteome | None) -> None:
        self._marker, self._species, self._sample = marker, species, sample
        self._known: pd.DataFrame | None = None

    def learn(self, sequences: pd.Series, proteins: pd.DataFrame) -> None:
        labels = self(sequences, proteins).assign(key=sequences.str.replace("I", "L").array)
        each = labels.groupby("key")
        species = each["Species"].first().where(each["Species"].nunique() == 1, "")
        self._known = pd.DataFrame({"Entrapment": each["Entrapment"].all(), "Species": species})

    def __call__(self, sequences: pd.Series, proteins: pd.DataFrame) -> pd.DataFrame:
        row = np.full(len(sequences), -1)
        if self._known is not None:
            row = self._known.index.get_indexer(sequences.str.replace("I", "L"))
        new = row < 0
        entrapment, species = np.zeros(len(row), bool), np.full(len(row), "", object)
        if self._known is not None:
            entrapment, species = (self._known[name].to_numpy()[row] for name in self._known)
        entrapment[new] = marked(proteins[new], self._marker)
        if self._sample is not None:
            entrapment[new] &= ~self._sample.contains(sequences[new])
        found = {name: marked(proteins[new], name) for name in self._species}
        species[new] = _single_species(found, new.sum())
        return pd.DataFrame({"Entrapment": entrapment, "Species": pd.array(species, "str")})


class BySequence:
    """By the proteins that hold the peptide, whatever digest it came from."""

    def __init__(self, proteins: pd.DataFrame, is_foreign: Bools, species: Sequence[str]) -> None:
        sequences, names = proteins["sequence"], proteins[["accession", "name"]]
        self._sample, self._foreign = (
            Proteome(sequences[~is_foreign]),
            Proteome(sequences[is_foreign]),
        )
        self._species = {name: Proteome(sequences[marked(names, name)]) for name in species}

    def __call__(self, sequences: pd.Series, proteins: pd.DataFrame) -> pd.DataFrame:
        entrapment = ~self._sample.contains(sequences)
        entrapment[entrapment] = self._foreign.contains(sequences[entrapment])
        found = {name: proteome.contains(sequences) for name, proteome in self._species.items()}
        species = _single_species(found, len(sequences))
        return pd.DataFrame({"Entrapment": entrapment, "Species": pd.array(species, "str")})
