"""Semi-supervised learning as in mProphet (Reiter et al. 2011) and PyProphet (Teleman et al. 2015).

Each decoy's best peak is a negative, and the best peaks of confident targets are positives. A
learner separates them, the peaks are ranked anew, and so on.

Departures:
- No peptide is scored by a model that saw it, under random sampling either. The original applies
  the mean of all models to all peaks, which flatters the targets that it trained on.
- Data are split by peptide, not by precursor, and folds are merged by their decoys' quantiles.
- Scores are standardised and their tails compressed. LDA is slightly shrunk.
- Positives are those at or below a q-value by decoy counting, not up to the nearest Storey q-value.
- A fit sees a bounded sample of each class. The RBF SVM is a linear SVM on a kernel approximation
  and on the scores themselves; its first fit, without the main score, is linear.
- Where the main score finds few positives, the score that finds most starts.
- Refitting ends once the positives stop growing. Where nothing can be learnt, one score is used.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from diarena.api import (
    Bools,
    Classifier,
    Floats,
    Ints,
    Labels,
    Model,
    Score,
    Scores,
    best_per_group,
    decoy_q_values,
    log,
)
from diarena_pyprophet.crossvalidation import DecoyScale, HeldOutModel, Splits
from diarena_pyprophet.features import Features, Kernel, Scaler, blocks
from diarena_pyprophet.learners import Learner, fit_weights

MIN_EXAMPLES = 10  # of each class
WEAK_START = 100  # the first fit takes this many positives, or a fifth of the targets, at least
STRONG_START = 500  # with so many positives by the main score, no other is tried
MIN_GROWTH = 1.01  # of the positives, for another refit
MIN_KEPT = 0.95  # of the starting score's positives, for a learnt model to be used


@dataclass(frozen=True, eq=False)
class _Ranking:
    """The best peak of each training precursor under some weights, by rising score."""

    weights: Floats
    rows: Ints
    score: Floats
    decoy: Bools
    q_value: Floats

    @property
    def negatives(self) -> Ints:
        """The highest first: those are the hardest to tell from positives."""
        return self.rows[self.decoy][::-1]

    def positives(self, fdr: float) -> Ints:
        """The lowest first."""
        return self.rows[~self.decoy & (self.q_value <= fdr)]


@dataclass(frozen=True, eq=False)
class _TrainingSet:
    """The rows that one model learns from."""

    features: Floats  # of all rows, since the models share them
    labels: Labels
    rows: Ints

    def rank(self, weights: Floats) -> _Ranking:
        (used,) = np.nonzero(weights)
        if len(used) == 1:
            score = self.features[self.rows, used[0]] * weights[used[0]]
        else:
            score = (self.features @ weights.astype(np.float32))[self.rows]
        best = best_per_group(self.labels.precursor[self.rows], score)
        best = best[np.argsort(score[best], kind="stable")]
        decoy = self.labels.decoy[self.rows[best]]
        ratio = max(int(decoy.sum()), 1) / max(int((~decoy).sum()), 1)
        q_value = decoy_q_values(score[best], decoy, ratio)
        return _Ranking(weights, self.rows[best], score[best], decoy, q_value)


class SemiSupervised(Classifier):
    """PyProphet's semi-supervised learning, with cross-validation by peptide."""

    learner: Learner = "lda"
    """The inner learner. All but rbf-svm use only the scores that allow linear models."""
    class_weights: Literal["balanced", "none"] = "balanced"
    """Whether positives and negatives weigh the same in total, or each example does."""
    cross_validation: Literal["traditional", "random-sampling"] = "traditional"
    """One partition into `folds`, or `draws` random halvings whose models are averaged."""
    folds: int = Field(5, ge=2)
    """Folds of traditional cross-validation."""
    draws: int = Field(5, ge=1)
    """Halvings of random sampling; each half trains a model for the other."""
    refits: int = Field(5, ge=0)
    """The most fits after the first."""
    initial_fdr: float = Field(0.15, gt=0, lt=1)
    """The q-value up to which targets are positives in the first fit."""
    refit_fdr: float = Field(0.05, gt=0, lt=1)
    """The same for later fits."""
    max_examples: int = Field(4000, ge=MIN_EXAMPLES)
    """The most positives, and the most negatives, in one fit."""
    cost: float = Field(1.0, gt=0)
    """C, the inverse strength of regularisation, of all learners but LDA."""
    landmarks: int = Field(128, ge=2)
    """Peaks at which rbf-svm evaluates its kernel."""
    gamma: float | None = Field(None, gt=0)
    """The RBF kernel's gamma; by default, 1 / the total variance of the scaled scores."""
    kernel_weight: float = Field(1.0, gt=0)
    """The kernel's scale beside the scores themselves. Less keeps the best peaks in order."""

    def select(self, scores: Scores, labels: Labels, seed: int) -> Model:
        if labels.decoy.all() or not labels.decoy.any():
            log.warning("pyprophet needs targets and decoys to learn from; using the main score.")
            return _main_score
        features = self._features(scores, labels, np.random.default_rng(seed))
        matrix = np.empty((len(scores), features.width), np.float32)
        for rows in blocks(len(scores)):
            matrix[rows] = features(scores.values[rows])
        basis = _basis(scores.columns, features, self.kernel_weight)
        if self.cross_validation == "traditional":
            splits = Splits(1, self.folds, seed)
        else:
            splits = Splits(self.draws, 2, seed)

        models, failures = [], []
        for number, held_out in enumerate(splits.held_out(labels.peptide).T):
            training = _TrainingSet(matrix, labels, np.flatnonzero(~held_out))
            start = self._start(training, scores.columns)
            learnt = self._learn(training, start, basis, np.random.default_rng([seed, number]))
            if isinstance(learnt, str):
                failures.append(learnt)
                learnt = start
            models.append((learnt.weights, DecoyScale.fit(learnt.score, learnt.decoy)))
        if failures:
            log.warning(
                "pyprophet ranks peaks by a single score in %d of %d folds: %s.",
                len(failures),
                len(models),
                "; ".join(dict.fromkeys(failures)),
            )
        weights, scales = zip(*models, strict=True)
        return HeldOutModel(features, splits, np.column_stack(weights).astype(np.float32), scales)

    def _features(self, scores: Scores, labels: Labels, random: np.random.Generator) -> Features:
        scaler = Scaler.fit(scores.values)
        if self.learner != "rbf-svm":
            return Features(scaler)
        # Half of the landmarks are among the best peaks, where the boundary lies if hits are rare.
        main = scores.main
        best = best_per_group(labels.precursor, main)
        best = best[np.argsort(-main[best], kind="stable")]
        parts = np.split(best, [len(best) // 10])
        rows = np.concatenate([_at_most(part, self.landmarks // 2, random) for part in parts])
        return Features(scaler, Kernel.around(scaler(scores.values[rows]), self.gamma))

    def _start(self, training: _TrainingSet, columns: tuple[Score, ...]) -> _Ranking:
        """Rank by the main score or, if that finds few positives, by the score that finds most."""
        unit = np.eye(len(columns), training.features.shape[1], dtype=np.float32)
        best = training.rank(unit[0] * (columns[0].direction or 1))
        most = max(len(best.positives(self.refit_fdr)), MIN_EXAMPLES - 1)
        if most >= STRONG_START or len(best.negatives) < MIN_EXAMPLES:
            return best
        for weights, column in zip(unit, columns, strict=True):
            if not column.linear:
                continue
            for sign in (column.direction,) if column.direction else (1, -1):
                ranking = training.rank(weights * sign)
                # The stricter threshold, since the best of many scores finds a few by chance.
                if (found := len(ranking.positives(self.refit_fdr))) > most:
                    best, most = ranking, found
        return best

    def _learn(
        self, training: _TrainingSet, start: _Ranking, basis: Floats, random: np.random.Generator
    ) -> _Ranking | str:
        """The ranking by the learnt model, or the reason why there is none."""
        targets = start.positives(fdr=1)
        for name, rows in (("decoys", start.negatives), ("targets", targets)):
            if len(rows) < MIN_EXAMPLES:
                return f"fewer than {MIN_EXAMPLES} {name} to learn from"
        if not basis.size:
            return "no score may be used by a linear learner"

        # A weak start still learns from its best targets: the model has to prove itself below.
        least = int(np.clip(len(targets) // 5, MIN_EXAMPLES, WEAK_START))
        positives = targets[-max(len(start.positives(self.initial_fdr)), least) :]
        # The first positives were picked by the starting score, which would merely confirm itself.
        # A kernel mixes all scores, so it joins in only after this fit.
        is_column = np.count_nonzero(basis, axis=0) == 1
        others = basis[:, is_column & (start.weights @ basis == 0)]
        first = others if others.size else basis
        ranking = self._fit(training, positives, start.negatives, first, random)
        previous = 0
        for _ in range(self.refits):
            confident = ranking.positives(self.refit_fdr)
            if len(confident) < previous * MIN_GROWTH:
                break
            previous = max(len(confident), 1)
            if len(confident) >= least:
                positives = confident
            ranking = self._fit(training, positives, ranking.negatives, basis, random)

        found, before = (len(r.positives(self.refit_fdr)) for r in (ranking, start))
        if found < max(MIN_KEPT * before, MIN_EXAMPLES):
            return "learning found no more targets than that score"
        return ranking

    def _fit(
        self,
        training: _TrainingSet,
        positives: Ints,
        negatives: Ints,
        basis: Floats,
        random: np.random.Generator,
    ) -> _Ranking:
        samples = [self._sample(rows, random) for rows in (positives, negatives)]
        rows, stands_for = (np.concatenate(part) for part in zip(*samples, strict=True))
        weights = fit_weights(
            self.learner,
            training.features[rows] @ basis,
            positive=np.arange(len(rows)) < len(samples[0][0]),
            stands_for=stands_for,
            balanced=self.class_weights == "balanced",
            cost=self.cost,
            seed=int(random.integers(2**31)),
        )
        return training.rank(basis @ weights)

    def _sample(self, rows: Ints, random: np.random.Generator) -> tuple[Ints, Floats]:
        """At most `max_examples` of a class, and how many of its rows each stands for."""
        if len(rows) <= self.max_examples:
            return rows, np.ones(len(rows))
        # The hardest examples decide a margin, so they are all kept. LDA needs only moments.
        hard = 0 if self.learner == "lda" else self.max_examples // 2
        others = _at_most(rows[hard:], self.max_examples - hard, random)
        stands_for = np.full(self.max_examples, (len(rows) - hard) / len(others))
        stands_for[:hard] = 1
        return np.r_[rows[:hard], others], stands_for


def _basis(columns: tuple[Score, ...], features: Features, kernel_weight: float) -> Floats:
    """[features, inputs]: takes features to what the learner may see."""
    linear = np.eye(features.width, len(columns))[:, [column.linear for column in columns]]
    # Examples of about unit length, as a kernel's are, so that one `cost` suits any width.
    linear /= np.sqrt(max(linear.shape[1], 1))
    if features.kernel is None:
        return linear
    kernel = kernel_weight * features.kernel.basis()
    return np.hstack([linear, np.pad(kernel, ((len(columns), 0), (0, 0)))])


def _at_most(rows: Ints, count: int, random: np.random.Generator) -> Ints:
    return rows if len(rows) <= count else np.sort(random.choice(rows, count, replace=False))


def _main_score(scores: Scores, peptide: Ints) -> Floats:
    return scores.main
