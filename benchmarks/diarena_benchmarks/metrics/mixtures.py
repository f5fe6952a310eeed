"""Ratios between two mixtures of species (LFQbench: Navarro et al. 2016, doi:10.1038/nbt.3685)."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from diarena.api import Measure, Metric, Outcome

from .quantities import FEWEST_REPLICATES, NORMALISED, OF_PROTEINS, by_condition, quantified

_LEVELS = {"precursor": (NORMALISED, "Precursor.Id"), "protein": (OF_PROTEINS, "Protein.Group")}
_TERTILES = ("low", "middle", "high")


class MixtureRatios(Metric):
    """With two conditions: epsilon = mean log2 A - mean log2 B - expected, and what follows."""

    compared = ("precursor_median_abs_epsilon", "protein_median_abs_epsilon", "precursor_cv")

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        for level in _LEVELS if len(outcome.amounts) == 2 else ():
            if (table := _ratios(outcome, outcome.calls, level)).empty:
                continue
            yield from _named(_summary(table), f"{level}_{{}}")
            for species, rows in table.groupby("species"):
                measures = _errors(rows) | {
                    "accuracy": rows["epsilon"].median(),
                    "precision": rows["epsilon"].std(),
                }
                yield from (
                    Measure(f"{level}_{n}_{species.strip('_')}", v) for n, v in measures.items()
                )
            third = (table["log2_mean"].rank(method="first") - 1) * 3 // len(table)
            for number, rows in table.groupby(third.astype(int)):
                yield from _named(_summary(rows), f"{level}_{{}}_{_TERTILES[number]}")
            # Whoever quantifies more gets weaker signals too. Protein groups differ by method.
            if level == "precursor" and len(shared := _shared(outcome, table)):
                yield from _named(_summary(shared), "precursor_{}_shared")

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        if len(outcome.amounts) != 2:
            return {}
        return {f"{level}_ratios": _ratios(outcome, outcome.calls, level) for level in _LEVELS}


def _ratios(outcome: Outcome, calls: pd.DataFrame, level: str) -> pd.DataFrame:
    """A valid ratio has two replicates on each side, or the only one."""
    if (values := quantified(calls, *_LEVELS[level])).empty:
        return pd.DataFrame()
    means, (first, second) = by_condition(values, outcome.runs), outcome.amounts.values()
    available = outcome.runs.groupby("Condition")["Run"].nunique().clip(upper=FEWEST_REPLICATES)
    means = means[means["replicates"] >= means["Condition"].map(available)]
    a, b = (means[means["Condition"] == name] for name in outcome.amounts)
    both = a.merge(b, on=["Seed", "item", "species"], suffixes=("_a", "_b"))
    expected = {
        name: np.log2(first[name] / second[name]) for name in first if first[name] and second[name]
    }
    table = both[["Seed", "item", "species"]].assign(
        log2_mean=(both["log2_a"] + both["log2_b"]) / 2,
        log2_ratio=both["log2_a"] - both["log2_b"],
        expected=both["species"].map(expected).astype(float),
        cv=both[["cv_a", "cv_b"]].mean(axis=1),
    )
    return table.assign(epsilon=table["log2_ratio"] - table["expected"]).dropna(subset="epsilon")


def _shared(outcome: Outcome, table: pd.DataFrame) -> pd.DataFrame:
    others = [
        t for calls in outcome.peers.values() if len(t := _ratios(outcome, calls, "precursor"))
    ]
    for other in others:
        table = table.merge(other[["Seed", "item"]])
    return table if others else table[:0]


def _errors(table: pd.DataFrame) -> dict[str, float]:
    size = table["epsilon"].abs()
    return {
        "ratios": len(table),
        "median_abs_epsilon": size.median(),
        "mean_abs_epsilon": size.mean(),
    }


def _summary(table: pd.DataFrame) -> dict[str, float]:
    groups = [rows["log2_ratio"] for _, rows in table.groupby("expected")]
    areas = [separation(lower, higher) for lower, higher in combinations(groups, 2)]
    return _errors(table) | {
        "cv": table.loc[table["expected"] == 0, "cv"].median(),
        "species_auc": np.mean(areas) if areas else np.nan,
    }


def separation(lower: pd.Series, higher: pd.Series) -> float:
    """The ROC AUC: how often a value of `higher` is above one of `lower`, with ties as half."""
    ordered = np.sort(lower)
    below = sum(np.searchsorted(ordered, higher, side).sum() for side in ("left", "right"))
    return float(below / 2 / len(lower) / len(higher))


def _named(values: dict[str, float], names: str) -> Iterator[Measure]:
    return (Measure(names.format(name), value) for name, value in values.items() if pd.notna(value))
