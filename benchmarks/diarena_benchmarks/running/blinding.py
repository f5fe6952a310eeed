"""Copies of a library or FASTA file in which no name shows what is an entrapment."""

import hashlib
import re
import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from diarena import api

_DECOY_PREFIX = re.compile(r"(?i)decoy_|")


def alias(name: str) -> str:
    """A library's own decoy protein stays named after its target."""
    prefix = _DECOY_PREFIX.match(name)[0]  # type: ignore[index]
    rest = name.removeprefix(prefix)
    return rest and f"{prefix}P{hashlib.sha256(rest.encode()).hexdigest()[:12].upper()}"


def _aliases(column: pd.Series) -> pd.Series:
    row, lists = pd.factorize(column)
    hidden = [";".join(sorted(map(alias, names.split(";")))) for names in lists.tolist()]
    return pd.Series(pd.array(hidden, "str")[row], column.index)


def blind_library(library: api.Library, folder: Path) -> Path:
    table = library.precursors.assign(protein_names="")
    for name in ("protein_ids", "protein_group", "genes", "elution_group"):
        table[name] = _aliases(table[name])
    return keep_library(replace(library, precursors=table), folder, "diarena")


def keep_library(library: api.Library, folder: Path, format: str) -> Path:
    return _kept(lambda path: api.write_library(library, path, format), folder, format)


def blind_fasta(proteins: pd.DataFrame, folder: Path) -> Path:
    table = proteins.assign(**{name: _aliases(proteins[name]) for name in ("accession", "gene")})

    def write(path: Path) -> None:
        with path.open("w", encoding="ascii", newline="\n") as file:
            for row in table.sort_values("accession").itertuples():
                source, gene = "sp" if row.reviewed else "tr", row.gene and f" GN={row.gene}"
                file.write(f">{source}|{row.accession}|{row.accession}{gene}\n{row.sequence}\n")

    return _kept(write, folder, "fasta")


def _kept(write: Callable[[Path], None], folder: Path, suffix: str) -> Path:
    """Under the hash of its content."""
    folder.mkdir(parents=True, exist_ok=True)
    partial = folder / f".{uuid.uuid4().hex}.partial"
    try:
        write(partial)
        content = api.content_hash(partial)
        path = folder / f"{content[:16]}.{suffix}"
        if not path.exists() or api.content_hash(path) != content:
            partial.replace(path)
        return path
    finally:
        partial.unlink(missing_ok=True)
