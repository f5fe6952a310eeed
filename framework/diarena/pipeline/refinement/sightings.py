"""Where each precursor, target or decoy, was seen best."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.data.library import Library
from diarena.pipeline.experiment.ranking import global_q_values
from diarena.pipeline.run_result import RunResult

_COLUMNS = ["precursor", "q_value", "quantity", "rt", "rt_start", "rt_stop", "observed_library_rt"]


def best_sightings(library: Library, run_files: Sequence[Path], q_value: float) -> pd.DataFrame:
    """For the precursors within a global q-value, by library row: the peak in their best run.

    That is the run with the lowest q-value and, among equals, the most signal. `run` is its name.
    """
    global_q = global_q_values(library, run_files)
    best = pd.DataFrame()
    for file in run_files:
        run = RunResult.load(file, _COLUMNS)
        peaks = run.peaks.to_pandas().assign(run=run.name)
        peaks = pd.concat([best, peaks[global_q[peaks["precursor"]] <= q_value]])
        best = peaks.sort_values(["q_value", "quantity"], ascending=[True, False], kind="stable")
        best = best.drop_duplicates("precursor")
    best = best.set_index("precursor").sort_index()
    known = library.precursors["rt"].to_numpy()[best.index]
    # On the library's scale where the run has a map; a library without RTs gets minutes.
    reference = best["observed_library_rt"].fillna(pd.Series(known, best.index))
    has_scale = np.isfinite(library.precursors["rt"]).any()
    return best.assign(
        global_q=global_q[best.index], reference_rt=reference if has_scale else best["rt"]
    )
