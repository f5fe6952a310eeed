"""The step across runs."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from diarena.data.library import Library
from diarena.formats.tables import write_table
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.run_result import RunResult

_COLUMNS = {
    "q_value": "Q.Value",
    "pep": "PEP",
    "quantity": "Precursor.Quantity",
    "rt": "RT",
    "rt_start": "RT.Start",
    "rt_stop": "RT.Stop",
    "score": "CScore",
}


def summarise(
    out: Path, library: Library, run_files: Sequence[Path], recipe: Recipe, fasta: Sequence[Path]
) -> None:
    """Write report.tsv, report.parquet and stats.tsv into `out`. The files are sorted by run name."""
    parts, stats = [], []
    for file in run_files:
        run = RunResult.load(file, ["precursor", "decoy", *_COLUMNS])
        peaks = run.peaks.to_pandas()
        peaks = peaks[
            ~(peaks.q_value > recipe.report.qvalue) & (~peaks.decoy | recipe.report.decoys)
        ]
        rows = peaks.precursor.to_numpy()
        part = {
            "File.Name": run.path,
            "Run": run.name,
            "Protein.Ids": library.precursors["protein_ids"].array[rows],
            "Modified.Sequence": library.precursors["modified_sequence"].array[rows],
            "Precursor.Id": library.ids.array[rows],
            "Precursor.Charge": library.precursors["charge"].array[rows],
            "Decoy": peaks.decoy.astype(int),
        }
        parts.append(pd.DataFrame(part | {new: peaks[old] for old, new in _COLUMNS.items()}))
        stats.append(
            {"File.Name": run.path, "Run": run.name, "Precursors.Identified": run.identified()}
        )
    report = pd.concat(parts, ignore_index=True)
    write_table(report, out / "report.tsv")
    report.to_parquet(out / "report.parquet")
    write_table(pd.DataFrame(stats), out / "stats.tsv")
