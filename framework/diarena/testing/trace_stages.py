"""Inputs and checks for the stages that read traces and see no labels."""

from dataclasses import replace
from typing import Any

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.chromatograms import Request
from diarena.data.peaks import Peaks
from diarena.data.quantities import Quantities
from diarena.data.scores import Scores
from diarena.data.window import Window
from diarena.run.searcher import Searcher
from diarena.stages import checks
from diarena.stages.batch import Batch
from diarena.stages.checks import require
from diarena.statistics import best_per_group
from diarena.testing import examples
from diarena.testing.subject import BATCH_FAULT, Arguments, Subject, require_blind, same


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
        """One precursor; a run of one cycle; and one of six cycles without MS1."""
        one = self.batch(examples.sample(60)).take(slice(1))
        short = (examples.sample(60, 1), examples.sample(60, 6, False))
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


def _entrapments(subject: Subject) -> tuple[Searcher, Ints]:
    """The absent targets of a crowded run, and their decoys."""
    example = examples.sample(1500, present=0.3)
    searcher = subject.searcher(example)
    return searcher, searcher.rows[example.amount[searcher.space.library.pairs[searcher.rows]] == 0]


def _require_blind_detection(subject: Subject, what: str) -> None:
    searcher, rows = _entrapments(subject)
    evidence = searcher.best_evidence(examples.CALIBRATION)[np.isin(searcher.rows, rows)]
    require_blind(evidence, searcher.space.decoy[rows], what)


class Extraction(Subject):
    def call(self, window: Window, request: Request) -> tuple[Floats, Floats | None]:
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

    def entrapment(self) -> None:
        _require_blind_detection(self, "the signal that it extracts")


class PeakDetection(_OnBatches):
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

    def entrapment(self) -> None:
        _require_blind_detection(self, "its evidence")


class Scoring(_OnBatches):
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

    def entrapment(self) -> None:
        searcher, rows = _entrapments(self)
        batch = searcher.batch(rows, examples.CALIBRATION)
        apex = batch.points // 2
        peaks = Peaks.build(np.arange(len(batch)), apex, apex - 3, apex + 4, 0 * apex + 1)
        columns = self.recipe.scoring[0].columns
        for column, values in zip(columns, self.call(batch, peaks).T, strict=True):
            require_blind(values, searcher.space.decoy[rows], f"the score '{column.name}'")


class Quantification(_OnBatches):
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
