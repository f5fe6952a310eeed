"""What the metrics of error rates share: a list's counts and estimates, and a ranking's curve."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from diarena.api import Estimate, Floats, Ints, Measure, Outcome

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
    flagged, times = np.asarray(flagged, bool), repeats(called)
    items, _ = pd.factorize(called[item].array[flagged])
    # All seeds of real data search one sample, so together they hold the calls of one search.
    seeds = called["Seed"].to_numpy(int)[flagged] if times == 1 else 0
    _, each = np.unique(items + len(items) * seeds, return_counts=True)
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
    lower, calls = found["fdp_lower"], len(called) // repeats(called)
    upper = min(found[name] for name in ("fdp_combined", "fdp_paired") if name in found)
    verdict = estimators.verdict(lower, upper.value, calls, claim)
    if verdict == "invalid":
        reason = f"At least {lower.low:.2%} are false."
    elif verdict == "valid" and upper.high <= claim:
        reason = f"Its whole interval is within {claim:.0%}."
    elif verdict == "valid":
        reason = f"By the estimate; up to {upper.high:.2%} is not ruled out."
    elif upper.value > claim:
        reason = f"The estimate is over {claim:.0%}, but that is no proof."
    else:
        reason = f"Under {estimators.FEWEST_CALLS_TO_BE_VALID:,} calls."
    yield Measure(names.format("verdict"), verdict, note=reason)


def ranks(calls: pd.DataFrame) -> Ints:
    """From 0 for the best: by q-value, then by score. Calls that tie in both share a rank."""
    q = calls["Q.Value"].to_numpy(float)
    score = (
        calls["CScore"].fillna(-np.inf).to_numpy(float) if "CScore" in calls else np.zeros_like(q)
    )
    order = np.lexsort((-score, q))
    q, score, found = q[order], score[order], np.zeros(len(q), int)
    found[order[1:]] = np.cumsum((q[1:] != q[:-1]) | (score[1:] != score[:-1]))
    return found


def cumulative(calls: pd.DataFrame, flagged: Any) -> pd.DataFrame:
    """For each possible cut-off: its `q_value`, the `flagged` calls that pass, and the `others`."""
    flagged, rank = np.asarray(flagged, bool), ranks(calls)
    q_value = np.zeros(rank.max(initial=-1) + 1)
    q_value[rank] = calls["Q.Value"].to_numpy(float)
    counts = {
        name: np.bincount(rank[rows], minlength=len(q_value)).cumsum()
        for name, rows in (("flagged", flagged), ("others", ~flagged))
    }
    return pd.DataFrame(counts | {"q_value": q_value})


def each_run(outcome: Outcome) -> Iterator[tuple[tuple[int, str], pd.DataFrame]]:
    """Each seed and run with its calls, also if it has none."""
    rows = outcome.calls.groupby(["Seed", "Run"]).indices
    for key in zip(outcome.runs["Seed"], outcome.runs["Run"], strict=True):
        yield key, outcome.calls.iloc[rows.get(key, [])]


def depths(
    outcome: Outcome, flagged: pd.Series, weight: float, levels: Sequence[float] | Floats
) -> tuple[pd.DataFrame, float]:
    """By seed, run and level: the most unflagged calls while weight * flagged / all is within it.

    Also the level from which a report that was cut has no more calls to give.
    """
    found, known_up_to = {}, np.inf
    for key, calls in each_run(outcome):
        curve = cumulative(calls, flagged[calls.index])
        others, false = curve["others"].to_numpy(), weight * curve["flagged"].to_numpy()
        listed = curve["flagged"].to_numpy() + others
        found[key] = [others[false <= level * listed].max(initial=0) for level in levels]
        if outcome.q_limit < 1 and len(curve):
            known_up_to = min(known_up_to, false[-1] / listed[-1])
    table = pd.DataFrame([*found.values()], columns=levels, dtype=int)
    return table.set_axis(pd.MultiIndex.from_tuples(found, names=["Seed", "Run"])), known_up_to


def depth(outcome: Outcome, name: str, flagged: pd.Series, weight: float) -> Measure:
    """At 1%, summed over the runs."""
    found, known_up_to = depths(outcome, flagged, weight, [CLAIM])
    note = "At least: the report ends before 1% is reached." if known_up_to <= CLAIM else ""
    return Measure(name, int(found[CLAIM].sum()), note=note)


def thinned(curve: pd.DataFrame, points: int = 400) -> pd.DataFrame:
    """With fewer rows, of which the first are kept most densely."""
    if len(curve) <= points:
        return curve
    return curve.iloc[np.unique(np.geomspace(1, len(curve), points).round().astype(int)) - 1]
