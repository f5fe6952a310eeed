"""The curves of the figures, against brute force and against the tables."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.harness import measured, outcome
from diarena import api
from diarena_benchmarks.judging import Trial, judge
from diarena_benchmarks.metrics.curves import claims_curve, depth_curve, sensitivity_curve
from diarena_benchmarks.metrics.samples import paired_interval
from diarena_benchmarks.report.latex import as_latex
from diarena_benchmarks.report.ranking import ranking


def random_outcome(seed, truth, seeds=4, runs=2, size=600):
    rng = np.random.default_rng(seed)
    rows = seeds * runs * size
    q = rng.random(rows).round(3) ** 2
    false = rng.random(rows) < q
    calls = {"Q.Value": q, "Entrapment": false & (rng.random(rows) < 0.5)}
    calls["Seed"], calls["Run"] = np.arange(rows) % seeds, (np.arange(rows) // seeds % runs)
    calls["Run"] = calls["Run"].astype(str)
    known = {"Right": ~false, "Present": ~false} if truth else {}
    return outcome(calls | known, ratio=1, **({"present": size} if truth else {}))


def brute_depth(calls, flagged, weight, level):
    q, flagged = calls["Q.Value"].to_numpy(), flagged[calls.index].to_numpy()
    lists = [flagged[q <= cut] for cut in np.unique(q)]
    return max([(~own).sum() for own in lists if weight * own.sum() <= level * len(own)], default=0)


@pytest.mark.parametrize("truth", [True, False])
def test_the_depth_curve_is_the_tables_estimator_with_a_band_over_seeds(truth):
    found = random_outcome(1, truth)
    flagged, weight = (~found.calls["Right"], 1) if truth else (found.calls["Entrapment"], 2)
    curve = depth_curve(found).set_index("fdp")
    for level in (0.01, 0.03):
        each = found.calls.groupby(["Seed", "Run"]).apply(brute_depth, flagged, weight, level)
        seeds = each.groupby("Seed").mean()
        ends = stats.ttest_1samp(seeds, 0).confidence_interval()
        point = curve.loc[level, ["precursors_per_run", "low", "high"]]
        assert [*point] == pytest.approx([seeds.mean(), *ends])
    table = measured("truth" if truth else "precursors", found)
    total = table["right_at_true_fdr1" if truth else "precursors_at_equal_fdp"]
    assert curve.loc[0.01, "precursors_per_run"] == total / 8


def test_a_run_without_calls_counts_in_the_mean_depth():
    found = outcome({"Run": ["a"] * 10 + ["b"]}, ratio=1)
    curve = depth_curve(replace(found, calls=found.calls[:10]))
    assert {*curve["precursors_per_run"]} == {5}


def test_the_claims_have_the_tables_intervals():
    found = random_outcome(2, truth=True)
    point = claims_curve(found).set_index("claimed").loc[0.01]
    for metric, name in (("truth", "fdp_true"), ("precursors", "fdp_combined")):
        measures = api.implementations("metrics")[metric]().measure(found)
        (measure,) = (m for m in measures if m.metric == name)
        assert [*point[[name, f"{name}_low", f"{name}_high"]]] == [*measure[1:4]]


def test_listing_more_hopeless_peaks_does_not_lift_the_sensitivity_curve():
    right = np.r_[np.ones(30), 0, np.ones(10), 0, 0, np.ones(5), np.zeros(400)].astype(bool)
    found = outcome({"Right": right, "Q.Value": np.linspace(0, 1, len(right))}, present=50)
    short, long = (sensitivity_curve(replace(found, calls=found.calls[:n])) for n in (48, 448))
    assert short["false_calls"].tolist() == [1, 2, 3]
    assert short["sensitivity"].tolist() == long["sensitivity"][:3].tolist() == [0.8, 0.8, 0.9]


def test_equal_small_steps_in_a_count_prove_nothing():
    steps = pd.Series([1.0, 1, 1])
    assert paired_interval(steps, counts=True)[1] < 0 < paired_interval(100 * steps, counts=True)[1]


@pytest.mark.parametrize(
    ("calls", "entrapments", "verdict", "reason"),
    [
        (1000, 4, "valid", "up to 2.04% is not ruled out"),
        (5000, 4, "valid", "whole interval is within 1%"),
        (500, 0, "inconclusive", "Under 1,000 calls"),
        (1000, 8, "inconclusive", "estimate is over 1%"),
        (1000, 30, "invalid", "At least 2.03% are false"),
    ],
)
def test_a_verdict_gives_its_reason(calls, entrapments, verdict, reason):
    found = outcome({"Entrapment": np.arange(calls) < entrapments}, ratio=1)
    measures = api.implementations("metrics")["precursors"]().measure(found)
    (said,) = (measure for measure in measures if measure.metric == "verdict")
    assert said.value == verdict and reason in said.note


def counts(sizes, repeats):
    """`sizes` has the calls of each seed and run."""
    keys = [(seed, f"r{run}") for (seed, run), n in np.ndenumerate(sizes) for _ in range(n)]
    calls = pd.DataFrame(keys, columns=["Seed", "Run"])
    found = outcome(calls, ratio=1)
    more = {"Repeats": len(sizes)} if repeats else {}
    return replace(found, calls=found.calls.assign(**more), runs=found.runs.assign(**more))


@pytest.mark.parametrize(("repeats", "over"), [(False, "seeds"), (True, "runs")])
def test_the_table_has_means_per_run_and_real_runs_outrank_seeds_as_samples(repeats, over):
    sizes = np.array([[100, 200, 300], [110, 210, 310], [120, 220, 320]])
    steps = np.array([[-40, 20, 80], [-50, 10, 70], [-30, 30, 90]])
    trials = [Trial("d", "a", outcome=counts(sizes, repeats))]
    trials.append(Trial("d", "b", outcome=counts(sizes + steps, repeats)))
    result = judge(trials, Path())
    assert {*result.differences["over"]} == {over}
    table = ranking(result, "d")
    assert table["Precursors at q ≤ 0.01"].tolist() == ["230", "210"]
    low, high = stats.ttest_1samp(-steps.mean(axis=0 if repeats else 1), 0).confidence_interval()
    value, ends = table.loc["a", "Against the first"].split("\n")
    assert value == "-20"
    assert [*map(float, ends.split(":")[0].split(" to "))] == pytest.approx([low, high], abs=0.5)


def test_latex_escapes_names_and_keeps_intervals():
    cells = {"Verdict": ["valid\nBy the estimate."], "|ε|": ["-3\n-5 to +1%: within noise"]}
    lines = as_latex(pd.DataFrame(cells, ["[a]_b & \\c"]), "two\nlines").splitlines()
    assert lines[0] == "% two lines"
    assert lines[4:8] == [
        r"Method & Verdict & $|$$\varepsilon$$|$ \\",
        r"\midrule",
        r"{[}a{]}\_b \& \textbackslash{}c & valid & $-$3 \\",
        r" &  & {\scriptsize ($-$5 to +1\%)} \\",
    ]
