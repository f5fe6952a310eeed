"""An imported report in the form of a search: a library of precursors, and a result per run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from diarena.data.arrays import Ints
from diarena.data.library import Library, without_fragments
from diarena.formats.output_columns import IMPORTED_PREFIX
from diarena.formats.reports.columns import MOBILITIES, OTHER_Q_VALUES
from diarena.run.run_result import MOBILITY_COLUMNS, RunResult

"""Before the report's own columns that a search computes only across runs."""

_CARRIED = (*OTHER_Q_VALUES, "Precursor.Normalised")
_KEY = ["Decoy", "Precursor.Id"]
_PRECURSORS = {
    "modified_sequence": "Modified.Sequence",
    "sequence": "Stripped.Sequence",
    "charge": "Precursor.Charge",
    "mz": "Precursor.Mz",
    "rt": "iRT",
    "decoy": "Decoy",
    "protein_ids": "Protein.Ids",
    "protein_group": "Protein.Group",
    "protein_names": "Protein.Names",
    "genes": "Genes",
    "proteotypic": "Proteotypic",
}
_MEASURED = {
    "selection_score": None,
    "main_score": None,
    "evidence": "Evidence",
    "rt": "RT",
    "rt_start": "RT.Start",
    "rt_stop": "RT.Stop",
    "predicted_rt": "Predicted.RT",
    "observed_library_rt": "Predicted.iRT",
    "quantity": "Precursor.Quantity",
    "ms1_area": "Ms1.Area",
    "ms1_quality": "Ms1.Profile.Corr",
    "fwhm": "FWHM",
    **dict.fromkeys(("ms2_ppm", "ms2_ppm_corrected", "ms1_ppm", "ms1_ppm_corrected")),
}


def import_report(report: pd.DataFrame) -> tuple[Library, Iterator[RunResult]]:
    """From the table of `read_report`. The runs come in the order of their names."""
    library, rows = _library(report)
    report = report.assign(row=rows)
    if "Precursor.Quantity" not in report:
        report["Precursor.Quantity"] = report.get("Precursor.Normalised", np.nan)
    # NaN means that a result has no q-values at all. Among others, it marks no identification.
    if report["Q.Value"].notna().any():
        report["Q.Value"] = report["Q.Value"].fillna(1.0)
    decoys = int(library.precursors["decoy"].sum())
    facts = {
        "targets": len(library) - decoys,
        "decoys": decoys,
        "final_quantities": True,
        "imported": True,
    }
    runs = (
        RunResult(
            name=str(name),
            peaks=_peak_table(part.sort_values("row")),
            calibration=None,
            scores=(),
            facts=facts,
            path=part["File.Name"].iloc[0] if "File.Name" in part else str(name),
        )
        for name, part in report.groupby("Run")
    )
    return library, runs


def _library(report: pd.DataFrame) -> tuple[Library, Ints]:
    """The report's precursors, targets first, and the row there of each of its rows."""
    rows = report.groupby(_KEY).ngroup().to_numpy()
    first = report.iloc[np.unique(rows, return_index=True)[1]]
    table = pd.DataFrame({new: first[old] for new, old in _PRECURSORS.items() if old in first})
    table["mz"] = table.get("mz", np.nan)
    table = table.fillna({"proteotypic": -1, "protein_names": "", "genes": ""})
    return without_fragments(table, {}), rows


def _peak_table(part: pd.DataFrame) -> pa.Table:
    def column(name: str | None) -> np.ndarray:
        return part[name].to_numpy(float) if name in part else np.full(len(part), np.nan)

    columns: dict[str, Any] = {
        "precursor": part["row"].to_numpy(np.int32),
        "decoy": part["Decoy"].to_numpy(bool),
        "score": column("CScore"),
        "q_value": column("Q.Value"),
        "pep": column("PEP"),
        **{new: column(old).astype(np.float32) for new, old in _MEASURED.items()},
        "scan": np.nan_to_num(column("MS2.Scan"), nan=-1, posinf=-1, neginf=-1).astype(np.int32),
    }
    if "IM" in part:
        for new, old in zip(MOBILITY_COLUMNS, MOBILITIES, strict=True):
            columns[new] = column(old).astype(np.float32)
    empty = pa.ListArray.from_arrays(np.zeros(len(part) + 1, np.int32), np.zeros(0, np.float32))
    columns |= dict.fromkeys(("fragment_raw", "fragment_corrected", "fragment_quality"), empty)
    columns |= {IMPORTED_PREFIX + name: column(name) for name in _CARRIED if name in part}
    return pa.table(columns)
