"""Target-decoy counting (Elias and Gygi 2007), shared by the framework and its plugins."""

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints

CONFIDENT = 0.01
"""The q-value up to which a precursor is evidence for quantities and for inference."""


def decoy_q_values(
    score: Floats, decoy: Bools, decoy_ratio: float = 1.0, decoy_weight: float = 1.0
) -> Floats:
    """Estimate q-values by counting decoys.

    With D(s) decoys and T(s) targets that score at least s, a row with the score x gets

        q(x) = min(1, min over s <= x of (decoy_weight * D(s) + 1) / (decoy_ratio * T(s)))

    So equal scores share one q-value, counted at the end of their block.

    Parameters
    ----------
    score
        Higher is better. -inf means rejected, and gets 1. NaN is an error.
    decoy
        Whether each row is a decoy.
    decoy_ratio
        The number of decoys searched per target.
    decoy_weight
        How many times as often as a decoy a false target is taken to match.

    Returns
    -------
    Floats
        A q-value for each row, decoys too.

    Examples
    --------
    >>> score = np.array([9.0, 8.0, 7.0, 6.0, 5.0, 4.0])
    >>> api.decoy_q_values(score, decoy=score == 5).tolist()
    [0.25, 0.25, 0.25, 0.25, 0.4, 0.4]
    """
    block, targets, decoys = _blocks(score, decoy)
    with np.errstate(divide="ignore"):
        fdr = (decoy_weight * np.cumsum(decoys) + 1) / (decoy_ratio * np.cumsum(targets))
    rejected = np.isneginf(score)
    fdr[block[rejected]] = 1.0
    return np.minimum(np.minimum.accumulate(fdr[::-1])[::-1], 1.0)[block]


def decoy_peps(score: Floats, decoy: Bools, decoy_ratio: float = 1.0) -> Floats:
    """Estimate posterior error probabilities from the local ratio of decoys to targets.

    With d(x) the isotonic fit of the decoy label against the score, a row with the score x gets

        PEP(x) = min(1, d(x) / (1 - d(x)) / decoy_ratio)

    The fit has the same extra decoy above the best score that the q-values have, so that the mean
    PEP of a list is close to its q-value.

    Parameters
    ----------
    score
        Higher is better. -inf means rejected, and gets 1. NaN is an error.
    decoy
        Whether each row is a decoy.
    decoy_ratio
        The number of decoys searched per target.

    Returns
    -------
    Floats
        A PEP for each row, decoys too.

    Examples
    --------
    >>> score = np.array([9.0, 8.0, 7.0, 6.0, 5.0, 4.0])
    >>> api.decoy_peps(score, decoy=score == 5).round(2).tolist()
    [0.25, 0.25, 0.25, 0.25, 1.0, 1.0]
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


def q_values_of_peps(pep: Floats) -> Floats:
    """For each row, the mean PEP of all rows whose PEP is at most its own."""
    ordered = np.sort(pep)
    count = np.searchsorted(ordered, pep, side="right")
    return np.cumsum(ordered)[count - 1] / count


def is_set_aside(score: Floats, q_value: Floats) -> Bools:
    """Peaks with a q-value of 1 above peaks with lower ones, as the losers of a competition are."""
    return np.asarray((q_value == 1) & (score > score[q_value < 1].min(initial=np.inf)))


def best_per_group(group: Ints, score: Floats) -> Ints:
    """Find the best row of each group, such as each precursor's best peak.

    Parameters
    ----------
    group
        A number for each row. A group is a stretch of adjacent rows with the same number.
    score
        Higher is better.

    Returns
    -------
    Ints
        For each group, the row of its highest score; of tied rows, the first.

    Examples
    --------
    >>> api.best_per_group(np.array([0, 0, 1, 1]), np.array([1.0, 3.0, 2.0, 2.0])).tolist()
    [1, 2]
    """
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
