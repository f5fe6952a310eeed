"""Precursor calls per run, judged by their entrapments."""

from collections.abc import Iterator

import pandas as pd

from diarena.api import Estimate, Measure, Metric, Outcome

from ..entrapment import estimators
from .counting import (
    CALL,
    CLAIM,
    cumulative,
    depth,
    estimates,
    judged,
    passing,
    ranks,
    thinned,
)
from .curves import claims_curve, depth_curve, sensitivity_curve

_LEVELS = {CLAIM: "{}", 0.05: "{}_q5"}
_LARGEST_FDP = 0.2  # on a curve


class PrecursorFdr(Metric):
    """Counts, estimates of the FDP and a verdict at q <= 0.01 and 0.05; depth at an equal FDP."""

    compared = ("precursors", "precursors_at_equal_fdp", "fdp_combined")

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        for level, names in _LEVELS.items():
            if level <= outcome.q_limit:
                called = passing(outcome.calls, level)
                yield Measure(names.format("precursors"), int((~called["Entrapment"]).sum()))
                found = estimates(called, outcome.ratio)
                if found and "Partner" in called:
                    found["fdp_paired"] = _paired(called, found["fdp_lower"])
                yield from judged(called, found, names, level)
        yield Measure("runs", len(outcome.runs))
        yield Measure("q_limit", outcome.q_limit)
        if outcome.ratio is not None:
            yield Measure("r", outcome.ratio)
            flagged = outcome.calls["Entrapment"]
            yield depth(outcome, "precursors_at_equal_fdp", flagged, 1 + 1 / outcome.ratio)

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        return {
            "depth": _two_species_curve(outcome),
            "depth_by_fdp": depth_curve(outcome),
            "sensitivity": sensitivity_curve(outcome),
            "claims": claims_curve(outcome),
        }


def _paired(called: pd.DataFrame, lower: Estimate) -> Estimate:
    ranked = called.filter([*CALL, "Partner", "Entrapment"]).assign(rank=ranks(called))
    targets = ranked[[*CALL, "rank"]].rename(columns={"Precursor.Id": "Partner", "rank": "other"})
    pairs = ranked[ranked["Entrapment"]].merge(targets, how="left", on=["Seed", "Run", "Partner"])
    alone, ahead = pairs["other"].isna().sum(), (pairs["rank"] < pairs["other"]).sum()
    return estimators.paired(lower, len(pairs), int(alone), int(ahead))


def _two_species_curve(outcome: Outcome) -> pd.DataFrame:
    """As Fig. 1B of the DIA-NN paper: a point just before each entrapment, and one at the end."""
    if outcome.ratio is None or outcome.calls.empty:
        return pd.DataFrame()
    curve = cumulative(outcome.calls, outcome.calls["Entrapment"])
    curve = curve[curve["others"] > 0].drop_duplicates("flagged", keep="last")
    table = pd.DataFrame(
        {
            "q_value": curve["q_value"],
            "precursors_per_run": curve["others"] / len(outcome.runs),
            "fdp_two_species": curve["flagged"] / curve["others"] / outcome.ratio,
        }
    )
    fdp = table["fdp_two_species"]
    unbeaten = fdp <= fdp[::-1].cummin()[::-1]  # by a longer list with a lower estimate
    return thinned(table[unbeaten & (fdp <= _LARGEST_FDP)])


class Overlap(Metric):
    """How many of a method's calls of the sample's species the other methods have too."""

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        if outcome.peers:
            others = pd.concat(map(_own_species, outcome.peers.values())).drop_duplicates()
            own = _own_species(outcome.calls)
            yield Measure("precursors_exclusive", len(own) - len(own.merge(others)))

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        own = _own_species(outcome.calls)
        rows = [
            (name, len(own), len(own.merge(_own_species(peer))))
            for name, peer in outcome.peers.items()
        ]
        return {"overlap": pd.DataFrame(rows, columns=["other", "precursors", "shared"])}


def _own_species(calls: pd.DataFrame) -> pd.DataFrame:
    called = passing(calls)
    return called.loc[~called["Entrapment"], CALL]
