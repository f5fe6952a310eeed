"""Which model may score which peptide: only one that was trained without it."""

from dataclasses import dataclass

import numpy as np

from diarena.api import Bools, Floats, Ints, Scores
from diarena_pyprophet.features import Features, blocks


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
class HeldOutModel:
    """Scores a peak by the mean of the models that never saw its peptide."""

    features: Features
    splits: Splits
    weights: Floats  # [features, models]
    offsets: Floats  # [models]

    def __call__(self, scores: Scores, peptide: Ints) -> Floats:
        total = np.empty(len(scores), np.float32)
        for rows in blocks(len(scores)):
            by_model = self.features(scores.values[rows]) @ self.weights + self.offsets
            total[rows] = np.einsum("ij,ij->i", by_model, self.splits.held_out(peptide[rows]))
        total /= self.splits.draws
        return total
