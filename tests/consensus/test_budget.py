"""The union with unequal cuts, on worked examples and on drawn scores whose truth is known."""

import numpy as np
import pytest

from consensus.test_combiners import aligned, drawn, result
from diarena.consensus.budget import Budget
from diarena.consensus.combiners import Union


def lists(*q_values):
    """Engines that agree on every peak. NaN is no peak."""
    return aligned(*(result(np.where(np.isnan(own), np.nan, 1), own) for own in q_values))


def test_lists_without_a_common_call_add_their_false_calls():
    nan = np.full(4, np.nan)
    findings = lists(np.r_[0.001, 0.001, 0.003, 0.003, nan], np.r_[nan, 0.002, 0.002, 0.002, 0.004])
    # The cheaper list counts double, and the first pays for beating an equal rival.
    luck = np.log(2)
    cuts = [
        0.002 * (1 + luck) / 2,
        (0.002 * (2 + luck) + 0.006) / 5,
        (0.012 * (1 + luck) + 2 * 0.006) / 7,
        (0.012 * (2 + luck) + 0.016) / 8,
    ]
    expected = np.take(cuts, [0, 0, 2, 2, 1, 1, 1, 3])
    verdict = Budget().combine(findings, 0)
    np.testing.assert_allclose(verdict.q_value, expected)
    assert verdict.engine.tolist() == [0] * 4 + [1] * 4


def test_a_list_with_a_part_of_itself_stays_whole():
    q_value = np.linspace(0.0001, 0.01, 500)
    findings = lists(q_value, np.where(np.arange(500) % 5, q_value, np.nan))
    np.testing.assert_allclose(Budget().combine(findings, 0).q_value, q_value)
    assert (Union().combine(findings, 0).q_value <= 0.01).sum() < 260


def test_the_longer_of_two_like_lists_pays_for_its_luck():
    """They share 100 calls, and have 5 and 4 of their own."""
    rows = np.arange(109)
    longer, other = (np.where(own, 0.009, np.nan) for own in (rows < 105, rows >= 5))
    assert (Budget().combine(lists(longer, other), 0).q_value <= 0.01).tolist() == list(rows >= 5)


def test_a_conflict_is_dropped_and_its_cost_stays():
    findings = aligned(result([1, 2, 3], [0.004] * 3), result([1, 2, 9], [0.5, 0.5, 0.009]))
    np.testing.assert_allclose(Budget().combine(findings, 0).q_value, [0.006, 0.006, 1])


@pytest.mark.parametrize("seed", range(12))
def test_some_cuts_pay_for_the_list_at_every_level(seed):
    """The oracle tries all cuts of three lists, which have ties and gaps."""
    rng = np.random.default_rng(seed)
    q_values = rng.choice([0, 0.001, 0.004, 0.01, 0.03, 0.2, 0.7, np.nan], (3, 30))
    q_values[0, np.isnan(q_values).all(axis=0)] = 0.7
    combined = Budget().combine(lists(*q_values), 0).q_value
    choices = np.array(np.meshgrid(*[[-1, 0, 0.001, 0.004, 0.01, 0.03, 0.2, 0.7]] * 3))
    cuts = choices.reshape(3, -1).T
    within = q_values <= cuts[:, :, None]
    false = (cuts * within.sum(axis=2)).sum(axis=1)
    for level in np.unique(combined[combined < 1]):
        kept = combined <= level
        same = (within.any(axis=1) == kept).all(axis=1)
        assert false[same].min() <= level * kept.sum() + 1e-12
    assert (combined <= 0.01 + 1e-12).sum() >= np.median((q_values <= 0.01).sum(axis=1))


@pytest.mark.parametrize(("effects", "share"), [((4, 2.5), 1), ((3, 3, 3), 0.9)])
def test_the_estimate_holds_where_nearly_all_targets_are_absent(effects, share):
    """There the engines' own q-values have no margin, and their false calls all add up.

    Of equal engines, the longest list is itself too false, so `share` of it is enough.
    """
    counts = np.zeros((2, 3))
    for seed in range(10):
        findings, true = drawn(seed, present=600, targets=6000, effects=effects)
        q_value = Budget().combine(findings, 0).q_value
        for row, level in zip(counts, (0.01, 0.05), strict=True):
            called = (q_value <= level) & ~findings.decoy
            longest = (findings.q_value[~findings.decoy] <= level).sum(axis=0).max()
            row += called.sum(), (called & ~true).sum(), longest
    for (calls, false, longest), level in zip(counts, (0.01, 0.05), strict=True):
        assert calls >= share * longest
        assert false <= level * calls + 2 * np.sqrt(2 * level * calls)
