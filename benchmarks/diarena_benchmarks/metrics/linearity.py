"""Quantities against known dilutions, and against those of a reference data set."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from diarena.api import Measure, Metric, Outcome

from .counting import passing
from .quantities import RAW, by_condition, quantified

FEWEST_STEPS = 3


class Dilution(Metric):
    """With three or more conditions: a line per precursor on log2 axes, as in the DIANA paper.

    Quantities are not normalised, since that would undo the dilution.
    """

    compared = ("dilution_r2", "dilution_slope", "dilution_cv")

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        if len(lines := _lines(outcome)):
            yield Measure("dilution_precursors", len(lines))
            for name in ("r2", "slope", "intercept", "cv"):
                if lines[name].notna().any():
                    yield Measure(f"dilution_{name}", lines[name].median())
            yield Measure("dilution_r2_5th_percentile", lines["r2"].quantile(0.05))
            if len(upper := _lines(outcome, upper_half=True)):
                yield Measure("dilution_slope_upper_half", upper["slope"].median())

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        return {"dilution": _lines(outcome)}


def _lines(outcome: Outcome, upper_half: bool = False) -> pd.DataFrame:
    """Both axes are relative to the most concentrated step found: the ideal line is y = x."""
    if len(outcome.amounts) < FEWEST_STEPS or (values := quantified(outcome.calls, RAW)).empty:
        return pd.DataFrame()
    amounts = pd.DataFrame(
        [
            (condition, species, np.log2(amount))
            for condition, levels in outcome.amounts.items()
            for species, amount in levels.items()
            if amount
        ],
        columns=["Condition", "species", "x"],
    )
    if upper_half:
        amounts = amounts[amounts["x"] >= amounts.groupby("species")["x"].transform("median")]
    key = ["Seed", "item"]
    points = by_condition(values, outcome.runs).merge(amounts).rename(columns={"log2": "y"})
    points = points[points.groupby(key)["x"].transform("nunique") >= FEWEST_STEPS].sort_values("x")
    points[["x", "y"]] -= points.groupby(key)[["x", "y"]].transform("last")
    x, y = points["x"], points["y"]
    each = points.assign(xx=x * x, xy=x * y, yy=y * y).groupby(key)
    m = each[["x", "y", "xx", "xy", "yy"]].mean()
    covariance = m["xy"] - m["x"] * m["y"]
    slope = covariance / (m["xx"] - m["x"] ** 2)
    lines = {
        "steps": each.size(),
        "r2": (slope * covariance / (m["yy"] - m["y"] ** 2)).fillna(0),
        "slope": slope,
        "intercept": m["y"] - slope * m["x"],
        "cv": each["cv"].median(),
    }
    return pd.DataFrame(lines).reset_index()


class Reference(Metric):
    """Agreement with the same sample in another data set, such as on a longer gradient.

    As in Fig. 1C of the DIA-NN paper, R² is that of a line of slope 1, and the precursors that
    only this method calls are also judged apart.
    """

    compared = ("reference_r2",)

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        if len(pairs := _pairs(outcome)):
            for suffix, rows in (("", pairs), ("_exclusive", pairs[pairs["exclusive"]])):
                if len(rows) > 2:
                    spread = (rows["log2"] - rows["log2_reference"]).var()
                    yield Measure(f"reference_precursors{suffix}", len(rows))
                    yield Measure(f"reference_sd{suffix}", np.sqrt(spread))
                    yield Measure(f"reference_r2{suffix}", 1 - spread / rows["log2"].var())

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        return {"reference": _pairs(outcome)}


def _pairs(outcome: Outcome) -> pd.DataFrame:
    if outcome.reference is None:
        return pd.DataFrame()
    own, reference = (
        quantified(calls, RAW).groupby(["Seed", "item"])["log2"].mean().reset_index()
        for calls in (outcome.calls, outcome.reference)
    )
    pairs = own.merge(reference, on=["Seed", "item"], suffixes=("", "_reference"))
    keys = pd.MultiIndex.from_frame(pairs[["Seed", "item"]])
    exclusive = np.full(len(pairs), bool(outcome.peers))
    for calls in outcome.peers.values():
        exclusive &= ~keys.isin(pd.MultiIndex.from_frame(passing(calls)[["Seed", "Precursor.Id"]]))
    return pairs.assign(exclusive=exclusive)
