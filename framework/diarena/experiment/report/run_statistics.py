"""One row of stats.tsv."""

from collections.abc import Callable
from typing import Any

import numpy as np

from diarena.data.arrays import Floats
from diarena.data.library import Library
from diarena.experiment.scratch import Columns
from diarena.run.run_result import RunResult
from diarena.statistics import CONFIDENT

_MASS_ERRORS = {
    "Median.Mass.Acc.MS1": "ms1_ppm",
    "Median.Mass.Acc.MS1.Corrected": "ms1_ppm_corrected",
    "Median.Mass.Acc.MS2": "ms2_ppm",
    "Median.Mass.Acc.MS2.Corrected": "ms2_ppm_corrected",
}
STATISTICS_COLUMNS = ("fwhm", "rt", "predicted_rt", *_MASS_ERRORS.values())


def run_statistics(
    run: RunResult, rows: Columns, library: Library, proteins: float
) -> dict[str, Any]:
    """Without q-values, the figures are of all targets, and none counts as identified."""
    table, q_value = library.precursors, rows["q_value"]
    chosen = ~(q_value > CONFIDENT) & ~table["decoy"].to_numpy()[rows["precursor"]]
    peak = {name: run.peaks[name].to_numpy()[rows["peak"][chosen]] for name in STATISTICS_COLUMNS}
    precursor = rows["precursor"][chosen]
    sequence = table["sequence"].iloc[precursor]
    width = _of_known(np.mean, peak["fwhm"])
    return {
        "File.Name": run.path or run.name,
        "Run": run.name,
        "Precursors.Identified": int((q_value[chosen] <= CONFIDENT).sum()),
        "Proteins.Identified": proteins,
        "Total.Quantity": np.nansum(rows["quantity"][chosen], dtype=np.float64),
        "MS1.Signal": run.facts.get("ms1_signal", np.nan),
        "MS2.Signal": run.facts.get("ms2_signal", np.nan),
        "FWHM.Scans": width / (run.facts.get("spacing") or np.nan),
        "FWHM.RT": width,
        **{name: _of_known(np.median, abs(peak[source])) for name, source in _MASS_ERRORS.items()},
        "Median.RT.Prediction.Acc": _of_known(np.median, abs(peak["rt"] - peak["predicted_rt"])),
        "Average.Peptide.Length": _of_known(np.mean, sequence.str.len().to_numpy(float)),
        "Average.Peptide.Charge": _of_known(np.mean, table["charge"].to_numpy()[precursor]),
        "Average.Missed.Tryptic.Cleavages": _of_known(
            np.mean, sequence.str[:-1].str.count("[KR]").to_numpy(float)
        ),
    }


def _of_known(summary: Callable[[Floats], Any], values: Floats) -> float:
    known = values[np.isfinite(values)].astype(np.float64)
    return float(summary(known)) if len(known) else np.nan
