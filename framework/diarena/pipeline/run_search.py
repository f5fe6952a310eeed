"""One run through the stages."""

from dataclasses import replace
from typing import Any

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.calibration import Calibration
from diarena.data.run import ChromatogramRun, Run
from diarena.data.scores import ErrorRates
from diarena.errors import InputError
from diarena.log import collected_warnings, log
from diarena.pipeline import contracts
from diarena.pipeline.clock import Clock
from diarena.pipeline.engine import Candidates, Engine
from diarena.pipeline.error_rates import error_rates
from diarena.pipeline.peak_table import peak_table
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.run_result import RunResult
from diarena.pipeline.space import SearchSpace
from diarena.pipeline.stages import Model
from diarena.pipeline.translation import translated
from diarena.pipeline.trials import Trials
from diarena.threads import using_threads

_TRAINING_TARGETS = (30_000, 100_000)  # between these, a tenth of the library


class NothingToSearch(InputError):
    """Its message goes on from the names of the library and the run."""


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
        engine = Engine(space, run, recipe, threads, clock)
        check_overlap(engine)
        calibration = calibrate(engine)
        if shared:
            names = ("ms2_tolerance", "ms1_tolerance", "ms2_scatter", "ms1_scatter", "peak_width")
            calibration = calibration.replace(**{name: getattr(shared, name) for name in names})
        chosen = choose_peaks(engine, calibration)
        score = final_scores(engine, chosen, without_conflicts(engine, chosen, calibration))
        rates = error_rates(engine, chosen.row, score)
        result = quantified(engine, chosen, calibration, score, rates)
    return replace(result, warnings=tuple(warnings))


def calibrate(engine: Engine) -> Calibration:
    name = engine.recipe.names["calibration"][0]
    with engine.clock.whole_stage("calibration"), contracts.blamed("calibration", name):
        calibration = engine.recipe.calibration.calibrate(Trials(engine))
        contracts.require_type(calibration, Calibration)
    log.info("%s: %s", engine.run.name, calibration.summary())
    return calibration


def training_rows(engine: Engine) -> Ints:
    return engine.sample(int(np.clip(engine.targets // 10, *_TRAINING_TARGETS)))


def choose_peaks(engine: Engine, calibration: Calibration) -> Candidates:
    """The model is learnt on a bounded sample; of the rest, only the best peaks are ever held."""
    sample = training_rows(engine)
    training = engine.candidates(sample, calibration, "searching")
    model = engine.learn(training)
    parts = [engine.choose(training, model)]
    del training
    if len(rest := engine.rows[~np.isin(engine.rows, sample)]):
        parts.append(engine.candidates(rest, calibration, "searching", model))
    chosen = Candidates.concat(parts)
    del parts
    return placed(engine, chosen, calibration, model)


def placed(
    engine: Engine, chosen: Candidates, calibration: Calibration, model: Model
) -> Candidates:
    """In order of m/z, and moved to their partners' peaks if the recipe says so."""
    if not len(chosen):
        log.warning(
            "Peak detection found no candidate at %s. If the sample is no blank, check the library "
            "and the tolerance: an ion trap needs about --set calibration.ms2_tolerance=0.4Da.",
            calibration.ms2_tolerance,
        )
    chosen = engine.in_mz_order(chosen)
    if engine.recipe.search.peak_translation and len(chosen):
        chosen = translated(engine, chosen, calibration, model)
    return chosen


def _has_both_labels(engine: Engine, chosen: Candidates) -> bool:
    decoy = engine.space.decoy[chosen.row]
    return bool(decoy.any() and not decoy.all())


def without_conflicts(engine: Engine, chosen: Candidates, calibration: Calibration) -> Bools:
    if not _has_both_labels(engine, chosen):
        return np.ones(len(chosen), bool)
    with engine.stage("conflicts"):
        peaks = engine.chosen_peaks(chosen, calibration, engine.rows)
        keep = engine.recipe.conflicts.resolve(peaks)
        return contracts.shaped(keep, (len(chosen),), "the answer", np.bool_)


def final_scores(engine: Engine, chosen: Candidates, keep: Bools) -> Floats:
    """By the classifier's second step; -inf for a rejected peak."""
    recipe, kept = engine.recipe, chosen if keep.all() else chosen.take(keep)
    score = np.where(keep, chosen.score.astype(np.float64), -np.inf)
    if _has_both_labels(engine, chosen):
        with engine.stage("classification"):
            scores, labels = engine.scores(kept), engine.space.labels(kept.row)
            final = recipe.classification.rescore(scores, labels, kept.score, recipe.seed)
            score[keep] = contracts.checked_final_score(final, len(kept))
    return score


def quantified(
    engine: Engine, chosen: Candidates, calibration: Calibration, score: Floats, rates: ErrorRates
) -> RunResult:
    decoys = int((engine.space.decoy & ~engine.space.carried)[engine.rows].sum())
    return RunResult(
        name=engine.run.name,
        peaks=peak_table(engine, chosen, calibration, score, rates),
        calibration=calibration,
        scores=engine.all_columns,
        facts={"targets": engine.targets, "decoys": decoys, **_run_facts(engine)},
        stages=engine.clock.stages,
    )


def check_overlap(engine: Engine) -> None:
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
