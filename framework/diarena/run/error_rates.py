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
    q_value, pep = np.ones(len(score)), np.ones(len(score))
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
        if carried[own].any():
            q_value[own], pep[own] = with_carried(
                score[own], decoy[own], carried[own], q_value[own], pep[own]
            )
    if len(rows) and not (q_value[~decoy] <= 0.01).any():
        log.warning(
            "No precursor reaches 1%% FDR: %s of %s targets have a peak, and the lowest q-value is "
            "%.3g. With one decoy per target, counting needs 100 hits to reach 1%%.",
            f"{(~decoy).sum():,}",
            f"{searcher.targets:,}",
            q_value[~decoy].min(initial=1.0),
        )
    return ErrorRates(q_value, pep)


def with_carried(
    score: Floats, decoy: Bools, carried: Bools, q_value: Floats, pep: Floats
) -> tuple[Floats, Floats]:
    """Raise q-values and PEPs for the false targets that a first pass let into the library.

    Each decoy that was carried over from that pass stands for one such target. So the ratio of
    carried decoys to targets at or above a score is added to the error rates there.
    """
    _, block = np.unique(-score, return_inverse=True)
    blocks = block.max() + 1
    targets, extra = (
        np.cumsum(np.bincount(block[rows], minlength=blocks)) for rows in (~decoy, carried)
    )
    added = extra / np.maximum(targets, 1)
    totals = []
    for values in (q_value, pep):
        by_block = np.ones(blocks)
        by_block[block[~carried]] = values[~carried]
        lowest = np.minimum.accumulate(by_block[::-1])[::-1]
        total = np.minimum.accumulate((lowest + added)[::-1])[::-1][block]
        # An estimator that counts by group can give a row more than the lowest at its score.
        above = np.where(carried, 0, np.maximum(values - lowest[block], 0))
        totals.append(np.minimum(total + above, 1))
    return totals[0], totals[1]
