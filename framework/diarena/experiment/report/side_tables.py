"""Tables that are views of the finished report."""

from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

import pandas as pd
import pyarrow.parquet as pq

from diarena.chemistry.peptides import Peptides
from diarena.data.library import Library
from diarena.formats.libraries.blib_writer import with_masses, write_blib_of_runs
from diarena.formats.output_columns import GENES, PROTEINS
from diarena.formats.tables import write_table
from diarena.log import log
from diarena.statistics import CONFIDENT

SKYLINE = {
    "File.Name": "FileName",
    "Modified.Sequence": "PeptideModifiedSequence",
    "RT.Start": "MinStartTime",
    "RT.Stop": "MaxEndTime",
    "Precursor.Charge": "PrecursorCharge",
}
_PEAK = {"RT": "rt", "RT.Start": "rt_start", "RT.Stop": "rt_stop", "Q.Value": "q_value"}
_PEAK |= {"IM": "mobility"}
_COUNTED = ["Protein.Group", "Stripped.Sequence", "Precursor.Id", "Proteotypic"]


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


def write_proteins(report: Path, path: Path) -> None:
    """Protein groups by run, with their peptides and precursors there and in the experiment."""
    seen = pd.DataFrame()
    for table in _targets(report, [*_COUNTED, "Q.Value", "Global.Q.Value"]):
        doubtful = (table["Q.Value"] > CONFIDENT) | (table["Global.Q.Value"] > CONFIDENT)
        seen = pd.concat([seen, table[~doubtful][_COUNTED]], ignore_index=True).drop_duplicates()
    overall = _counts(seen).add_prefix("Global.")

    def proteins(table: pd.DataFrame) -> pd.DataFrame:
        groups = table[table["Protein.Group"] != ""].drop_duplicates("Protein.Group")
        groups = groups[list(PROTEINS)].sort_values("Protein.Group", ignore_index=True)
        counts = (
            one.reindex(groups["Protein.Group"], fill_value=0).reset_index(drop=True)
            for one in (_counts(table[~(table["Q.Value"] > CONFIDENT)]), overall)
        )
        return pd.concat([groups, *counts], axis=1)

    names = list(dict.fromkeys([*PROTEINS, *_COUNTED, "Q.Value"]))
    write_table(map(proteins, _targets(report, names)), path)


def _counts(rows: pd.DataFrame) -> pd.DataFrame:
    peptide = rows["Stripped.Sequence"]
    counted = {
        "N.Sequences": peptide,
        "N.Proteotypic.Sequences": peptide.where(rows["Proteotypic"] == 1),
        "N.Precursors": rows["Precursor.Id"],
    }
    return pd.DataFrame(counted).groupby(rows["Protein.Group"].array).nunique()


def write_skyline_boundaries(report: Path, path: Path, library: Library) -> None:
    """For File > Import > Peak Boundaries, which takes modifications as masses in brackets."""

    def boundaries(table: pd.DataFrame) -> pd.DataFrame:
        table = table.dropna(subset=["RT.Start", "RT.Stop"]).rename(columns=SKYLINE)
        files = {name: PureWindowsPath(name).name for name in table["FileName"].unique()}
        peptides = Peptides.parse(table["PeptideModifiedSequence"], library.modifications)
        return table.assign(
            FileName=table["FileName"].map(files),
            PeptideModifiedSequence=with_masses(peptides).array,
        )

    write_table(map(boundaries, _targets(report, list(SKYLINE))), path)


def write_skyline_library(report: Path, path: Path, library: Library) -> None:
    """The library's spectra of the reported targets, with their peaks in each run."""
    if not len(library.fragments):
        log.info(f"{path.name} is not written, since a report has no spectra.")
        return
    ids = library.ids[~library.precursors["decoy"]].drop_duplicates()
    row_of = pd.Series(ids.index, ids.array)

    def runs() -> Iterator[tuple[str, pd.DataFrame]]:
        for table in _targets(report, ["File.Name", "Precursor.Id", *_PEAK]):
            if len(table):
                peaks = table.rename(columns=_PEAK).set_axis(row_of[table["Precursor.Id"]].array)
                yield PureWindowsPath(table["File.Name"].iloc[0]).name, peaks

    write_blib_of_runs(library, path, runs())
