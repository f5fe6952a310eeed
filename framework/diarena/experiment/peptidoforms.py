"""Peptidoform q-values in the tables: of one run, and over all runs."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from diarena.data.arrays import Floats
from diarena.run.run_result import RunResult
from diarena.statistics import q_values_of_peps

FORM_COLUMNS = ("form_pep", "form_q_value", "site_confidence", "site_probabilities")


def stored_form_columns(file: Path) -> list[str]:
    """A result has them only if its recipe compared forms."""
    return [name for name in pq.read_schema(file).names if name in FORM_COLUMNS]


def form_q_values(peaks: pa.Table) -> Floats:
    """Peptidoform.Q.Value. It is the q-value where there is no rival, or none was compared."""
    q_value = peaks["q_value"].to_numpy()
    if "form_q_value" not in peaks.column_names:
        return q_value
    return np.maximum(q_value, np.nan_to_num(peaks["form_q_value"].to_numpy()))


def global_form_q_values(size: int, run_files: Iterable[Path]) -> Floats:
    """By library row; 0 without a rival.

    A wrong form has a chance to look right in each run. So its lowest PEP counts as many times as
    there are runs in which it has a plausible peak.
    """
    lowest, runs, rivalled = np.ones(size), np.zeros(size), np.zeros(size, bool)
    for file in run_files:
        if stored_form_columns(file):
            peaks = RunResult.load(file, ["precursor", "form_pep"]).peaks
            rows, pep = peaks["precursor"].to_numpy(), peaks["form_pep"].to_numpy()
            lowest[rows] = np.fmin(lowest[rows], pep)
            runs[rows] += pep < 1
            rivalled[rows] |= ~np.isnan(pep)
    q_value = np.zeros(size)
    q_value[rivalled] = q_values_of_peps(np.minimum(lowest * np.maximum(runs, 1), 1)[rivalled])
    return q_value
