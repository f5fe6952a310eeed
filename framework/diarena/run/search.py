"""One run through the stages."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.calibration import Calibration
from diarena.data.run import ChromatogramRun, Run
from diarena.data.scores import ErrorRates
from diarena.errors import InputError
from diarena.log import collected_warnings, log
from diarena.memory import release_freed_memory
from diarena.recipe.recipe import Recipe
from diarena.run.clock import Clock
from diarena.run.error_rates import error_rates
from diarena.run.faults import acquisition_faults, library_rt_faults
from diarena.run.mobility_fit import fit_mobility
from diarena.run.peak_table import peak_table
from diarena.run.run_result import RunResult
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Candidates, Searcher
from diarena.run.trials import Trials
from diarena.stages import checks
from diarena.stages.classification import Model
from diarena.statistics import CONFIDENT
from diarena.threads import using_threads

_TRAINING_TARGETS = (30_000, 100_000)  # between these, a tenth of the library
_MOBILITY_SAMPLE, _MOBILITY_HITS = 3000, 500  # a first trial, and the hits that end its growth
_MOBILITY_Q_VALUE = 0.02


class NothingToSearch(InputError):
    """The library and the run do not overlap. The caller puts their names before the message."""


def search_run(
    space: SearchSpace,
    run: Run | ChromatogramRun,
    recipe: Recipe,
    threads: int,
    clock: Clock | None = None,
    shared: Calibration | None = None,
) -> RunResult:
    """Every precursor's chosen peak, with its scores, error rates and quantities.

    Tolerances and peak width are those of `shared`, if it is given.
    """
    clock = clock or Clock()
    with using_threads(threads), collected_warnings() as warnings:
        searcher = Searcher(space, run, recipe, threads, clock)
        check_overlap(searcher)
        if searcher.run is not run:
            log.warning(
                "Ion mobility was collapsed, which costs selectivity: the extraction '%s' does not "
                "use it. Choose one that does, or set extraction.mobility=true if it has that.",
                recipe.names["extraction"][0],
            )
        calibration = calibrate(searcher)
        if shared:
            names = ("ms2_tolerance", "ms1_tolerance", "ms2_scatter", "ms1_scatter", "peak_width")
            calibration = calibration.replace(**{name: getattr(shared, name) for name in names})
        chosen = searcher.with_joint_scores(choose_peaks(searcher, calibration), calibration)
        release_freed_memory()
        keep = without_conflicts(searcher, chosen, calibration)
        score = final_scores(searcher, chosen, calibration, keep)
        rates = error_rates(searcher, chosen.row, score)
        release_freed_memory()
        result = quantify_run(searcher, chosen, calibration, score, rates)
    return replace(result, warnings=tuple(warnings))


def calibrate(searcher: Searcher) -> Calibration:
    name = searcher.recipe.names["calibration"][0]
    with searcher.clock.whole_stage("calibration"), checks.blamed("calibration", name):
        calibration = searcher.recipe.calibration.calibrate(trials := Trials(searcher))
        checks.require_type(calibration, Calibration)
        if trials.has("mobility") and not calibration.mobility:
            calibration = _with_mobility(calibration, trials)
    log.info("%s: %s", searcher.run.name, calibration.summary())
    return calibration


def _with_mobility(calibration: Calibration, trials: Trials) -> Calibration:
    size = _MOBILITY_SAMPLE
    while True:
        hits = trials.search(calibration, size).targets_at(_MOBILITY_Q_VALUE)
        if len(hits) >= _MOBILITY_HITS or size >= trials.targets:
            break
        size *= 4
    if not (mobility := fit_mobility(hits)):
        log.warning("Too few hits to calibrate ion mobility: its whole range is searched.")
    return calibration.replace(mobility=mobility)


def training_rows(searcher: Searcher) -> Ints:
    return searcher.sample(int(np.clip(searcher.targets // 10, *_TRAINING_TARGETS)))


def choose_peaks(searcher: Searcher, calibration: Calibration) -> Candidates:
    """Choose each precursor's best peak.

    The model is trained on all candidates of a bounded sample. Of the other precursors only the
    best peak is kept, batch by batch, which bounds the memory.
    """
    sample = training_rows(searcher)
    training = searcher.candidates(sample, calibration, "searching")
    model = searcher.learn(training)
    parts = [searcher.choose(training, model)]
    del training
    if len(rest := searcher.rows[~np.isin(searcher.rows, sample)]):
        parts.append(searcher.candidates(rest, calibration, "searching", model))
    chosen = Candidates.concat(parts)
    del parts
    return translate_peaks(searcher, chosen, calibration, model)


def translate_peaks(
    searcher: Searcher, chosen: Candidates, calibration: Calibration, model: Model
) -> Candidates:
    """Sort the chosen peaks by m/z, and apply peak translation if the recipe asks for it."""
    if not len(chosen):
        log.warning(
            "Peak detection found no candidate at %s. If the sample is no blank, check the library "
            "and the tolerance: an ion trap needs about --set calibration.ms2_tolerance=0.4Da.",
            calibration.ms2_tolerance,
        )
    chosen = searcher.in_mz_order(chosen)
    if not (searcher.recipe.search.peak_translation and len(chosen)):
        return chosen
    rows, space = searcher.rows, searcher.space
    with searcher.stage("peak_translation"):
        peaks = searcher.chosen_peaks(chosen, calibration, rows)
        translator = searcher.recipe.peak_translation
        minutes = translator.translate(peaks, searcher.labels(rows), space.elution_group[rows])
        again = np.isfinite(checks.shaped(minutes, rows.shape, "the minutes", np.float64))
    found = searcher.candidates(rows[again], calibration, "translating", model, minutes[again])
    unmoved = chosen.take(~np.isin(chosen.row, found.row))
    return searcher.in_mz_order(Candidates.concat([unmoved, found]))


def _has_both_labels(searcher: Searcher, chosen: Candidates) -> bool:
    decoy = searcher.space.decoy[chosen.row]
    return bool(decoy.any() and not decoy.all())


def without_conflicts(searcher: Searcher, chosen: Candidates, calibration: Calibration) -> Bools:
    if not _has_both_labels(searcher, chosen):
        return np.ones(len(chosen), bool)
    with searcher.stage("conflicts"):
        peaks = searcher.chosen_peaks(chosen, calibration, searcher.rows)
        keep = searcher.recipe.conflicts.resolve(peaks)
        return checks.shaped(keep, (len(chosen),), "the answer", np.bool_)


def final_scores(
    searcher: Searcher, chosen: Candidates, calibration: Calibration, keep: Bools
) -> Floats:
    """Run the classifier's second step. A rejected peak gets -inf."""
    recipe, kept = searcher.recipe, chosen if keep.all() else chosen.take(keep)
    score = np.where(keep, chosen.score.astype(np.float64), -np.inf)
    if _has_both_labels(searcher, chosen):
        with searcher.stage("classification"):
            scores, labels = searcher.scores(kept), searcher.labels(kept.row)
            rescore = recipe.classification.rescore
            peaks = partial(searcher.chosen_peaks, kept, calibration, searcher.rows)
            more = checks.asked_for(rescore, 4, chosen=peaks)
            final = rescore(scores, labels, kept.score, recipe.seed, **more)
            score[keep] = checks.checked_final_score(final, len(kept))
    return score


def quantify_run(
    searcher: Searcher,
    chosen: Candidates,
    calibration: Calibration,
    score: Floats,
    rates: ErrorRates,
) -> RunResult:
    decoys = int((searcher.space.decoy & ~searcher.space.carried)[searcher.rows].sum())
    peaks = peak_table(searcher, chosen, calibration, score, rates)
    facts = {"targets": searcher.targets, "decoys": decoys, **_run_facts(searcher)}
    if rates.decoy_weight != 1:
        facts["decoy_weight"] = rates.decoy_weight
    if isinstance(searcher.run, Run) and searcher.run.windows[0].voltage is not None:
        facts["voltage_calls"] = _voltage_calls(searcher.run, peaks)
    if faults := _faults(searcher, peaks):
        facts["faults"] = faults
    for fault in faults:
        log.warning("%s", fault)
    return RunResult(
        name=searcher.run.name,
        peaks=peaks,
        calibration=calibration,
        scores=searcher.all_columns,
        facts=facts,
        stages=searcher.clock.stages,
    )


def check_overlap(searcher: Searcher) -> None:
    if searcher.targets:
        return
    mz, windows = searcher.space.library.precursors["mz"], searcher.source.axes.isolation
    seen = f"{windows.min():.1f} to {windows.max():.1f}" if len(windows) else "nothing"
    raise NothingToSearch(
        f"share no m/z range: the library's precursors span {mz.min():.1f} "
        f"to {mz.max():.1f}, the run isolates {seen}, and no precursor there has three fragments "
        "that the run can show. Use a library for this kind of sample and method."
    )


def _faults(searcher: Searcher, peaks: pa.Table) -> list[str]:
    row, rt, q_value = (peaks[name].to_numpy() for name in ("precursor", "rt", "q_value"))
    called = (q_value <= CONFIDENT) & ~searcher.space.decoy[row]
    library_rt = searcher.space.library.precursors["rt"].to_numpy()
    return [
        *(acquisition_faults(searcher.run) if isinstance(searcher.run, Run) else ()),
        *library_rt_faults(library_rt[row[called]], rt[called], library_rt[searcher.rows]),
    ]


def _voltage_calls(run: Run, peaks: pa.Table) -> list[tuple[float, int]]:
    """Each voltage, and how many confident targets have their peak at it."""
    scan, decoy, q_value = (peaks[name].to_numpy() for name in ("scan", "decoy", "q_value"))
    called, calls = scan[~decoy & (q_value <= CONFIDENT)], []
    for voltage in sorted({window.voltage or 0.0 for window in run.windows}):
        own = np.concatenate([w.scan for w in run.windows if w.voltage == voltage])
        calls.append((voltage, int(np.isin(called, own).sum())))
    return calls


def _run_facts(searcher: Searcher) -> dict[str, Any]:
    run, axes = searcher.run, searcher.source.axes
    facts: dict[str, Any] = {
        "rt_range": list(axes.rt_range),
        "spacing": float(np.median(axes.spacing)),
    }
    if isinstance(run, Run):
        facts["spectra"] = run.spectra
        facts["windows"] = [[window.low, window.high] for window in run.windows]
        if run.has_mobility:
            facts["mobility_ranges"] = [window.mobility_range for window in run.windows]
        facts["ms1_signal"] = float(run.ms1.intensity.sum(dtype=np.float64)) if run.ms1 else 0.0
        facts["ms2_signal"] = float(sum(w.intensity.sum(dtype=np.float64) for w in run.windows))
    return facts
