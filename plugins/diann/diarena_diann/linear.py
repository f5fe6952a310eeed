"""The iterated linear classifier, trained on all precursors and not on confident ones alone.

Departure: with few hits the main score stays, also in the last pass. The weights are not
cross-validated, so they flatter the targets, and on a short list that makes q-values too low.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from diarena.api import Floats, Ints, Labels, Scores, best_per_group, decoy_q_values, log

_ROUNDS = 5
_LEAST_PAIRS = 20
_RIDGE = 1e-6  # on scores of unit variance


@dataclass(frozen=True)
class LinearModel:
    weights: Floats

    def __call__(self, scores: Scores, peptide: Ints) -> Floats:
        # Not BLAS, whose sum for a row can depend on the row's place in the batch.
        return np.einsum("ij,j->i", scores.values, self.weights.astype(np.float32))


def identifications(score: Floats, labels: Labels) -> tuple[int, int]:
    """Targets at 10% FDR, the yardstick of all tuning, and at 1%."""
    q_value = decoy_q_values(score, labels.decoy, labels.decoy_ratio)[~labels.decoy]
    return int((q_value <= 0.1).sum()), int((q_value <= 0.01).sum())


def fit_linear(scores: Scores, labels: Labels, forms: tuple[str, ...]) -> LinearModel:
    """Choose peaks, fit, and repeat while that finds more. Later `forms` step in if not."""
    main = np.zeros(len(scores.columns))
    main[0] = scores.columns[0].direction or 1
    best = start = LinearModel(main)
    chosen = best_per_group(labels.precursor, scores.main)
    found = identifications(scores.main[chosen], labels.take(chosen))
    for _ in range(_ROUNDS):
        for model in _fits(scores.take(chosen), labels.take(chosen), forms):
            score = model(scores, labels.peptide)
            top = best_per_group(labels.precursor, score)
            if (now := identifications(score[top], labels.take(top))) > found:
                best, chosen, found = model, top, now
                break
        else:
            break
    if best is start or (found[0] < 500 and found[1] < 100):
        log.warning(
            "Too few hits to fit a linear classifier on, or it finds no more than the main score, "
            "which therefore ranks the peaks."
        )
        return start
    return best


def _fits(scores: Scores, labels: Labels, forms: tuple[str, ...]) -> Iterator[LinearModel]:
    spread = scores.values.std(axis=0, dtype=np.float64)
    used = np.flatnonzero([column.linear for column in scores.columns] & (spread > 1e-9))
    values = scores.values[:, used] / spread[used]
    targets, decoys = values[~labels.decoy], values[labels.decoy]
    if min(len(targets), len(decoys)) < _LEAST_PAIRS or not len(used):
        return
    for form in forms:
        if form == "paired":
            _, own, other = np.intersect1d(
                labels.pair[~labels.decoy], labels.pair[labels.decoy], return_indices=True
            )
            if len(own) < _LEAST_PAIRS:
                continue
            difference = targets[own] - decoys[other]
            covariance, shift = np.cov(difference.T), difference.mean(axis=0)
        else:
            covariance = (np.cov(targets.T) + np.cov(decoys.T)) / 2
            shift = targets.mean(axis=0) - decoys.mean(axis=0)
        weights = np.zeros(len(spread))
        weights[used] = (
            np.linalg.solve(covariance + _RIDGE * np.eye(len(used)), shift) / spread[used]
        )
        # A larger error, in RT or in mass, never counts in a peak's favour.
        weights[(weights > 0) & [column.direction == -1 for column in scores.columns]] = 0
        yield LinearModel(weights)
