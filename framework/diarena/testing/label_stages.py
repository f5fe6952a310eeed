"""Inputs and checks for the stages that make decoys, or know which precursors are decoys."""

from dataclasses import replace

import numpy as np

from diarena.data import calibration
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.data.peaks import Labels
from diarena.data.scores import ErrorRates, Scores
from diarena.run.search import calibrate
from diarena.run.searcher import by_main_score
from diarena.stages import checks
from diarena.stages.batch import ChosenPeaks
from diarena.stages.checks import require
from diarena.stages.classification import Model
from diarena.statistics import decoy_q_values
from diarena.testing import examples
from diarena.testing.subject import (
    BATCH_FAULT,
    Arguments,
    Subject,
    require_honest,
    require_sensitive,
    same,
)


class Decoys(Subject):
    def call(self, targets: Library) -> tuple[Library, Ints]:
        decoys, partner = self.recipe.decoys.generate(targets, 0)
        checks.check_decoys(targets, decoys, partner)
        return decoys, partner

    def usual(self) -> Arguments:
        return (examples.sample().library,)

    def single(self) -> list[Arguments]:
        return [(examples.sample().library.take(slice(1)),)]

    def known_answer(self) -> None:
        targets = examples.sample().library
        decoys, partner = self.call(targets)
        require(len(decoys), "it made no decoys. Make about one for each target.")
        own, theirs = (
            (ions.intensity, ions.series, ions.number)
            for ions in (decoys.fragments, targets.take(partner).fragments)
        )
        require(same(own, theirs), "keep each intensity on its target's ion type and number.")

    def entrapment(self) -> None:
        example = examples.sample(1500, present=0.3)
        searcher = self.searcher(example)
        found = searcher.candidates(searcher.rows, examples.CALIBRATION, "")
        chosen = searcher.choose(found, by_main_score)
        decoy = searcher.space.decoy[chosen.row]
        is_true = ~decoy & (example.amount[searcher.space.library.pairs[chosen.row]] > 0)
        q_value = decoy_q_values(chosen.score, decoy, searcher.decoy_ratio(searcher.rows))
        require_honest(q_value, decoy, is_true)
        require_sensitive(q_value, decoy, is_true)


class Calibration(Subject):
    def call(self, example: examples.Sample) -> calibration.Calibration:
        return calibrate(self.searcher(example))

    def usual(self) -> Arguments:
        return (examples.sample(),)

    def single(self) -> list[Arguments]:
        return [(examples.sample(60, 6, False),)]

    def all_zero(self) -> list[Arguments]:
        return [(examples.silent(examples.sample()),), (examples.sample(present=0),)]

    def known_answer(self) -> None:
        example, mz = examples.sample(), np.array([700.0])
        found = self.call(example)
        off = abs(found.ms2_mass.ppm(mz, 1.0) - examples.PPM_OFFSET) * mz * 1e-6
        require(off < found.ms2_tolerance.at(mz), "the ions lie outside its tolerance. Widen it.")
        if found.rt_map:
            minutes = found.rt_map.to_minutes(example.library.precursors["rt"].to_numpy())
            require(
                np.median(np.abs(minutes - example.rt)) < 3 * examples.CYCLE,
                "the RT map misses the run's peptides. Map library RT to minutes.",
            )


class Classification(Subject):
    def call(self, scores: Scores, labels: Labels) -> Floats:
        score = self._scored(self._model(scores, labels), scores, labels.peptide)
        final = self.recipe.classification.rescore(scores, labels, score, 0)
        return checks.checked_final_score(final, len(scores))

    def _model(self, scores: Scores, labels: Labels) -> Model:
        return checks.checked_model(self.recipe.classification.select(scores, labels, 0))

    def _scored(self, model: Model, scores: Scores, peptide: Ints) -> Floats:
        return checks.finite(model(scores, peptide), (len(scores),), "the model's scores")

    def usual(self) -> Arguments:
        return examples.scored_peaks(0, 600, 2500)[:2]

    def empty(self) -> list[Arguments]:
        """No true peak. A classifier is never asked without both targets and decoys."""
        return [examples.scored_peaks(1, 0, 300)[:2]]

    def single(self) -> list[Arguments]:
        """One pair, one score, and a few hits."""
        sizes = ((1, 1, 6), (0, 4, 1), (10, 25, 6))
        return [examples.scored_peaks(1, *size)[:2] for size in sizes]

    def all_zero(self) -> list[Arguments]:
        scores, labels, _ = examples.scored_peaks(1, 0, 300)
        return [(replace(scores, values=0 * scores.values), labels)]

    def any_batch_size(self) -> None:
        scores, labels = self.usual()
        model = self._model(scores, labels)
        whole = self._scored(model, scores, labels.peptide)
        for rows in (slice(1), slice(3, 10)):
            part = self._scored(model, scores.take(rows), labels.peptide[rows])
            require(same(part, whole[rows], 1e-4), BATCH_FAULT)

    def known_answer(self) -> None:
        scores, labels, is_true = examples.scored_peaks(0, 600, 2500)
        q_value = decoy_q_values(self.call(scores, labels), labels.decoy)
        require_sensitive(q_value, labels.decoy, is_true)

    def entrapment(self) -> None:
        scores, labels, is_true = examples.scored_peaks(0, 600, 2500)
        q_value = decoy_q_values(self.call(scores, labels), labels.decoy)
        require_honest(q_value, labels.decoy, is_true)
        for scores, labels in (examples.scored_peaks(1, 0, 1000, 40)[:2], *self.all_zero()):
            require(
                decoy_q_values(self.call(scores, labels), labels.decoy).min() > 0.01,
                "it makes calls on a blank. Score only what it was not trained on.",
            )


class Conflicts(Subject):
    def call(self, chosen: ChosenPeaks) -> Bools:
        keep = self.recipe.conflicts.resolve(chosen)
        return checks.shaped(keep, (len(chosen),), "the answer", np.bool_)

    def _chosen(self, example: examples.Sample) -> ChosenPeaks:
        searcher = self.searcher(example)
        found = searcher.candidates(searcher.rows, examples.CALIBRATION, "")
        best = searcher.choose(found, by_main_score)
        return searcher.chosen_peaks(best, examples.CALIBRATION, searcher.rows)

    def usual(self) -> Arguments:
        return (self._chosen(examples.sample()),)

    def single(self) -> list[Arguments]:
        short = self._chosen(examples.sample(60, 6, False))
        return [(short,), (short.take(slice(1)),)]

    def known_answer(self) -> None:
        (chosen,) = self.usual()
        kept = self.call(chosen)[~chosen.labels.decoy].mean()
        require(kept > 0.8, "it removes peaks that share nothing. Return True for those that stay.")

    def entrapment(self) -> None:
        """The same peaks under opposite labels, with so many decoys that all are plausible."""
        (chosen,) = self.usual()
        even = np.arange(len(chosen)) % 2 == 0
        first, second = (
            self.call(replace(chosen, labels=replace(chosen.labels, decoy=half), decoy_ratio=100.0))
            for half in (even, ~even)
        )
        require(
            np.where(even, first, second).sum() >= np.where(even, second, first).sum(),
            "it removes decoys more readily than targets. Treat both alike.",
        )


class Fdr(Subject):
    def call(self, score: Floats, decoy: Bools, ratio: float = 1.0) -> ErrorRates:
        rates = self.recipe.fdr.estimate(score, decoy, ratio)
        checks.check_error_rates(rates, len(score))
        return ErrorRates(rates.q_value, rates.pep)

    def _mixture(self) -> tuple[Floats, Labels, Bools]:
        scores, labels, is_true = examples.scored_peaks(0, 4000, 12_000)
        return scores.values[:, :3].sum(axis=1, dtype=np.float64), labels, is_true

    def _blank(self, pairs: int, scale: float = 1.0) -> Arguments:
        scores, labels, _ = examples.scored_peaks(1, 0, pairs)
        return scores.main.astype(np.float64) * scale, labels.decoy

    def usual(self) -> Arguments:
        score, labels, _ = self._mixture()
        return score, labels.decoy

    def empty(self) -> list[Arguments]:
        return [self._blank(0)]

    def single(self) -> list[Arguments]:
        return [self._blank(1), *((np.ones(1), np.array([decoy])) for decoy in (False, True))]

    def all_zero(self) -> list[Arguments]:
        return [self._blank(3000, 0)]

    def known_answer(self) -> None:
        score, labels, is_true = self._mixture()
        score = np.where(score < -2, -np.inf, score.round(1))
        q_value, order = self.call(score, labels.decoy).q_value, np.argsort(-score, kind="stable")
        steps, tied = np.diff(q_value[order]), score[order][1:] == score[order][:-1]
        require(not steps[tied].any(), "equal scores must have one q-value. Count at their end.")
        require((steps >= -1e-12).all(), "q must not fall with the score. Take a running minimum.")
        require((q_value[np.isneginf(score)] == 1).all(), "give a score of -inf a q-value of 1.")
        require_sensitive(q_value, labels.decoy, is_true)

    def entrapment(self) -> None:
        score, labels, is_true = self._mixture()
        decoy = labels.decoy
        for values in (score, np.where(~decoy & (score < 0), -np.inf, score)):
            require_honest(self.call(values, decoy).q_value, decoy, is_true)
        fewer = ~decoy | (labels.pair % 3 == 0)
        q_value = self.call(score[fewer], decoy[fewer], 1 / 3).q_value
        require_honest(q_value, decoy[fewer], is_true[fewer])
        for score, decoy in (self._blank(3000), self._blank(3000, 0), self._blank(25)):
            require(
                self.call(score, decoy).q_value[~decoy].min() > 0.01,
                "it makes calls on a blank, or on tied scores. Add one to the decoys.",
            )
