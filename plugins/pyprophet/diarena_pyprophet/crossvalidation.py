"""Which model may score which peptide: only one that was trained without it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from diarena.api import Bools, Floats, Ints, Scores
from diarena_pyprophet.features import Features, blocks

_LEAST_DECOYS = 10
_FIRST_KNOT = 4  # decoys from either end; each further knot is twice as far in
_SLOPE_KNOTS = 4
_FAR = 1e30  # keeps float32 finite


@dataclass(frozen=True)
class Splits:
    """`draws` independent partitions of all peptides into `folds`; one model per draw and fold.

    A peptide's fold is a hash of its number, so it is known for those outside the sample too.
    """

    draws: int
    folds: int
    seed: int

    def held_out(self, peptide: Ints) -> Bools:
        """[rows, models]: whether that model is trained without that row's peptide."""
        salts = np.random.SeedSequence(self.seed).generate_state(self.draws, np.uint64)
        mixed = peptide.astype(np.uint64)[:, None] * np.uint64(0x9E3779B97F4A7C15) + salts
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64
            mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
        fold = (mixed >> np.uint64(32)) % np.uint64(self.folds)
        held = fold[:, :, None] == np.arange(self.folds, dtype=np.uint64)
        return held.reshape(len(peptide), self.draws * self.folds)


@dataclass(frozen=True, eq=False)
class DecoyScale:
    """A rising map under which a model's training decoys are about standard normal.

    Folds are merged on it. Their mean and deviation would not do: calls are made far out in the
    tail, whose shape differs between models.
    """

    score: Floats  # rising knots
    normal: Floats
    slope: float  # beyond the knots

    @classmethod
    def fit(cls, score: Floats, decoy: Bools) -> Self:
        from scipy.special import ndtri

        null = np.sort(score[decoy].astype(np.float64))
        if len(null) < _LEAST_DECOYS:
            return cls(np.zeros(1), np.zeros(1), 1.0)
        tail = _FIRST_KNOT * 2 ** np.arange(int(np.log2(len(null) / _FIRST_KNOT)))
        knots = np.unique(null[np.r_[tail - 1, len(null) // 2, -tail]])
        middle_rank = (np.searchsorted(null, knots) + np.searchsorted(null, knots, "right")) / 2
        normal = ndtri(middle_rank / len(null))
        if len(knots) == 1:
            return cls(knots, normal, 1 / (float(score.std(dtype=np.float64)) or 1.0))
        last = max(len(knots) - _SLOPE_KNOTS, 0)
        return cls(knots, normal, (normal[-1] - normal[last]) / (knots[-1] - knots[last]))

    def __call__(self, score: Floats) -> Floats:
        beyond = score - np.clip(score, self.score[0], self.score[-1])
        return np.interp(score, self.score, self.normal) + (beyond * self.slope).clip(-_FAR, _FAR)


@dataclass(frozen=True, eq=False)
class HeldOutModel:
    """Scores a peak by the mean of the models that never saw its peptide."""

    features: Features
    splits: Splits
    weights: Floats  # [features, models]
    scales: tuple[DecoyScale, ...]

    def __call__(self, scores: Scores, peptide: Ints) -> Floats:
        by_model = np.empty((len(scores), len(self.scales)), np.float32)
        for rows in blocks(len(scores)):
            by_model[rows] = self.features(scores.values[rows]) @ self.weights
        total, held_out = np.zeros(len(scores), np.float32), self.splits.held_out(peptide)
        for scale, score, own in zip(self.scales, by_model.T, held_out.T, strict=True):
            total[own] += scale(score[own])
        total /= self.splits.draws
        return total
