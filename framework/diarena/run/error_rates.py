"""The `fdr` stage on one run's final scores."""

from functools import partial

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.scores import ErrorRates
from diarena.log import log
from diarena.run.searcher import Searcher
from diarena.stages import checks


def error_rates(searcher: Searcher, rows: Ints, score: Floats) -> ErrorRates:
    """Q-values and PEPs for the peaks of these search space rows; NaN if no decoy was searched."""
    if searcher.decoy_ratio(searcher.rows) == 0:
        log.warning(
            "No decoy has traces in this run, so there are no q-values. All peaks are reported; "
            "to get q-values, give decoy traces and a library that holds those decoys."
        )
        return ErrorRates(np.full(len(score), np.nan), np.full(len(score), np.nan))
    q_value, pep, weight = np.ones(len(score)), np.ones(len(score)), 1.0
    decoy, carried = searcher.space.decoy[rows], searcher.space.carried[rows]
    # A digest is far larger and emptier than a measured library, so each has its own q-values.
    predicted = searcher.space.library.precursors["predicted"].to_numpy()
    for kind in np.unique(predicted[rows]):
        own = predicted[rows] == kind
        counted = own & ~carried
        ratio = searcher.decoy_ratio(searcher.rows[predicted[searcher.rows] == kind])
        if not ratio or not counted.any():
            continue
        with searcher.stage("fdr"):
            more = checks.asked_for(
                searcher.recipe.fdr.estimate,
                3,
                labels=partial(searcher.space.labels, rows[counted], ratio),
                precursors=partial(searcher.precursors, rows[counted]),
            )
            found = searcher.recipe.fdr.estimate(score[counted], decoy[counted], ratio, **more)
            checks.check_error_rates(found, counted.sum())
        q_value[counted], pep[counted] = found.q_value, found.pep
        weight = max(weight, found.decoy_weight)
        if carried[own].any():
            q_value[own], pep[own] = with_carried(
                score[own], decoy[own], carried[own], q_value[own], pep[own]
            )
    if len(rows) and not (q_value[~decoy] <= 0.01).any():
        log.warning(
            "No precursor reaches 1%% FDR: %s of %s targets have a peak, and the lowest q-value is "
            "%.3g. With k decoys per target, counting needs 100 / k hits to reach 1%%.",
            f"{(~decoy).sum():,}",
            f"{searcher.targets:,}",
            q_value[~decoy].min(initial=1.0),
        )
    return ErrorRates(q_value, pep, decoy_weight=weight)


def with_carried(
    score: Floats, decoy: Bools, carried: Bools, q_value: Floats, pep: Floats
) -> tuple[Floats, Floats]:
    """Raise q-values and PEPs for the false targets that a first pass let into the library.

    Each decoy that was carried over from that pass stands for one such target. So a q-value gains
    the ratio of carried decoys to targets at or above its score, and a PEP that ratio near it.
    """
    from scipy.optimize import isotonic_regression

    _, block = np.unique(-score, return_inverse=True)
    blocks = block.max() + 1
    targets, extra = (
        np.bincount(block[rows], minlength=blocks) for rows in (~decoy & (q_value < 1), carried)
    )
    lowest_q, lowest_pep = (_lowest(values, block, ~carried) for values in (q_value, pep))
    total = lowest_q + np.cumsum(extra) / np.maximum(np.cumsum(targets), 1)
    added_q = np.minimum.accumulate(total[::-1])[::-1] - lowest_q

    used = np.flatnonzero(targets + extra)
    size = (targets + extra)[used]
    share = np.interp(
        np.arange(blocks), used, isotonic_regression(extra[used] / size, weights=size).x
    )
    added_pep = share / np.maximum(1 - share, share)
    # An estimator that counts by group, or by competition, gives rows of one score different rates.
    return (
        np.minimum(np.where(carried, lowest_q[block], q_value) + added_q[block], 1),
        np.minimum(np.where(carried, lowest_pep[block], pep) + added_pep[block], 1),
    )


def _lowest(values: Floats, block: Ints, counted: Bools) -> Floats:
    """For each block of equal scores, best first: the lowest value in it or any later one."""
    lowest = np.ones(block.max() + 1)
    np.minimum.at(lowest, block[counted], values[counted])
    return np.minimum.accumulate(lowest[::-1])[::-1]
