"""The curves of the figures. Each passes through the value that the tables give at 1%."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from diarena.api import Outcome

from .counting import CLAIM, REPEATS, cumulative, depths, each_run, estimates, passing, share
from .samples import band

_LEVELS = np.r_[np.arange(0, 20) / 1000, np.arange(20, 51, 2) / 1000]
_CLAIMS = np.arange(1, 101) / 1000
_FALSE_CALLS = np.unique(np.geomspace(1, 100_000, 61).round().astype(int))


class ErrorMeasure(NamedTuple):
    """The FDP of a list is `weight` times its share of `flagged` calls."""

    name: str
    flagged: pd.Series
    weight: float


def error_measure(outcome: Outcome) -> ErrorMeasure | None:
    """That by which methods are ranked: the true FDP if it is known, else the combined estimate."""
    if "Right" in outcome.calls:
        return ErrorMeasure("fdp_true", ~outcome.calls["Right"], 1)
    if outcome.ratio is not None:
        return ErrorMeasure("fdp_combined", outcome.calls["Entrapment"], 1 + 1 / outcome.ratio)
    return None


def depth_curve(outcome: Outcome) -> pd.DataFrame:
    """Depth per run at each error rate."""
    if not (measure := error_measure(outcome)):
        return pd.DataFrame()
    found, known_up_to = depths(outcome, measure.flagged, measure.weight, _LEVELS)
    curve = band(found, outcome.runs).rename(columns={"mean": "precursors_per_run"})
    curve = curve[curve.index <= max(known_up_to, CLAIM)].rename_axis("fdp").reset_index()
    return curve.assign(estimator=measure.name)


def sensitivity_curve(outcome: Outcome) -> pd.DataFrame:
    """The share found of the precursors present, by the number of false calls in a run.

    A ROC curve divides that number by the method's own false peaks, so a method that lists more
    hopeless ones would look better.
    """
    if "Right" not in outcome.calls or outcome.q_limit < 1:
        return pd.DataFrame()
    present = outcome.runs["Present"].mean()
    most = (~outcome.calls["Right"]).sum() / len(outcome.runs)
    if not present or not len(allowed := _FALSE_CALLS[min(most, present) >= _FALSE_CALLS]):
        return pd.DataFrame()
    found = {}
    for key, calls in each_run(outcome):
        steps = cumulative(calls, ~calls["Right"])
        found[key] = np.r_[0, steps["others"]][np.searchsorted(steps["flagged"], allowed, "right")]
    shares = pd.DataFrame(found, allowed).T.rename_axis(["Seed", "Run"]) / present
    curve = band(shares, outcome.runs).rename(columns={"mean": "sensitivity"})
    return curve.rename_axis("false_calls").reset_index()


def claims_curve(outcome: Outcome) -> pd.DataFrame:
    """The FDP, with its interval, at each claimed FDR."""
    if outcome.ratio is None and "Right" not in outcome.calls:
        return pd.DataFrame()
    needed = ["Seed", "Q.Value", "Entrapment", "Right", REPEATS]
    near = passing(outcome.calls, _CLAIMS[-1])
    near = near.filter(needed).assign(**{"Precursor.Id": pd.factorize(near["Precursor.Id"])[0]})
    rows = []
    for claim in _CLAIMS[outcome.q_limit >= _CLAIMS]:
        if len(called := passing(near, claim)):
            found = estimates(called, outcome.ratio)
            found.pop("fdp_two_species", None)
            if "Right" in called:
                found["fdp_true"] = share(called, ~called["Right"])
            values = {name: estimate.value for name, estimate in found.items()}
            ends = {f"{n}_{e}": getattr(found[n], e) for n in found for e in ("low", "high")}
            rows.append({"claimed": claim, "calls": len(called)} | values | ends)
    return pd.DataFrame(rows)
