"""Target-decoy counting (Elias and Gygi 2007), shared by the framework and its plugins."""

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints

CONFIDENT = 0.01
"""The q-value up to which a precursor is evidence for quantities and for inference."""


def decoy_q_values(score: Floats, decoy: Bools, decoy_ratio: float = 1.0) -> Floats:
    """q = (D + 1) / (decoy_ratio * T) at or above each score, made monotone and at most 1.

    Equal scores share one q-value, counted at the end of their block. `decoy_ratio` is the number
    of decoys searched per target. A score of -inf means rejected, and gets 1.
    """
    block, targets, decoys = _blocks(score, decoy)
    with np.errstate(divide="ignore"):
        fdr = (np.cumsum(decoys) + 1) / (decoy_ratio * np.cumsum(targets))
    rejected = np.isneginf(score)
    fdr[block[rejected]] = 1.0
    return np.minimum(np.minimum.accumulate(fdr[::-1])[::-1], 1.0)[block]


def decoy_peps(score: Floats, decoy: Bools, decoy_ratio: float = 1.0) -> Floats:
    """Posterior error probabilities: the local ratio of decoys to targets, made monotone.

    It is the isotonic fit of the decoy label, with the same extra decoy above the best score
    that the q-values have, so that the mean PEP of a list is close to its q-value.
    """
    from scipy.optimize import isotonic_regression

    if not len(score):
        return np.zeros(0)
    block, targets, decoys = _blocks(score, decoy)
    decoys[0] += 1
    share = isotonic_regression(decoys / (targets + decoys), weights=targets + decoys).x
    with np.errstate(divide="ignore"):
        pep = np.minimum(share / (1 - share) / decoy_ratio, 1.0)
    return np.where(np.isneginf(score), 1.0, pep[block])


def best_per_group(group: Ints, score: Floats) -> Ints:
    """The row of the highest score in each run of equal `group`; of tied rows, the first."""
    if not len(group):
        return np.zeros(0, np.int64)
    opens = np.r_[True, group[1:] != group[:-1]]
    member = np.cumsum(opens) - 1
    tops = np.flatnonzero(score == np.maximum.reduceat(score, np.flatnonzero(opens))[member])
    return tops[np.r_[True, np.diff(member[tops]) > 0]]


def _blocks(score: Floats, decoy: Bools) -> tuple[Ints, Floats, Floats]:
    """Each row's block of equal scores, best first, and the targets and decoys per block."""
    if np.isnan(score).any():
        raise ValueError("Scores must not be NaN.")
    values, block = np.unique(-np.asarray(score), return_inverse=True)
    decoys = np.bincount(block[decoy], minlength=len(values)).astype(float)
    return block, np.bincount(block, minlength=len(values)) - decoys, decoys
