"""Alignment against gradients that the test itself has bent."""

import numpy as np
import pytest

from diarena import api
from diarena_hybrid.alignment import ConsensusAlignment
from diarena_hybrid.consensus_rt import ConsensusRt

PLACE = np.random.default_rng(0).uniform(0, 1, 4000)


def anchors(rows, minutes, scatter=0.02, seed=1):
    """One in fifty lies anywhere."""
    rng = np.random.default_rng(seed)
    place = np.where(rng.random(len(rows)) < 0.02, rng.random(len(rows)), PLACE[rows])
    rt = minutes(place) + scatter * rng.normal(size=len(rows))
    return api.Anchors(rows, rt, rng.random(len(rows)), np.full(len(rows), np.nan))


def error(source, target, rt, true):
    return np.quantile(abs(target.rt_map.to_minutes(source.rt_map.to_library(rt)) - true), 0.9)


def short(x):
    return 5 + 20 * x + 0.3 * np.sin(15 * x)


def long(x):
    return 8 + 50 * x**1.3


def test_other_gradients_are_mapped_and_failed_runs_are_left_out():
    rows = np.arange(2000)
    shuffled = anchors(rows, lambda x: np.random.default_rng(5).permutation(short(x)))
    runs = [anchors(np.arange(2500), short), anchors(rows[:0], short), shuffled]
    first, blank, failed, last = ConsensusAlignment().align([*runs, anchors(rows, long, seed=2)])
    assert blank is None
    assert failed is None
    assert error(first, last, short(PLACE), long(PLACE)) < 0.06


def test_runs_that_share_nothing_are_linked_by_a_third():
    runs = [anchors(np.arange(1500), short), anchors(np.arange(2500, 3900), long, seed=2)]
    bridge = anchors(np.arange(1300, 2700, 2), lambda x: 30 * x, seed=3)
    first, second, _ = ConsensusAlignment().align([*runs, bridge])
    assert error(first, second, short(PLACE), long(PLACE)) < 1


def test_the_scatter_is_local():
    rows = np.arange(4000)
    noisy = anchors(rows, short, np.where(PLACE < 0.5, 0.02, 0.1), seed=2)
    _, found = ConsensusAlignment().align([anchors(rows, short, 0), noisy])
    assert found.scatter_at(short(np.array([0.25, 0.75]))) == pytest.approx([0.02, 0.1], rel=0.3)


def test_a_consensus_leaves_out_the_run_itself_and_a_wrong_peak():
    consensus, row = ConsensusRt(2), np.array([0])
    for run, (rt, score) in enumerate([(10.0, 1), (10.2, 2), (25.0, 9), (10.4, 3)]):
        consensus.add(run, row, np.array([rt]), np.array([score]))
    assert consensus.without(3, np.array([0, 1]), 0.5) == pytest.approx([10.1, np.nan], nan_ok=True)
    assert consensus.best_score(2, row) == 3
