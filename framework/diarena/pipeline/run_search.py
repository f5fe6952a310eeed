"""One run through the stages."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from diarena.data.arrays import Floats, Ints, offsets_of
from diarena.data.calibration import Calibration
from diarena.data.run import ChromatogramRun, Run
from diarena.data.scores import ErrorRates
from diarena.errors import InputError
from diarena.log import collected_warnings, log
from diarena.pipeline import contracts
from diarena.pipeline.clock import Clock
from diarena.pipeline.engine import Candidates, Engine
from diarena.pipeline.inspection import inspect
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.run_result import SCORE_PREFIX, RunResult
from diarena.pipeline.space import SearchSpace
from diarena.pipeline.trials import Trials

_TRAINING_TARGETS = (30_000, 100_000)  # between these, a tenth of the library
_QUANTIFIED_PER_BATCH = 4000


class NothingToSearch(InputError):
    """Its message goes on from the names of the library and the run."""


def search_run(
    space: SearchSpace,
    run: Run | ChromatogramRun,
    recipe: Recipe,
    threads: int,
    clock: Clock | None = None,
) -> RunResult:
    """Every precursor's chosen peak, with its scores, error rates and quantities."""
    clock = clock or Clock()
    # BLAS adds up in another order on other thread counts, and the pool uses the cores already.
    with threadpool_limits(1), collected_warnings() as warnings:
        engine = Engine(space, run, recipe, threads, clock)
        _check_overlap(engine)
        calibration = calibrate(engine)
        chosen = choose_peaks(engine, calibration)
        score = final_scores(engine, chosen, calibration)
        rates = error_rates(engine, chosen, score)
        table = _peak_table(engine, chosen, calibration, score, rates)
    decoys = int(space.decoy[engine.rows].sum())
    return RunResult(
        name=run.name,
        peaks=table,
        calibration=calibration,
        scores=engine.all_columns,
        facts={"targets": engine.targets, "decoys": decoys, **_run_facts(engine)},
        warnings=tuple(warnings),
        stages=clock.stages,
    )


def calibrate(engine: Engine) -> Calibration:
    name = engine.recipe.names["calibration"][0]
    with engine.clock.whole_stage("calibration"), contracts.blamed("calibration", name):
        calibration = engine.recipe.calibration.calibrate(Trials(engine))
        contracts.require_type(calibration, Calibration)
    log.info("%s: %s", engine.run.name, calibration.summary())
    return calibration


def choose_peaks(engine: Engine, calibration: Calibration) -> Candidates:
    """The model is learnt on a bounded sample; of the rest, only the best peaks are ever held."""
    sample = engine.sample(int(np.clip(engine.targets // 10, *_TRAINING_TARGETS)))
    training = engine.candidates(sample, calibration, "searching")
    model = engine.learn(training)
    parts = [engine.choose(training, model)]
    del training
    if len(rest := engine.rows[~np.isin(engine.rows, sample)]):
        parts.append(engine.candidates(rest, calibration, "searching", model))
    chosen = Candidates.concat(parts)
    del parts
    if not len(chosen):
        log.warning(
            "Peak detection found no candidate at %s. If the sample is no blank, check the library "
            "and the tolerance: an ion trap needs one such as --set calibration.ms2_tolerance=0.4Da.",
            calibration.ms2_tolerance,
        )
    return engine.in_mz_order(chosen)


def final_scores(engine: Engine, chosen: Candidates, calibration: Calibration) -> Floats:
    """After conflicts and the classifier's second step; -inf for a rejected peak."""
    recipe, decoy = engine.recipe, engine.space.decoy[chosen.row]
    if decoy.all() or not decoy.any():
        return chosen.score.astype(np.float64)
    with engine.stage("conflicts"):
        keep = recipe.conflicts.resolve(engine.chosen_peaks(chosen, calibration, engine.rows))
        keep = contracts.shaped(keep, (len(chosen),), "the answer", np.bool_)
    kept = chosen if keep.all() else chosen.take(keep)
    score = np.full(len(chosen), -np.inf)
    with engine.stage("classification"):
        labels = engine.space.labels(kept.row)
        final = recipe.classification.rescore(engine.scores(kept), labels, kept.score, recipe.seed)
        score[keep] = contracts.checked_final_score(final, len(kept))
    return score


def error_rates(engine: Engine, chosen: Candidates, score: Floats) -> ErrorRates:
    ratio, decoy = engine.decoy_ratio(engine.rows), engine.space.decoy[chosen.row]
    if ratio == 0:
        log.warning(
            "No decoy has traces in this run, so there are no q-values. All peaks are reported; "
            "to get q-values, give decoy traces and a library that holds those decoys."
        )
        return ErrorRates(np.full(len(score), np.nan), np.full(len(score), np.nan))
    if not len(chosen):
        return ErrorRates(np.zeros(0), np.zeros(0))
    with engine.stage("fdr"):
        rates = engine.recipe.fdr.estimate(score, decoy, ratio)
        contracts.check_error_rates(rates, len(score))
    if not (rates.q_value[~decoy] <= 0.01).any():
        log.warning(
            "No precursor reaches 1%% FDR: %s of %s targets have a peak, and the lowest q-value is "
            "%.3g. With one decoy per target, counting needs 100 hits to reach 1%%.",
            f"{(~decoy).sum():,}",
            f"{engine.targets:,}",
            rates.q_value[~decoy].min(initial=1.0),
        )
    return rates


def _check_overlap(engine: Engine) -> None:
    if engine.targets:
        return
    mz, windows = engine.space.library.precursors["mz"], engine.source.axes.isolation
    seen = f"{windows.min():.1f} to {windows.max():.1f}" if len(windows) else "nothing"
    raise NothingToSearch(
        f"share no m/z range: the library's precursors span {mz.min():.1f} "
        f"to {mz.max():.1f}, the run isolates {seen}, and no precursor there has three fragments "
        "that the run can show. Use a library for this kind of sample and method."
    )


def _run_facts(engine: Engine) -> dict[str, Any]:
    run, axes = engine.run, engine.source.axes
    facts: dict[str, Any] = {
        "rt_range": list(axes.rt_range),
        "spacing": float(np.median(axes.spacing)),
    }
    if isinstance(run, Run):
        facts["spectra"] = run.spectra
        facts["windows"] = [[window.low, window.high] for window in run.windows]
        facts["ms1_signal"] = float(run.ms1.intensity.sum(dtype=np.float64)) if run.ms1 else 0.0
        facts["ms2_signal"] = float(sum(w.intensity.sum(dtype=np.float64) for w in run.windows))
    return facts


def _peak_table(
    engine: Engine, chosen: Candidates, calibration: Calibration, score: Floats, rates: ErrorRates
) -> pa.Table:
    def measure(part: slice) -> pa.Table:
        return _measured(
            engine, replace(chosen, values=chosen.values[:, :0]).take(part), calibration
        )

    parts = engine.map_batches(measure, len(chosen), _QUANTIFIED_PER_BATCH, "quantifying")
    order = np.argsort(chosen.row)
    measured = pa.concat_tables(parts).take(order)
    columns = {
        "precursor": chosen.row[order].astype(np.int32),
        "decoy": engine.space.decoy[chosen.row[order]],
        "score": score[order],
        "q_value": np.asarray(rates.q_value, np.float64)[order],
        "pep": np.asarray(rates.pep, np.float64)[order],
        "selection_score": chosen.score[order],
        "main_score": engine.scores(chosen).main[order],
        **{name: measured[name] for name in measured.column_names},
    }
    values = dict(zip(engine.columns, chosen.values.T, strict=True))
    missing = np.full(len(chosen), np.nan, np.float32)
    for column in engine.all_columns:
        columns[SCORE_PREFIX + column.name] = values.get(column, missing)[order]
    return pa.table(columns)


def _measured(engine: Engine, chosen: Candidates, calibration: Calibration) -> pa.Table:
    if not len(chosen):  # one stand-in peak, so that an empty table has every column
        zero = np.zeros(1, np.int32)
        stand_in = Candidates(
            engine.rows[:1], zero, zero, zero + 1, zero * 0.0, np.zeros((1, 0)), zero * 0.0
        )
        return _measured(engine, stand_in, calibration).slice(0, 0)
    with engine.stage("quantification", threaded=True):
        batch, peaks = engine.batch(chosen.row, calibration), chosen.peaks()
        quantities = engine.recipe.quantification.quantify(batch, peaks)
        contracts.check_quantities(batch, peaks, quantities)
        inspection = inspect(batch, peaks)
    rt = batch.rt_at(peaks.apex)
    rt_map, precursors = calibration.rt_map, batch.precursors
    singles = {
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
