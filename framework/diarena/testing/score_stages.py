"""Inputs and checks for the stages that turn scores into q-values."""

from dataclasses import replace
from functools import partial

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.peaks import Labels, Peaks
from diarena.data.precursors import Precursors
from diarena.data.scores import ErrorRates, Scores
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


class Classification(Subject):
    def call(self, scores: Scores, labels: Labels, is_true: Bools) -> Floats:
        score = self._scored(self._model(scores, labels), scores, labels.peptide)
        rescore = self.recipe.classification.rescore
        more = checks.asked_for(rescore, 4, chosen=partial(self._chosen, labels, is_true, score))
        return checks.checked_final_score(rescore(scores, labels, score, 0, **more), len(scores))

    def _chosen(self, labels: Labels, is_true: Bools, score: Floats) -> ChosenPeaks:
        """A true row gets a present precursor at its apex; any other, an absent one anywhere."""
        example, rng, count = examples.sample(1500), np.random.default_rng(0), len(labels)
        present, absent = (np.flatnonzero((example.amount > 0) == side) for side in (True, False))
        rows = np.where(is_true, rng.choice(present, count), rng.choice(absent, count))
        batch = self.searcher(example).batch(rows, examples.CALIBRATION)
        apex = np.where(
            is_true, np.round(example.rt[rows] / examples.CYCLE), rng.integers(batch.points)
        )
        apex = apex.clip(3, batch.points - 4)
        peaks = Peaks.build(np.arange(count), apex, apex - 3, apex + 4, np.ones(count))
        return ChosenPeaks(batch, peaks, labels, score, labels.decoy_ratio, labels.pair)

    def _model(self, scores: Scores, labels: Labels) -> Model:
        return checks.checked_model(self.recipe.classification.select(scores, labels, 0))

    def _scored(self, model: Model, scores: Scores, peptide: Ints) -> Floats:
        return checks.finite(model(scores, peptide), (len(scores),), "the model's scores")

    def usual(self) -> Arguments:
        return examples.scored_peaks(0, 600, 2500)

    def empty(self) -> list[Arguments]:
        """No true peak. A classifier is never asked without both targets and decoys."""
        return [examples.scored_peaks(1, 0, 300)]

    def single(self) -> list[Arguments]:
        """One pair, one score, and a few hits."""
        sizes = ((1, 1, 6), (0, 4, 1), (10, 25, 6))
        return [examples.scored_peaks(1, *size) for size in sizes]

    def all_zero(self) -> list[Arguments]:
        scores, *rest = examples.scored_peaks(1, 0, 300)
        return [(replace(scores, values=0 * scores.values), *rest)]

    def any_batch_size(self) -> None:
        scores, labels, _ = self.usual()
        model = self._model(scores, labels)
        whole = self._scored(model, scores, labels.peptide)
        for rows in (slice(1), slice(3, 10)):
            part = self._scored(model, scores.take(rows), labels.peptide[rows])
            require(same(part, whole[rows], 1e-4), BATCH_FAULT)

    def _q_values(
        self, scores: Scores, labels: Labels, is_true: Bools
    ) -> tuple[Floats, Bools, Bools]:
        final = self.call(scores, labels, is_true)
        return decoy_q_values(final, labels.decoy, labels.decoy_ratio), labels.decoy, is_true

    def known_answer(self) -> None:
        require_sensitive(*self._q_values(*self.usual()))

    def entrapment(self) -> None:
        require_honest(*self._q_values(*self.usual()))
        for blank in (examples.scored_peaks(1, 0, 1000, 40), *self.all_zero()):
            require(
                self._q_values(*blank)[0].min() > 0.01,
                "it makes calls on a blank. Score only what it was not trained on.",
            )

    def three_decoys_per_target(self) -> None:
        outcome = self._q_values(*examples.scored_peaks(0, 400, 1200, decoys=3))
        require_honest(*outcome)
        require_sensitive(*outcome)


class Fdr(Subject):
    def call(self, score: Floats, labels: Labels, groups: int = 400) -> ErrorRates:
        """The rows share `groups` different precursors, should the estimator ask for those."""
        estimate = self.recipe.fdr.estimate
        more = checks.asked_for(
            estimate,
            3,
            labels=lambda: labels,
            precursors=lambda: self._precursors(labels.pair % groups),
        )
        rates = estimate(score, labels.decoy, labels.decoy_ratio, **more)
        checks.check_error_rates(rates, len(score))
        return ErrorRates(rates.q_value, rates.pep)

    def _precursors(self, rows: Ints) -> Precursors:
        precursors = self.searcher(examples.sample()).precursors(rows)
        return replace(precursors, charge=(2 + rows % 2).astype(np.int8))

    def _mixture(self, decoys: int = 1) -> tuple[Floats, Labels, Bools]:
        scores, labels, is_true = examples.scored_peaks(0, 4000, 12_000, decoys=decoys)
        return scores.values[:, :3].sum(axis=1, dtype=np.float64), labels, is_true

    def _blank(self, pairs: int, scale: float = 1.0) -> Arguments:
        scores, labels, _ = examples.scored_peaks(1, 0, pairs)
        return scores.main.astype(np.float64) * scale, labels

    def usual(self) -> Arguments:
        return self._mixture()[:2]

    def empty(self) -> list[Arguments]:
        return [self._blank(0)]

    def single(self) -> list[Arguments]:
        score, labels = self._blank(1)
        return [(score, labels), *((np.ones(1), labels.take(np.array([row]))) for row in (0, 1))]

    def all_zero(self) -> list[Arguments]:
        return [self._blank(3000, 0)]

    def known_answer(self) -> None:
        score, labels, is_true = self._mixture()
        score = np.where(score < -2, -np.inf, score.round(1))
        q_value = self.call(score, labels, 2).q_value
        asked = checks.asked_for(self.recipe.fdr.estimate, 3, labels=bool, precursors=bool)
        # One that sees precursors may count each kind apart, and one that sees pairs may give the
        # loser of a competition q = 1. What is left must follow the score.
        group = labels.pair % 2 * ("precursors" in asked)
        ranked = np.argsort(-score, kind="stable")
        if "labels" in asked:
            ranked = ranked[q_value[ranked] < 1]
        for order in (ranked[group[ranked] == own] for own in (0, 1)):
            steps, tied = np.diff(q_value[order]), score[order][1:] == score[order][:-1]
            require(
                not steps[tied].any(), "equal scores must have one q-value. Count at their end."
            )
            require(
                (steps >= -1e-12).all(), "q must not fall with the score. Take a running minimum."
            )
        require((q_value[np.isneginf(score)] == 1).all(), "give a score of -inf a q-value of 1.")
        require_sensitive(q_value, labels.decoy, is_true)

    def entrapment(self) -> None:
        score, labels, is_true = self._mixture()
        decoy = labels.decoy
        for values in (score, np.where(~decoy & (score < 0), -np.inf, score)):
            require_honest(self.call(values, labels).q_value, decoy, is_true)
        fewer = ~decoy | (labels.pair % 3 == 0)
        q_value = self.call(score[fewer], replace(labels.take(fewer), decoy_ratio=1 / 3)).q_value
        require_honest(q_value, decoy[fewer], is_true[fewer])
        for score, labels in (self._blank(3000), self._blank(3000, 0), self._blank(25)):
            require(
                self.call(score, labels).q_value[~labels.decoy].min() > 0.01,
                "it makes calls on a blank, or on tied scores. Add one to the decoys.",
            )

    def three_decoys_per_target(self) -> None:
        score, labels, is_true = self._mixture(3)
        q_value = self.call(score, labels).q_value
        require_honest(q_value, labels.decoy, is_true)
        require_sensitive(q_value, labels.decoy, is_true)
