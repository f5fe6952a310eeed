"""The engines of a consensus on one run: one calibration, and each scores the others' peaks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.data.calibration import Calibration
from diarena.data.run import ChromatogramRun, Run
from diarena.recipe.recipe import Recipe
from diarena.run.clock import Clock
from diarena.run.run_result import RunResult
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Candidates, Searcher
from diarena.run.trials import Trials
from diarena.stages.calibration import Calibrator
from diarena.statistics import decoy_q_values
from diarena.threads import using_threads

_MOST_Q_VALUE = 0.5  # worse peaks are mostly chance, and are not worth a second opinion
_LEAST_PEAKS = 2000  # but this many of the best always are, since they cost little
_SAME_APEX = 0.5  # peak widths within which an engine's own scores serve for another's peak


def cross_column(engine: str, score: str) -> str:
    """The column of a peak table with what another engine's scorer says of those peaks."""
    return f"cross.{engine}.{score}"


class _Taken(Calibrator):
    calibration: Calibration

    def calibrate(self, trials: Trials) -> Calibration:
        return self.calibration


def with_calibration_of(result: RunResult, recipe: Recipe) -> Recipe:
    assert result.calibration
    return replace(recipe, calibration=_Taken(calibration=result.calibration))


def cross_scored(
    space: SearchSpace,
    run: Run | ChromatogramRun,
    engines: Mapping[str, Recipe],
    results: Mapping[str, RunResult],
    threads: int,
) -> list[RunResult]:
    """Add to each engine's peaks the scores of the other engines, where those chose otherwise."""
    tables = {name: result.peaks for name, result in results.items()}
    for name, recipe in engines.items():
        searcher = Searcher(space, run, recipe, threads, Clock())
        for other in engines:
            if other != name:
                with using_threads(threads):
                    scores = _scores(searcher, results[name], results[other])
                for column, values in zip(searcher.columns, scores.T, strict=False):
                    tables[other] = tables[other].append_column(
                        cross_column(name, column.name), [values]
                    )
    return [replace(result, peaks=tables[name]) for name, result in results.items()]


def _scores(searcher: Searcher, own: RunResult, other: RunResult) -> Floats:
    """[peaks of `other`, scores]; NaN for a poor peak, and for one that `own` has too."""
    assert own.calibration
    row, rt, start, stop = (
        other.peaks[name].to_numpy() for name in ("precursor", "rt", "rt_start", "rt_stop")
    )
    own_rt, own_evidence = np.full((2, len(searcher.space)), np.nan, np.float32)
    own_rt[own.peaks["precursor"].to_numpy()] = own.peaks["rt"].to_numpy()
    own_evidence[own.peaks["precursor"].to_numpy()] = own.peaks["evidence"].to_numpy()
    peaks = _plausible(other)
    peaks = peaks[~(abs(own_rt[row] - rt)[peaks] <= _SAME_APEX * own.calibration.peak_width)]
    if not len(peaks):
        return np.zeros((len(row), 0), np.float32)
    peaks = peaks[np.argsort(np.argsort(searcher.space.order)[row[peaks]])]  # as batches are made
    searcher.keep_to_scans(row[peaks], other.peaks["scan"].to_numpy()[peaks])
    batch = searcher.batch(row[peaks], own.calibration)
    # The stored times are rounded, and must not fall just after their points.
    first, apex, last = (
        np.minimum(batch.point_at(times[peaks] - batch.spacing / 100), batch.points - 1)
        for times in (start, rt, stop)
    )
    # Scorers compare a peak with the best evidence of their own detector.
    evidence, unscored = np.nan_to_num(own_evidence[row[peaks]]), np.zeros(len(peaks), np.float32)
    borders = np.minimum(first, apex), np.maximum(last, apex) + 1
    found = Candidates(row[peaks], apex, *borders, evidence, unscored, unscored)
    if batch.has("mobility") and "mobility" in other.peaks.column_names:
        found = replace(found, mobility=other.peaks["mobility"].to_numpy()[peaks])
    values = searcher.scored(found, own.calibration).values
    scores = np.full((len(row), values.shape[1]), np.nan, np.float32)
    scores[peaks] = values
    return scores


def _plausible(result: RunResult) -> Ints:
    """The peaks above one cut of the score that chose them, targets and decoys alike."""
    score, decoy = (result.peaks[name].to_numpy() for name in ("selection_score", "decoy"))
    ratio = max(result.facts["decoys"], 1) / result.facts["targets"]
    count = max((decoy_q_values(score, decoy, ratio) <= _MOST_Q_VALUE).sum(), _LEAST_PEAKS)
    return np.flatnonzero(score >= np.sort(score)[-count:].min(initial=np.inf))
