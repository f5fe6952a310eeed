"""Tables that are views of the finished report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from diarena.chemistry.peptides import Peptides
from diarena.data.library import Library
from diarena.formats.output_columns import GENES
from diarena.formats.tables import write_table

SKYLINE = {
    "File.Name": "FileName",
    "Modified.Sequence": "PeptideModifiedSequence",
    "RT.Start": "MinStartTime",
    "RT.Stop": "MaxEndTime",
    "Precursor.Charge": "PrecursorCharge",
}


def _targets(report: Path, names: Sequence[str]) -> Iterator[pd.DataFrame]:
    """Yield the report's target rows, a run (one row group) at a time, after an empty table."""
    with pq.ParquetFile(report) as file:
        yield file.schema_arrow.empty_table().select(names).to_pandas()
        for group in range(file.num_row_groups):
            table = file.read_row_group(group, [*names, "Decoy"], use_threads=False).to_pandas()
            yield table[table["Decoy"] == 0][list(names)]


def write_genes(report: Path, path: Path) -> None:
    def genes(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["Genes"] != ""].drop_duplicates("Genes").sort_values("Genes")

    write_table(map(genes, _targets(report, GENES)), path)


def write_skyline_boundaries(report: Path, path: Path, library: Library) -> None:
    """For File > Import > Peak Boundaries, which takes modifications as masses in brackets."""

    def boundaries(table: pd.DataFrame) -> pd.DataFrame:
        table = table.dropna(subset=["RT.Start", "RT.Stop"]).rename(columns=SKYLINE)
        files = {name: PureWindowsPath(name).name for name in table["FileName"].unique()}
        peptides = Peptides.parse(table["PeptideModifiedSequence"], library.modifications)
        return table.assign(
            FileName=table["FileName"].map(files),
            PeptideModifiedSequence=_with_masses(peptides).array,
        )

    write_table(map(boundaries, _targets(report, list(SKYLINE))), path)


def _with_masses(peptides: Peptides) -> pd.Series:
    """As in A[+42.0106]CK: a terminal modification is added to that of its residue."""
    shift = peptides.shifts[peptides.modification]
    shift[peptides.offsets[:-1]] += peptides.shifts[peptides.n_term]
    shift[peptides.offsets[1:] - 1] += peptides.shifts[peptides.c_term]
    codes, masses = pd.factorize(np.append(0.0, shift))  # so that 0 is no modification
    code, none = codes[1:].astype(np.int16), np.zeros(len(peptides), np.int16)
    tags = [f"[{mass:+.4f}]" if mass else "" for mass in masses]
    return replace(peptides, modification=code, n_term=none, c_term=none).spelt(tags)
