"""What the metrics of error rates share: a list's counts and estimates, and a ranking's curve."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from diarena.api import Estimate, Ints, Measure, Outcome

from ..entrapment import estimators

CLAIM = 0.01
ROUNDING = 1 + 1e-7  # many programs keep q-values as float32, whose 0.05 is a little more
CALL = ["Seed", "Run", "Precursor.Id"]
REPEATS = "Repeats"
"""A column of real data with several seeds: how often the same spectra were searched."""


def passing(calls: pd.DataFrame, level: float = CLAIM, column: str = "Q.Value") -> pd.DataFrame:
    return calls[calls[column] <= level * ROUNDING]


def repeats(rows: pd.DataFrame) -> int:
    return int(rows[REPEATS].iloc[0]) if REPEATS in rows and len(rows) else 1


def share(called: pd.DataFrame, flagged: Any, item: str = "Precursor.Id") -> Estimate:
    """The proportion of `flagged` rows. Rows of one `item` in one sample are not independent."""
    if (times := repeats(called)) == 1:
        return Estimate.of_calls(called[flagged].groupby(["Seed", item]).size(), len(called))
    # All seeds of real data search one sample, so together they hold the calls of one search.
    each = called[flagged].groupby(item).size()
    return Estimate.of_calls(each, len(called) if len(each) else len(called) // times)


def estimates(
    called: pd.DataFrame, ratio: float | None, item: str = "Precursor.Id"
) -> dict[str, Estimate]:
    if ratio is None:
        return {}
    lower = share(called, called["Entrapment"], item)
    return {
        "fdp_two_species": estimators.two_species(lower, ratio),
        "fdp_lower": lower,
        "fdp_combined": lower.combined(ratio),
    }


def judged(
    called: pd.DataFrame, found: dict[str, Estimate], names: str, claim: float = CLAIM
) -> Iterator[Measure]:
    """The entrapment count, the estimates and the verdict; `names` is a pattern for their names."""
    if not found:
        yield Measure(names.format("verdict"), "inconclusive", note="There are no entrapments.")
        return
    yield Measure(names.format("entrapments"), int(called["Entrapment"].sum()))
    yield from (Measure(names.format(name), *estimate) for name, estimate in found.items())
    upper = min(found[name].value for name in ("fdp_combined", "fdp_paired") if name in found)
    verdict = estimators.verdict(found["fdp_lower"], upper, len(called) // repeats(called), claim)
    yield Measure(names.format("verdict"), verdict)


def ranks(calls: pd.DataFrame) -> Ints:
    """From 0 for the best: by q-value, then by score. Calls that tie in both share a rank."""
    score = calls["CScore"].fillna(-np.inf) if "CScore" in calls else 0
    keys = pd.DataFrame({"q": calls["Q.Value"], "score": -score})
    return keys.groupby(["q", "score"]).ngroup().to_numpy()


def cumulative(calls: pd.DataFrame, flagged: Any) -> pd.DataFrame:
    """For each possible cut-off: its `q_value`, the `flagged` calls that pass, and the `others`."""
    flagged = np.asarray(flagged, bool)
    rows = pd.DataFrame({"q_value": calls["Q.Value"], "flagged": flagged, "others": ~flagged})
    steps = rows.groupby(ranks(calls))
    return steps[["flagged", "others"]].sum().cumsum().assign(q_value=steps["q_value"].max())


def depth(outcome: Outcome, name: str, flagged: pd.Series, weight: float) -> Measure:
    """The most unflagged calls while weight * flagged / all is within 1%, summed over the runs."""
    total, is_cut = 0, False
    for _, calls in outcome.calls.groupby(["Seed", "Run"]):
        curve = cumulative(calls, flagged[calls.index])
        holds = weight * curve["flagged"] <= CLAIM * (curve["flagged"] + curve["others"])
        total += int(curve["others"].where(holds, 0).max())
        is_cut |= bool(holds.iloc[-1]) and outcome.q_limit < 1
    return Measure(name, total, note="At least: the report ends before 1% is reached." * is_cut)


def thinned(curve: pd.DataFrame, points: int = 400) -> pd.DataFrame:
    """With fewer rows, of which the first are kept most densely."""
    if len(curve) <= points:
        return curve
    return curve.iloc[np.unique(np.geomspace(1, len(curve), points).round().astype(int)) - 1]
