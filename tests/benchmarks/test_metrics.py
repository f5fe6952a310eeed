from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from benchmarks.harness import measured, outcome
from diarena import api
from diarena_benchmarks.metrics.samples import paired_interval
from diarena_benchmarks.running.outcomes import with_truth


@pytest.mark.parametrize("seed", range(4))
def test_depth_and_roc_equal_brute_force_on_tied_q_values(seed):
    rng = np.random.default_rng(seed)
    q = rng.random(3000).round(2)
    false = rng.random(3000) < q**3
    calls = {"Q.Value": q, "Entrapment": false, "Right": ~false, "Present": ~false}
    found = outcome(calls, ratio=2, present=(~false).sum())

    def deepest(weight):
        cuts = [cut for cut in np.unique(q) if weight * false[q <= cut].mean() <= 0.01]
        return (~false[q <= max(cuts)]).sum()

    assert measured("precursors", found)["precursors_at_equal_fdp"] == deepest(1.5)
    assert measured("truth", found)["right_at_true_fdr1"] == deepest(1)
    assert measured("truth", found)["roc_auc"] == pytest.approx(roc_auc_score(~false, -q))
    cheating = replace(found, calls=found.calls.assign(**{"Q.Value": q / 10}))
    assert measured("precursors", cheating)["precursors_at_equal_fdp"] == deepest(1.5)


def test_a_misplaced_peak_is_a_false_call():
    calls = {"Present": [True] * 9 + [False], "Right": [True] * 8 + [False] * 2}
    found = measured("truth", outcome(calls, present=16))
    assert [found[name] for name in ("misplaced", "fdp_true", "sensitivity")] == [1, 0.2, 0.5]


def test_the_error_of_mobility_is_that_of_right_calls():
    key = {"Run": "run", "Precursor.Id": ["A2", "B2", "C2", "D2"]}
    truth = pd.DataFrame(key | {"Amount": [1, 1, 1, 0], "RT": 1, "FWHM": 1, "IM": 1.0})
    calls = with_truth(pd.DataFrame(key | {"IM": [1.01, 0.97, np.nan, 2]}), truth)
    assert measured("truth", outcome(calls, present=3))["median_im_error"] == pytest.approx(0.02)


def test_proteins_and_global_lists_count_each_entry_once():
    rows = [
        ("r1", "a", "A", False, 0), ("r1", "b", "A", False, 0), ("r2", "a", "A", False, 0),
        ("r1", "c", "B", False, 0.5), ("r2", "e", "E", True, 0), ("r2", "f", "F", True, 0.5),
    ]  # fmt: skip
    calls = pd.DataFrame(rows, columns=["Run", "Precursor.Id", "Protein.Group", "Entrapment", "q"])
    calls = calls.assign(**dict.fromkeys(["Global.Q.Value", "Global.PG.Q.Value"], calls["q"]))
    found = outcome(calls.assign(**{"PG.Q.Value": 0.001}), ratio=1, protein_ratio=2)
    lists = measured("experiment", found)
    assert (lists["proteins"], lists["protein_entrapments"]) == (3, 2)
    assert lists["protein_fdp_combined"] == pytest.approx(2 * 1.5 / 5)
    assert lists["global_precursors"] == 2
    assert lists["global_fdp_combined"] == pytest.approx(2 / 3)
    assert (lists["global_proteins"], lists["global_protein_fdp_lower"]) == (1, 0.5)
    once = measured("runs-seen", found)
    assert (once["precursors_seen_once"], once["entrapments_seen_once"]) == (2, 2)


def test_each_consensus_class_gets_its_own_error_rate():
    calls = {
        "Consensus.Class": ["agreed"] * 4 + ["single"] * 4,
        "Consensus.Engines": ["a;b"] * 4 + ["a"] * 3 + ["b"],
        "Entrapment": [False] * 6 + [True, False],
    }
    found = measured("classes", outcome(calls, ratio=1))
    assert [found[f"precursors_{name}"] for name in ("agreed", "only_a", "only_b")] == [4, 2, 1]
    assert (found["fdp_combined_agreed"], found["fdp_combined_only_a"]) == (0, pytest.approx(2 / 3))


def _mixture(quantities, **fields):
    rows = [
        {"Precursor.Id": name, "Species": name[:2], "Run": run, "Precursor.Normalised": value}
        for name, row in quantities.items()
        for run, value in zip(("a1", "a2", "b1", "b2"), row, strict=True)
    ]
    conditions = {"a1": "A", "a2": "A", "b1": "B", "b2": "B"}
    amounts = {"A": {"_H": 1, "_Y": 4}, "B": {"_H": 1, "_Y": 2}}
    return outcome(rows, conditions, amounts=amounts, **fields)


def test_mixture_ratios_equal_a_worked_example():
    quantities = {
        "_H1": (8, 8, 8, 8),  # epsilon 0
        "_H2": (2, 8, 2, 2),  # the mean of the logs gives a ratio of 1: epsilon 1
        "_Y1": (16, 16, 8, 8),  # epsilon 0
        "_Y2": (64, 64, 4, 4),  # epsilon 3
        "_Y3": (8, 8, 0, 8),  # too few replicates
    }
    peer = _mixture({name: quantities[name] for name in ("_H1", "_Y1", "_Y3")}).calls
    found = measured("mixture", _mixture(quantities, peers={"other": peer}))
    expected = {
        "ratios": 4,
        "median_abs_epsilon": 0.5,
        "mean_abs_epsilon": 1,
        "accuracy_Y": 1.5,
        "precision_Y": 3 / np.sqrt(2),
        "median_abs_epsilon_H": 0.5,
        "cv": np.std([2, 8], ddof=1) / 5 / 4,  # the median of 0 and the mean of two conditions
        "species_auc": 3.5 / 4,
        "ratios_shared": 2,
        "median_abs_epsilon_shared": 0,
        "median_abs_epsilon_high": 3,
    }
    assert {name: found[f"precursor_{name}"] for name in expected} == pytest.approx(expected)


def test_a_protein_has_one_ratio_unless_it_mixes_species():
    found = _mixture(dict.fromkeys(["_Y1", "_Y2", "_Y3", "_H1"], (1, 1, 1, 1)))
    groups = {"Protein.Group": ["yeast"] * 8 + ["both"] * 8, "PG.MaxLFQ": [8, 8, 2, 2] * 4}
    ratios = measured("mixture", replace(found, calls=found.calls.assign(**groups)))
    assert (ratios["protein_ratios"], ratios["protein_accuracy_Y"]) == (1, 1)


def test_the_depth_curve_has_the_longest_list_at_each_two_species_fdr():
    kinds = [False] * 10 + [True] + [False] * 10 + [True] + [False] * 180 + [True]
    found = outcome({"Entrapment": kinds, "Q.Value": np.linspace(0, 0.5, len(kinds))}, ratio=0.5)
    curve = api.implementations("metrics")["precursors"]().tables(found)["depth"]
    assert curve["precursors_per_run"].tolist() == [10, 200, 200]
    assert curve["fdp_two_species"].tolist() == pytest.approx([0, 0.02, 0.03])


def test_a_dilution_line_equals_a_plain_regression():
    amounts = np.array([1, 2, 4, 8, 16])
    quantity = 100 * amounts**0.9 * np.random.default_rng(0).lognormal(0, 0.1, 5)
    runs = [*"abcde"]
    calls = {"Run": runs, "Precursor.Id": "P", "Species": "_H", "Precursor.Quantity": quantity}
    levels = {run: {"_H": amount} for run, amount in zip(runs, amounts, strict=True)}
    found = measured("dilution", outcome(calls, {run: run for run in runs}, amounts=levels))
    line = stats.linregress(np.log2(amounts / 16), np.log2(quantity / quantity[-1]))
    assert [found[f"dilution_{name}"] for name in ("slope", "intercept", "r2")] == pytest.approx(
        [line.slope, line.intercept, line.rvalue**2]
    )


def test_a_floor_under_the_quantities_leaves_the_slope_of_the_upper_half():
    amounts, runs = 2.0 ** np.arange(6), [*"abcdef"]
    calls = {"Run": runs, "Precursor.Id": "P", "Species": "_H"}
    calls["Precursor.Quantity"] = np.maximum(amounts, 8)
    levels = {run: {"_H": amount} for run, amount in zip(runs, amounts, strict=True)}
    found = measured("dilution", outcome(calls, {run: run for run in runs}, amounts=levels))
    assert found["dilution_slope"] < 0.5 and found["dilution_slope_upper_half"] == pytest.approx(1)


def test_recall_and_precision_are_given_for_each_dilution():
    calls = {"Run": [*"aaaabbcd"], "Right": [True] * 3 + [False, True, True, True, True]}
    calls |= {"Present": True, "Q.Value": [0.001] * 7 + [0.5]}
    conditions = {"a": "high", "b": "high", "c": "middle", "d": "low"}
    levels = {"high": {"_H": 4}, "middle": {"_H": 2}, "low": {"_H": 1}}
    found = measured("truth", outcome(calls, conditions, amounts=levels, present=4))
    assert [found[f"recall_{name}"] for name in levels] == [5 / 8, 1 / 4, 0]
    assert [found.get(f"precision_{name}") for name in levels] == [5 / 6, 1, None]


def test_agreement_with_a_reference_allows_an_offset_but_no_other_slope():
    quantity = 2.0 ** np.arange(10)
    reference = outcome({"Precursor.Quantity": quantity}).calls
    for own, r2 in ((7 * quantity, 1), (quantity**2, 0.75)):
        found = outcome(
            {"Precursor.Quantity": own}, reference=reference, peers={"p": reference[:6]}
        )
        assert measured("reference", found)["reference_r2"] == pytest.approx(r2)
        assert measured("reference", found)["reference_precursors_exclusive"] == 4


def test_differences_get_the_interval_of_a_paired_t_test():
    first, second = np.array([400, 520, 610, 380]), np.array([410, 525, 630, 379])
    interval = stats.ttest_rel(second, first).confidence_interval()
    assert paired_interval(pd.Series(second - first)) == pytest.approx((8.5, *interval))
    assert np.isnan(paired_interval(pd.Series([3.0]))[1])
