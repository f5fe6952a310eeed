import numpy as np
import pytest
from scipy.stats import binomtest

from benchmarks.harness import measured, outcome
from diarena.api import Estimate


def test_each_estimator_equals_a_worked_example():
    # 990 targets and 10 entrapments, with one entrapment searched for every two targets.
    found = measured("precursors", outcome({"Entrapment": [False] * 990 + [True] * 10}, ratio=0.5))
    assert (found["precursors"], found["entrapments"]) == (990, 10)
    assert found["fdp_two_species"] == pytest.approx(20 / 990)
    assert found["fdp_lower"] == pytest.approx(0.01)
    assert found["fdp_combined"] == pytest.approx(0.03)
    assert "fdp_paired" not in found


def test_the_paired_estimator_equals_a_worked_example():
    rows = [
        ("t1", None, 0.001, 9), ("e1", "t1", 0.002, 5),  # behind its partner
        ("t2", None, 0.003, 4), ("e2", "t2", 0.003, 4.5),  # ahead, by its score: B
        ("t3", None, 0.5, 0), ("e3", "t3", 0.004, 3),  # its partner is not called: A
        ("e4", "t4", 0.004, 2),  # nor is this one, which has no peak: A
        ("t5", None, 0.001, 8), ("e5", "t5", 0.9, -1),
    ]  # fmt: skip
    columns = dict(
        zip(["Precursor.Id", "Partner", "Q.Value", "CScore"], zip(*rows, strict=True), strict=True)
    )
    columns["Entrapment"] = [partner is not None for partner in columns["Partner"]]
    found = measured("precursors", outcome(columns, ratio=1))
    assert found["fdp_paired"] == pytest.approx((4 + 2 + 2 * 1) / 7)


@pytest.mark.parametrize(("count", "calls"), [(0, 50), (1, 200), (17, 1000), (9, 9)])
def test_independent_calls_get_the_exact_binomial_interval(count, calls):
    exact = binomtest(count, calls).proportion_ci()
    assert Estimate.of_calls([1] * count, calls) == pytest.approx((count / calls, *exact))


def test_the_same_calls_in_more_runs_are_no_more_evidence():
    assert Estimate.of_calls([6] * 15, 6000) == pytest.approx(Estimate.of_calls([1] * 15, 1000))


def test_an_honest_method_is_seldom_called_invalid_when_false_calls_recur():
    rng = np.random.default_rng(0)
    repeats = (rng.choice([1, 10], rng.poisson(20)) for _ in range(1000))  # 110 calls on average
    assert np.mean([Estimate.of_calls(r, 11_000).low > 0.01 for r in repeats]) < 0.04


@pytest.mark.parametrize(
    ("targets", "entrapments", "verdict"),
    [
        (995, 5, "valid"),
        (994, 6, "inconclusive"),  # the combined estimate is 1.2%
        (999, 0, "inconclusive"),  # too few calls
        (983, 17, "inconclusive"),  # the interval starts at 0.99%
        (982, 18, "invalid"),
        (0, 0, "inconclusive"),
        (0, 5, "invalid"),
    ],
)
def test_verdicts(targets, entrapments, verdict):
    kinds = np.array([False] * targets + [True] * entrapments, bool)
    assert measured("precursors", outcome({"Entrapment": kinds}, ratio=1))["verdict"] == verdict


def test_nothing_is_valid_without_entrapments():
    assert measured("precursors", outcome({"Q.Value": [0.0] * 5000}))["verdict"] == "inconclusive"
