"""A recipe's stages on batches of one run's precursors, on several threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools, Floats, Ints, Table
from diarena.data.calibration import Calibration
from diarena.data.chromatograms import Request
from diarena.data.peaks import Labels, Peaks
from diarena.data.precursors import Precursors
from diarena.data.run import ChromatogramRun, Run
from diarena.data.scores import Score, Scores
from diarena.data.window import Window
from diarena.progress import listening, tracked
from diarena.recipe.recipe import Recipe
from diarena.run.axis_choice import AxisChoice
from diarena.run.chromatogram_source import ChromatogramSource
from diarena.run.clock import Clock
from diarena.run.search_space import MIN_FRAGMENTS, SearchSpace
from diarena.run.spectra_source import SpectraSource
from diarena.stages import checks
from diarena.stages.batch import Batch, ChosenPeaks, TraceSource
from diarena.stages.classification import Model
from diarena.stages.joint_scoring import RunPeaks
from diarena.statistics import best_per_group

T = TypeVar("T")

_POINTS_PER_BATCH = 120_000  # so that a batch's traces stay in the processor's cache
_MOST_PER_BATCH = 2000


@dataclass(frozen=True, eq=False)
class Candidates(Table):
    """Peaks with their scores, across batches. Rows of one precursor are adjacent."""

    row: Ints  # in the search space
    apex: Ints
    start: Ints
    stop: Ints
    evidence: Floats
    values: Floats  # [candidates, Searcher.columns]
    score: Floats  # by the classifier's model, once there is one
    mobility: Floats | None = None  # as in `Peaks`

    def peaks(self) -> Peaks:
        """These rows as `Peaks`, for a batch that has one precursor per row."""
        places = self.apex, self.start, self.stop
        return Peaks.build(np.arange(len(self)), *places, self.evidence, self.mobility)


class Searcher:
    """One run and one library, with the means to take its precursors through the stages."""

    def __init__(
        self,
        space: SearchSpace,
        run: Run | ChromatogramRun,
        recipe: Recipe,
        threads: int,
        clock: Clock,
    ) -> None:
        if isinstance(run, Run) and not recipe.extraction.uses_mobility:
            run = run.collapsed
        self.space, self.run, self.recipe = space, run, recipe
        self.threads, self.clock = threads, clock
        self.source: TraceSource = (
            SpectraSource(run, partial(_extract, recipe, clock, threads))
            if isinstance(run, Run)
            else ChromatogramSource(run)
        )
        library, self._mobility = space.library, None
        if "mobility" in self.source.provides:
            with checks.blamed("mobility_prediction", recipe.names["mobility_prediction"][0]):
                self._mobility = space.mobility(recipe.mobility_prediction, threads)
            library = replace(
                library, precursors=library.precursors.assign(mobility=self._mobility[0])
            )
        self._axis, self._visible = self.source.locate(library)
        several = (
            self.source.alternatives(library) if isinstance(self.source, SpectraSource) else None
        )
        self._choice = None if several is None else AxisChoice(several)
        searchable = (self._axis >= 0) & (space.usable_fragments(self._visible) >= MIN_FRAGMENTS)
        self.rows: Ints = space.order[searchable[space.order]]
        """The precursors that the run can show, by m/z."""
        self._decoy_ratio = self.decoy_ratio(self.rows)
        self._target_pairs = np.sort(space.pair[searchable & ~space.decoy])

        own, joint = ([*_score_columns(recipe, stage)] for stage in ("scoring", "joint_scoring"))
        self.all_columns = (*own, *joint)
        self.columns = tuple(c for c in self.all_columns if c.needs in self.source.provides)
        """Those that the run can give. Only chosen peaks have the last ones, of joint scorers."""

    @property
    def targets(self) -> int:
        return len(self._target_pairs)

    def decoy_ratio(self, rows: Ints) -> float:
        decoy = self.space.decoy[rows]
        return int((decoy & ~self.space.carried[rows]).sum()) / max(int((~decoy).sum()), 1)

    def sample(self, targets: int) -> Ints:
        """The rows of that many random targets and their decoys. Larger samples hold smaller."""
        if targets >= self.targets:
            return self.rows
        return self.rows[self.space.pair[self.rows] < self._target_pairs[targets]]

    def batch(self, rows: Ints, calibration: Calibration) -> Batch:
        """Each precursor at its best voltage and band of mobility, if the run has several."""
        if not self._choice:
            return self._batch_on(rows, self._axis[rows], calibration)

        def detect(own: Ints, axis: Ints) -> tuple[Ints, Batch, Peaks]:
            return self._detect_in(self._batch_on(own, axis, calibration))

        best = self._choice.best(rows, calibration, detect, self._batch_size(calibration))
        return self._batch_on(rows, best, calibration)

    def _batch_on(self, rows: Ints, axis: Ints, calibration: Calibration) -> Batch:
        peptides = partial(self.space.peptides, rows)
        return Batch(self.precursors(rows), calibration, self.source, axis, peptides)

    def keep_to_scans(self, rows: Ints, scans: Ints) -> None:
        """Read these precursors from the windows in which another search found their peaks."""
        if isinstance(self.source, SpectraSource):
            mz = self.space.library.precursors["mz"].to_numpy()[rows]
            axis = self.source.axis_with(mz, scans)
            rows, axis = rows[axis >= 0], axis[axis >= 0]
            self._axis[rows] = axis
            if self._choice:
                self._choice.fix(rows, axis)

    def batch_at(self, chosen: Candidates, calibration: Calibration) -> Batch:
        """A precursor for each of these peaks, whose traces are read at that peak's mobility."""
        batch = self.batch(chosen.row, calibration)
        return batch if chosen.mobility is None else batch.at_mobility(chosen.mobility)

    def labels(self, rows: Ints) -> Labels:
        return self.space.labels(rows, self._decoy_ratio)

    def precursors(self, rows: Ints) -> Precursors:
        precursors = self.space.precursors(rows, self._visible)
        if self._mobility is None:
            return precursors
        mobility, predicted = self._mobility
        return replace(
            precursors, library_mobility=mobility[rows], mobility_predicted=predicted[rows]
        )

    def scores(self, candidates: Candidates) -> Scores:
        return Scores(self.columns[: candidates.values.shape[1]], candidates.values)

    def chosen_peaks(
        self, chosen: Candidates, calibration: Calibration, searched: Ints
    ) -> ChosenPeaks:
        ratio, groups = self.decoy_ratio(searched), self.space.elution_group[chosen.row]
        batch, labels = self.batch_at(chosen, calibration), self.space.labels(chosen.row, ratio)
        forms = self.space.form_group[chosen.row]
        return ChosenPeaks(batch, chosen.peaks(), labels, chosen.score, ratio, groups, forms)

    @contextmanager
    def stage(self, stage: str, index: int = 0, threaded: bool = False) -> Iterator[None]:
        with (
            self.clock.stage(stage, self.threads if threaded else 1),
            checks.blamed(stage, self.recipe.names[stage][index]),
        ):
            yield

    def map_batches(self, work: Callable[[slice], T], count: int, size: int, step: str) -> list[T]:
        """Run `work` on slices of range(count), and on at least one.

        The slices never depend on the number of threads, so neither does the result.
        """
        size = min(size, max(-(-count // 4), 64))  # enough batches to share out a small job
        parts = [slice(start, start + size) for start in range(0, max(count, 1), size)]
        pool = ThreadPoolExecutor(self.threads)
        try:
            return list(tracked(pool.map(work, parts), len(parts), step))
        finally:
            pool.shutdown(cancel_futures=True)

    def candidates(
        self,
        rows: Ints,
        calibration: Calibration,
        step: str,
        model: Model | None = None,
        around: Floats | None = None,
        most: int | None = None,
    ) -> Candidates:
        """Detect and score. With a model, only each precursor's best peak is kept.

        `around` narrows each precursor's span to a peak width about these minutes. With `most`,
        only that many of a precursor's peaks are scored: those with the most evidence.
        """

        def work(part: slice) -> Candidates:
            inside, batch, peaks = self._detect(
                rows[part], calibration, None if around is None else around[part]
            )
            if most is not None:
                peaks = peaks.take(among_best(peaks.precursor, peaks.evidence, most))
            found = _candidates(rows[part][inside], peaks, self._score(batch, peaks))
            return self.choose(found, model, threaded=True) if model else found

        return Candidates.concat(
            self.map_batches(work, len(rows), self._batch_size(calibration), step)
        )

    def detected(self, calibration: Calibration) -> Candidates:
        """The candidates of all of `rows`, without scores."""

        def work(part: slice) -> Candidates:
            inside, _, peaks = self._detect(self.rows[part], calibration)
            return _candidates(
                self.rows[part][inside], peaks, np.zeros((len(peaks), 0), np.float32)
            )

        size = self._batch_size(calibration)
        return Candidates.concat(self.map_batches(work, len(self.rows), size, "detecting"))

    def scored(self, found: Candidates, calibration: Calibration) -> Candidates:
        opens = np.diff(found.row, prepend=-1) != 0
        owner, rows = np.cumsum(opens) - 1, found.row[opens]

        def work(part: slice) -> Floats:
            own = slice(*np.searchsorted(owner, [part.start, part.stop]))
            peaks = replace(
                found.take(own).peaks(), precursor=(owner[own] - part.start).astype(np.int32)
            )
            return self._score(self.batch(rows[part], calibration), peaks)

        parts = self.map_batches(work, len(rows), self._batch_size(calibration), "scoring")
        return replace(found, values=np.concatenate(parts))

    def best_evidence(self, calibration: Calibration) -> Floats:
        """The detector's highest evidence for each of `rows`; -inf without a candidate."""
        best = np.full(len(self.rows), -np.inf, np.float32)

        def work(part: slice) -> None:
            inside, _, peaks = self._detect(self.rows[part], calibration)
            np.maximum.at(best[part], inside[peaks.precursor], peaks.evidence)

        with listening(None):
            self.map_batches(work, len(best), self._batch_size(calibration), "")
        return best

    def _batch_size(self, calibration: Calibration) -> int:
        axes = self.source.axes
        points = float(np.median(np.diff(axes.offsets)))
        if calibration.rt_map and calibration.rt_window:
            points = min(points, 2 * calibration.rt_window / float(np.median(axes.spacing)))
        return int(np.clip(_POINTS_PER_BATCH / (points + 30), 16, _MOST_PER_BATCH))

    def learn(self, candidates: Candidates) -> Model:
        """The classifier's model; the main score if there is nothing to learn from."""
        labels = self.labels(candidates.row)
        if labels.decoy.all() or not labels.decoy.any():
            return by_main_score
        with self.stage("classification"):
            model = self.recipe.classification.select(
                self.scores(candidates), labels, self.recipe.seed
            )
            return checks.checked_model(model)

    def choose(self, candidates: Candidates, model: Model, threaded: bool = False) -> Candidates:
        if not len(candidates):
            return candidates
        with self.stage("classification", threaded=threaded):
            score = model(self.scores(candidates), self.labels(candidates.row).peptide)
            score = checks.finite(score, (len(candidates),), "the model's scores")
        return replace(candidates, score=score).take(best_per_group(candidates.row, score))

    def in_mz_order(self, candidates: Candidates) -> Candidates:
        position = np.empty(len(self.space), np.int64)
        position[self.rows] = np.arange(len(self.rows))
        return candidates.take(np.argsort(position[candidates.row], kind="stable"))

    def _detect(
        self, rows: Ints, calibration: Calibration, around: Floats | None = None
    ) -> tuple[Ints, Batch, Peaks]:
        """Which of the rows have a span inside the run, their batch, and its candidates."""
        with self.clock.stage("extraction", self.threads):
            batch = self.batch(rows, calibration)
            if around is not None:
                batch.first, batch.stop = (
                    batch.point_at(around + side * calibration.peak_width) for side in (-1, 1)
                )
        return self._detect_in(batch)

    def _detect_in(self, batch: Batch) -> tuple[Ints, Batch, Peaks]:
        with self.clock.stage("extraction", self.threads):
            inside = np.flatnonzero(batch.first < batch.stop)
            if len(inside) < len(batch):
                batch = batch.take(inside)
        peaks = Peaks.build([], [], [], [], [])
        if len(batch):
            with self.stage("peak_detection", threaded=True):
                peaks = checks.checked_peaks(batch, self.recipe.peak_detection.detect(batch))
        # All batches of a run must agree in whether their peaks have the column.
        if not batch.has("mobility"):
            peaks = replace(peaks, mobility=None)
        elif peaks.mobility is None:
            peaks = replace(peaks, mobility=np.full(len(peaks), np.nan, np.float32))
        return inside, batch, peaks

    def _score(self, batch: Batch, peaks: Peaks) -> Floats:
        return self._scores_by("scoring", len(peaks), batch, peaks)

    def with_joint_scores(self, chosen: Candidates, calibration: Calibration) -> Candidates:
        if not any(scorer.columns for scorer in self.recipe.joint_scoring):
            return chosen
        # Numbered anew, since a decoy without a target has a higher number than all targets.
        groups = pd.factorize(self.space.elution_group[chosen.row])[0]
        batch = self.batch_at(chosen, calibration)
        forms = pd.factorize(self.space.form_group[chosen.row])[0]
        peaks = RunPeaks(batch, chosen.peaks(), chosen.score, groups, forms)
        joint = self._scores_by("joint_scoring", len(chosen), peaks)
        return replace(chosen, values=np.hstack([chosen.values, joint]))

    def _scores_by(self, stage: str, count: int, *arguments: Any) -> Floats:
        parts = []
        for index, scorer in enumerate(getattr(self.recipe, stage)):
            values = np.zeros((0, len(scorer.columns)), np.float32)
            if count:
                with self.stage(stage, index, threaded=stage == "scoring"):
                    values = checks.checked_scores(scorer.columns, scorer.score(*arguments), count)
            available = [column.needs in self.source.provides for column in scorer.columns]
            parts.append(values if all(available) else np.ascontiguousarray(values[:, available]))
        return parts[0] if len(parts) == 1 else np.hstack(parts)


def among_best(owner: Ints, evidence: Floats, most: int) -> Bools:
    """Which rows are among the `most` of their owner with the highest evidence."""
    order = np.lexsort((-evidence, owner))
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    return rank < most


def _candidates(rows: Ints, peaks: Peaks, values: Floats) -> Candidates:
    unscored = np.zeros(len(peaks), np.float32)
    places = rows[peaks.precursor], peaks.apex, peaks.start, peaks.stop
    return Candidates(*places, peaks.evidence, values, unscored, peaks.mobility)


def _score_columns(recipe: Recipe, stage: str) -> Iterator[Score]:
    scorers = getattr(recipe, stage)
    for name, scorer in zip(recipe.names[stage], scorers, strict=True):
        with checks.blamed(stage, name):
            columns = checks.checked_columns(scorer, may_be_empty=stage == "joint_scoring")
        prefix = "" if stage == "scoring" and len(scorers) == 1 else f"{name}."
        yield from (replace(column, name=prefix + column.name) for column in columns)


def _extract(
    recipe: Recipe, clock: Clock, threads: int, window: Window, request: Request
) -> tuple[Any, ...]:
    """Run the recipe's extractor, and check its answer.

    This is not a method, as that would put the searcher in a reference cycle and keep its run
    alive.
    """
    with (
        clock.stage("extraction", threads),
        checks.blamed("extraction", recipe.names["extraction"][0]),
    ):
        return checks.checked_traces(request, recipe.extraction.extract(window, request))


def by_main_score(scores: Scores, peptide: Ints) -> Floats:
    return scores.main
