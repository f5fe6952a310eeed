"""Inputs and checks for the stages that read traces and see no labels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.calibration import RtMap
from diarena.data.chromatograms import Request
from diarena.data.peaks import Peaks
from diarena.data.quantities import Quantities
from diarena.data.scores import Score, Scores
from diarena.data.window import Window
from diarena.run.searcher import Searcher
from diarena.stages import checks
from diarena.stages.batch import Batch
from diarena.stages.checks import require
from diarena.stages.joint_scoring import RunPeaks
from diarena.stages.quantification import Quantifier
from diarena.statistics import best_per_group
from diarena.testing import examples
from diarena.testing.blindness import Unlabelled
from diarena.testing.subject import BATCH_FAULT, Arguments, Subject, same


class _OnBatches(Subject):
    def arguments(self, batch: Batch) -> Arguments:
        return batch, _any_peaks(batch)

    def batch(self, example: examples.Sample) -> Batch:
        searcher = self.searcher(example)
        return searcher.batch(searcher.rows, examples.CALIBRATION)

    def usual(self) -> Arguments:
        return self.arguments(self.batch(examples.sample()))

    def empty(self) -> list[Arguments]:
        return [self.arguments(self.batch(examples.sample(60)).take(slice(0)))]

    def single(self) -> list[Arguments]:
        """One precursor; a run of one cycle; one of six cycles without MS1; one with mobility."""
        one = self.batch(examples.sample(60)).take(slice(1))
        short: tuple[examples.Sample, ...] = (examples.sample(60, 1), examples.sample(60, 6, False))
        short += (examples.sample(60, 6, mobility=True),)
        return [self.arguments(batch) for batch in (one, *map(self.batch, short))]

    def all_zero(self) -> list[Arguments]:
        return [self.arguments(self.batch(examples.silent(examples.sample(60))))]

    def any_batch_size(self) -> None:
        for example in (examples.sample(60), examples.sample(60, 6, False)):
            batch = self.batch(example)
            peaks = _any_peaks(batch)
            whole = self.comparable(self.call(batch, peaks))
            for row in range(0, len(batch), 20):
                single, own_peaks, own = _alone(batch, peaks, row)
                alone = self.comparable(self.call(single, own_peaks))
                require(same(alone, whole[own], 1e-3), BATCH_FAULT)

    def comparable(self, result: Any) -> Floats:
        return result

    def true_peaks(self) -> tuple[Batch, Peaks, Floats]:
        """The true peak of each target, and its amount: 0 for an absent one."""
        example = examples.sample()
        batch = self.searcher(example).batch(np.arange(len(example.library)), examples.CALIBRATION)
        apex = np.round(example.rt / examples.CYCLE)
        peaks = Peaks.build(np.arange(len(apex)), apex, apex - 3, apex + 4, 0 * apex + 1)
        return batch, peaks, example.amount


def _any_peaks(batch: Batch) -> Peaks:
    """As any detector might give them: wide, a single point, and at both ends of the run."""
    rows = np.repeat(np.arange(len(batch)), 3)
    points = batch.points[rows]
    apex = (points - 1) * np.tile([0, 1, 2], len(batch)) // 2
    reach = rows % 3 * 4
    start, stop = np.maximum(apex - reach, 0), np.minimum(apex + reach + 1, points)
    return Peaks.build(rows, apex, start, stop, rows % 5 - 1)


def _alone(batch: Batch, peaks: Peaks, row: int) -> tuple[Batch, Peaks, Bools]:
    own = peaks.precursor == row
    own_peaks = replace(peaks.take(own), precursor=np.zeros(own.sum(), np.int32))
    return batch.take(np.array([row])), own_peaks, own


def _named(columns: Sequence[Score], values: Floats) -> dict[str, Floats]:
    return {f"the score '{c.name}'": own for c, own in zip(columns, values.T, strict=True)}


def _peaks_at(batch: Batch, apex: Ints) -> Peaks:
    start, stop = np.maximum(apex - 3, 0), np.minimum(apex + 4, batch.points)
    return Peaks.build(np.arange(len(batch)), apex, start, stop, 0 * apex + 1)


class Extraction(Unlabelled):
    blind_to_sequences = None  # type: ignore[assignment]  # it sees none

    def call(self, window: Window, request: Request) -> tuple[Any, ...]:
        return checks.checked_traces(request, self.recipe.extraction.extract(window, request))

    def usual(self) -> Arguments:
        example = examples.sample()
        mz = example.library.fragments.mz.reshape(len(example.library), -1).copy()
        rows = np.arange(len(mz), dtype=np.int32)
        request = Request(mz, mz * np.float32(25e-6), rows % 20, 60 - rows % 7, 60, True)
        return example.run.windows[0], request

    def _part(self, rows: slice, ions: slice = slice(None)) -> Arguments:
        window, whole = self.usual()
        mz, tolerance = whole.mz[rows, ions].copy(), whole.tolerance[rows, ions].copy()
        return window, Request(mz, tolerance, whole.first[rows], whole.length[rows], 60, True)

    def empty(self) -> list[Arguments]:
        return [self._part(slice(0)), self._part(slice(3), slice(0))]

    def single(self) -> list[Arguments]:
        window, request = self._part(slice(1), slice(1))
        return [(window, replace(request, length=np.ones(1, np.int32), width=1, observed=False))]

    def all_zero(self) -> list[Arguments]:
        window, request = self.usual()
        silent = examples.silent(examples.sample()).run.windows[0]
        return [(silent, request), (window, replace(request, mz=0 * request.mz))]

    def any_batch_size(self) -> None:
        intensity, observed = self.call(*self.usual())
        assert observed is not None
        for rows in (slice(1), slice(7, 90)):
            alone = self.call(*self._part(rows))
            require(same(alone, (intensity[rows], observed[rows]), 1e-4), BATCH_FAULT)

    def known_answer(self) -> None:
        window = examples.sample().run.windows[0]
        known, _ = window.centroids(20)
        mz = np.tile(np.array([known[len(known) // 2], 0, 5000], np.float32), (3, 1))
        first, length = np.array([[18, 20, len(window)], [5, 1, 0]], np.int32)
        found, seen = self.call(window, Request(mz, 0 * mz + 0.002, first, length, 6, True))
        assert seen is not None
        require(found[0, 0, 2] == found[1, 0, 0] > 0, "column j must be the spectrum first + j.")
        require(abs(seen[0, 0, 2] - mz[0, 0]) <= 0.002, "give the m/z of what was found.")
        require(not found[:, 1:].any(), "give 0 for an ion of m/z 0, and outside the spectra.")
        require(not (found[1, :, 1:].any() or found[2].any()), "give 0 beyond a row's length.")
        require(((found > 0) == (seen > 0)).all(), "give an m/z just where there is signal.")
        if self.recipe.extraction.uses_mobility:
            self._known_mobility()

    def _known_mobility(self) -> None:
        spectrum = np.zeros(1), np.zeros(1, int), np.array([0, 2])
        centroids = np.full(2, 500.0), np.array([10.0, 90.0]), np.array([0.8, 1.0])
        window = Window.from_spectra(400, 420, *spectrum, *centroids)
        mz, (first, length) = np.full((2, 1), 500, np.float32), np.array([[0, 0], [1, 1]], np.int32)
        ranges = np.array([[0.75, 0.85], [0.88, 0.92]], np.float32)
        request = Request(mz, 0 * mz + 0.01, first, length, 1, True, ranges)
        found, _, seen = (values.ravel() for values in self.call(window, request))
        require(0 < found[0] <= 10 and not found[1], "keep to each row's mobility_range.")
        require(np.allclose(seen, [0.8, 0]), "give the 1/K0 of what was found, and else 0.")
        self.call(window, replace(request, observed=False))

    def values(self, searcher: Searcher, example: examples.Sample) -> dict[str, Floats]:
        return {"the signal that it extracts": searcher.best_evidence(examples.CALIBRATION)}


class PeakDetection(_OnBatches, Unlabelled):
    def call(self, batch: Batch) -> Peaks:
        return checks.checked_peaks(batch, self.recipe.peak_detection.detect(batch))

    def arguments(self, batch: Batch) -> Arguments:
        return (batch,)

    def any_batch_size(self) -> None:
        for example in (examples.sample(60), examples.sample(60, 6, False)):
            batch = self.batch(example)
            rows = np.arange(len(batch))
            batch.first, batch.stop = batch.points * (rows % 3) // 5, batch.points * 3 // 4 + 1
            peaks = self.call(batch)
            for row in range(0, len(batch), 10):
                single, expected, _ = _alone(batch, peaks, row)
                require(same(self.call(single), expected, 1e-4), BATCH_FAULT)

    def known_answer(self) -> None:
        batch, true, amount = self.true_peaks()
        peaks = self.call(batch)
        best = peaks.take(best_per_group(peaks.precursor, peaks.evidence))
        right = (np.abs(best.apex - true.apex[best.precursor]) <= 2) & (amount[best.precursor] > 0)
        require(
            right.sum() > 0.7 * (amount > 0).sum(),
            "the highest evidence misses most clear peaks. Give each apex as a point of the axis, "
            "which is traces.first plus its column.",
        )
        # Above, most precursors have one candidate. Only among noise does the ranking show.
        example = examples.sample(noise=1500)
        rows = np.arange(len(example.library))
        peaks = self.call(self.searcher(example).batch(rows, examples.CALIBRATION))
        off = np.abs(peaks.apex - example.rt[peaks.precursor] / examples.CYCLE)
        present = example.amount[peaks.precursor] > 0
        clear, chance = peaks.evidence[present & (off <= 1)], peaks.evidence[~present]
        require(
            not len(chance) or (len(clear) and np.median(clear) >= np.median(chance)),
            "noise gets more evidence than clear peaks do. Make higher mean better.",
        )

    def values(self, searcher: Searcher, example: examples.Sample) -> dict[str, Floats]:
        return {"its evidence": searcher.best_evidence(examples.CALIBRATION)}


class Scoring(_OnBatches, Unlabelled):
    def call(self, batch: Batch, peaks: Peaks) -> Floats:
        (scorer,) = self.recipe.scoring
        columns = checks.checked_columns(scorer)
        return checks.checked_scores(columns, scorer.score(batch, peaks), len(peaks))

    def known_answer(self) -> None:
        batch, peaks, amount = self.true_peaks()
        main = Scores(self.recipe.scoring[0].columns, self.call(batch, peaks)).main
        require(
            np.median(main[amount > 0]) > np.median(main[amount == 0]),
            "the first column must be better for true peaks. Check its direction, or put another "
            "first.",
        )

    def values(self, searcher: Searcher, example: examples.Sample) -> dict[str, Floats]:
        batch = searcher.batch(searcher.rows, examples.CALIBRATION)
        values = self.call(batch, _peaks_at(batch, batch.points // 2))
        return _named(self.recipe.scoring[0].columns, values)


class JointScoring(Unlabelled):
    def call(self, chosen: RunPeaks) -> Floats:
        (scorer,) = self.recipe.joint_scoring
        columns = checks.checked_columns(scorer, may_be_empty=True)
        return checks.checked_scores(columns, scorer.score(chosen), len(chosen))

    def _chosen(
        self, searcher: Searcher, example: examples.Sample, count: int | None = None
    ) -> RunPeaks:
        """Present targets at their apex and with high scores; all others anywhere."""
        rows, rng = searcher.rows[:count], np.random.default_rng(0)
        end = max(searcher.source.axes.rt_range[1], examples.CYCLE)
        rt_map = RtMap(library=(0, 100), minutes=(0.1 * end, 0.9 * end))
        batch = searcher.batch(rows, examples.CALIBRATION.replace(rt_map=rt_map))
        target = searcher.space.library.pairs[rows]
        is_true = ~searcher.space.decoy[rows] & (example.amount[target] > 0)
        apex = np.where(is_true, example.rt[target] // examples.CYCLE, rng.integers(batch.points))
        score = (rng.normal(size=len(rows)) + 4 * is_true).astype(np.float32)
        peaks = _peaks_at(batch, apex.clip(0, batch.points - 1))
        return RunPeaks(
            batch, peaks, score, np.unique(searcher.space.pair[rows], return_inverse=True)[1]
        )

    def _arguments(self, example: examples.Sample, count: int | None = None) -> Arguments:
        return (self._chosen(self.searcher(example), example, count),)

    def usual(self) -> Arguments:
        return self._arguments(examples.sample())

    def single(self) -> list[Arguments]:
        short = examples.sample(60, 6, False)
        return [self._arguments(short), self._arguments(short, 1)]

    def all_zero(self) -> list[Arguments]:
        return [self._arguments(examples.silent(examples.sample(60)))]

    def values(self, searcher: Searcher, example: examples.Sample) -> dict[str, Floats]:
        values = self.call(self._chosen(searcher, example))
        return _named(self.recipe.joint_scoring[0].columns, values)


class Quantification(_OnBatches):
    def unchecked(self) -> str | None:
        if type(self.recipe.quantification).combine is Quantifier.combine:
            return None
        return "its method combine has no checks. Judge it with: diarena benchmark three-species"

    def call(self, batch: Batch, peaks: Peaks) -> Quantities:
        found = self.recipe.quantification.quantify(batch, peaks)
        checks.check_quantities(batch, peaks, found)
        return found

    def comparable(self, result: Quantities) -> Floats:
        return result.quantity

    def known_answer(self) -> None:
        batch, peaks, amount = self.true_peaks()
        logs = np.log1p([self.call(batch, peaks).quantity[amount > 0], amount[amount > 0]])
        require(
            logs[0].std() > 0 and np.corrcoef(logs)[0, 1] > 0.8,
            "its quantities do not follow the amounts. Sum the signal between a peak's borders.",
        )
