"""Calls judged by the truth of a simulation, or by a table of it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from diarena.api import Measure, Metric, Outcome

from .counting import cumulative, depth, passing, share, thinned
from .linearity import FEWEST_STEPS

MOBILITY_ERROR = "IM.Error"


class Truth(Metric):
    """The true FDP, misplaced peaks, sensitivity and ROC; recall and precision per dilution."""

    compared = ("right_at_true_fdr1", "fdp_true")

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        if "Right" not in outcome.calls:
            return
        called, present = passing(outcome.calls), outcome.runs["Present"].sum()
        yield Measure("right", int(called["Right"].sum()))
        yield Measure("misplaced", int((called["Present"] & ~called["Right"]).sum()))
        yield Measure("fdp_true", *share(called, ~called["Right"]))
        yield depth(outcome, "right_at_true_fdr1", ~outcome.calls["Right"], 1)
        if present:
            yield Measure("sensitivity", float(called["Right"].sum() / present))
        if MOBILITY_ERROR in called and len(
            off := called[MOBILITY_ERROR][called["Right"]].dropna()
        ):
            yield Measure("median_im_error", float(off.abs().median()))
        if len(roc := _roc(outcome)):
            area = np.trapezoid(roc["sensitivity"], roc["false_positive_rate"])
            yield Measure("roc_auc", float(area))
        for condition, runs in _by_dilution(outcome).groupby("Condition", sort=False):
            right = int(runs["right"].sum())
            for name, whole in (("recall", "Present"), ("precision", "calls")):
                if total := runs[whole].sum():
                    yield Measure(f"{name}_{condition}", float(right / total))

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        roc = _roc(outcome).drop_duplicates("false_positive_rate", keep="last")
        return {"roc": thinned(roc), "recall": _by_dilution(outcome)}


def _by_dilution(outcome: Outcome) -> pd.DataFrame:
    """One row per run of a series, as in Suppl. Fig. 6 of the DIANA paper."""
    if "Right" not in outcome.calls or len(outcome.amounts) < FEWEST_STEPS:
        return pd.DataFrame(columns=["Condition"])
    counts = passing(outcome.calls).groupby(["Seed", "Run"])["Right"].agg(calls="size", right="sum")
    runs = outcome.runs[outcome.runs["Condition"] != ""].join(counts, on=["Seed", "Run"]).fillna(0)
    right = runs["right"].astype(float)
    return runs.assign(recall=right / runs["Present"], precision=right / runs["calls"])


def _roc(outcome: Outcome) -> pd.DataFrame:
    """Of all precursors present, the share found; against the share of the false peaks let in.

    A precursor whose best peak is wrong is never found, so the curve need not reach 1.
    """
    calls = outcome.calls
    if "Right" not in calls or outcome.q_limit < 1 or calls["Right"].nunique() < 2:
        return pd.DataFrame(columns=["false_positive_rate", "sensitivity"])
    curve = cumulative(calls, ~calls["Right"])
    return pd.DataFrame(
        {
            "false_positive_rate": [0, *curve["flagged"] / curve["flagged"].max()],
            "sensitivity": [0, *curve["others"] / outcome.runs["Present"].sum()],
        }
    )
