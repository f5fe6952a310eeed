"""The chosen peaks of one run as a table: quantified, inspected and scored."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from diarena.data.arrays import Floats, Ints, offsets_of
from diarena.data.calibration import Calibration
from diarena.data.scores import ErrorRates
from diarena.run.inspection import inspect
from diarena.run.mobility_fit import observed_mobility
from diarena.run.peptidoforms import form_columns
from diarena.run.run_result import SCORE_PREFIX
from diarena.run.searcher import Candidates, Searcher
from diarena.stages import checks

_QUANTIFIED_PER_BATCH = 4000


def peak_table(
    searcher: Searcher,
    chosen: Candidates,
    calibration: Calibration,
    score: Floats,
    rates: ErrorRates,
) -> pa.Table:
    def measure(part: slice) -> pa.Table:
        return _measured(
            searcher, replace(chosen, values=chosen.values[:, :0]).take(part), calibration
        )

    parts = searcher.map_batches(measure, len(chosen), _QUANTIFIED_PER_BATCH, "quantifying")
    order = np.argsort(chosen.row)
    measured = pa.concat_tables(parts).take(order)
    columns = {
        "precursor": chosen.row[order].astype(np.int32),
        "decoy": searcher.space.decoy[chosen.row[order]],
        "score": score[order],
        "q_value": np.asarray(rates.q_value, np.float64)[order],
        "pep": np.asarray(rates.pep, np.float64)[order],
        "selection_score": chosen.score[order],
        "main_score": searcher.scores(chosen).main[order],
        **{name: measured[name] for name in measured.column_names},
    }
    for name, column in form_columns(searcher, chosen, calibration, rates).items():
        columns[name] = column.take(order)
    values = dict(zip(searcher.columns, chosen.values.T, strict=True))
    missing = np.full(len(chosen), np.nan, np.float32)
    for column in searcher.all_columns:
        columns[SCORE_PREFIX + column.name] = values.get(column, missing)[order]
    return pa.table(columns)


def _measured(searcher: Searcher, chosen: Candidates, calibration: Calibration) -> pa.Table:
    if not len(chosen):  # one stand-in peak, so that an empty table has every column
        zero = np.zeros(1, np.int32)
        stand_in = Candidates(
            searcher.rows[:1], zero, zero, zero + 1, zero * 0.0, np.zeros((1, 0)), zero * 0.0
        )
        return _measured(searcher, stand_in, calibration).slice(0, 0)
    with searcher.stage("quantification", threaded=True):
        batch, peaks = searcher.batch_at(chosen, calibration), chosen.peaks()
        quantities = searcher.recipe.quantification.quantify(batch, peaks)
        checks.check_quantities(batch, peaks, quantities)
        inspection = inspect(batch, peaks)
    rt = batch.rt_at(peaks.apex)
    rt_map, precursors = calibration.rt_map, batch.precursors
    singles: dict[str, Any] = {
        "evidence": peaks.evidence,
        "rt": rt,
        "rt_start": batch.rt_at(quantities.start),
        "rt_stop": batch.rt_at(quantities.stop - 1),
        "predicted_rt": batch.predicted_rt,
        "observed_library_rt": rt_map.to_library(rt) if rt_map else np.full(len(rt), np.nan),
        "quantity": quantities.quantity,
        "ms1_area": quantities.ms1_area,
        "ms1_quality": quantities.ms1_quality,
        **inspection.arrays(),
    }
    if batch.has("mobility"):
        singles["mobility"] = observed_mobility(batch, peaks)
        singles["library_mobility"] = precursors.library_mobility
        singles["predicted_mobility"] = batch.predicted_mobility
    columns: dict[str, Any] = {name: np.asarray(v, np.float32) for name, v in singles.items()}
    columns["scan"] = batch.scan_at(peaks.apex)
    for name in ("fragment_raw", "fragment_corrected", "fragment_quality"):
        columns[name] = _by_rank(
            getattr(quantities, name), precursors.fragment_rank, precursors.fragment_count
        )
    return pa.table(columns)


def _by_rank(values: Floats, rank: Ints, count: Ints) -> pa.Array:
    """A list per row in the order of the library's fragments, NaN for those not measured."""
    measured = np.arange(values.shape[1]) < count[:, None]
    rank = rank[:, : values.shape[1]]
    offsets = offsets_of(np.where(measured, rank + 1, 0).max(axis=1, initial=0))
    flat = np.full(offsets[-1], np.nan, np.float32)
    flat[(offsets[:-1, None] + rank)[measured]] = values[measured]
    return pa.ListArray.from_arrays(offsets.astype(np.int32), flat)
