"""The columns of the tables that people read: the metric of each, its title and its meaning."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Column:
    title: str
    spelt: Callable[[Any], str]
    meaning: str
    per: Literal["Run", "Seed", ""] = ""  # results.tsv has the sum over these; the table, the mean


Columns = dict[str, Column]


def count(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 99.95 or value == round(value) else f"{value:.1f}"


_PERCENT = "{:.2%}".format
_DECIMAL = "{:.3f}".format
_CALLS = "Calls of the sample's species. A method that claims too much has more of them."

DEPTHS: Columns = {
    "right_at_true_fdr1": Column(
        "Depth at a true 1%",
        count,
        "Right calls per run, with each run's list cut where 1% of it is false, whatever its "
        "q-values claim. A call is right if the precursor is present, at that peak.",
        "Run",
    ),
    "precursors_at_equal_fdp": Column(
        "Depth at an estimated 1%",
        count,
        "Calls of the sample's species per run, with each run's list cut where the combined "
        "estimate of its FDP is 1%, whatever its q-values claim.",
        "Run",
    ),
    "precursors": Column("Precursors at q ≤ 0.01", count, _CALLS, "Run"),
}
VERDICT = Column(
    "Verdict",
    str,
    "What the entrapments say of the claimed FDR of 1%. Invalid: the whole interval of the lower "
    "bound is above it. Valid: an upper estimate is within it, among at least 1,000 calls; that "
    "estimate has an interval too, which may reach higher. Inconclusive: neither, which is common "
    "for a method that is exactly right.",
)
AGAINST_FIRST = Column(
    "Against the first",
    str,
    "Depth per run less that of the first row, with a paired interval. It is within noise if the "
    "interval holds 0. Intervals are not corrected for the number of methods.",
)
COSTS: Columns = {
    "seconds": Column("Seconds", "{:,.1f}".format, "Wall time for all runs of one seed."),
    "peak_memory_mb": Column("Memory, MB", "{:,.0f}".format, "The highest of any seed."),
}


def error_rates(name: str, calls: Column, prefix: str = "") -> Columns:
    entrapments = "Calls of what was searched for but cannot be in the sample."
    rates = {
        "lower": "The share of entrapments among the calls. The FDP is at least this.",
        "combined": "That share times 1 + 1/r, for the false calls that are expected among the "
        "rest. It errs on the high side.",
        "paired": "A tighter upper estimate, from each entrapment's rank against its target.",
        "true": "The share of the calls that the known truth shows to be false.",
    }
    return {
        f"{prefix}verdict": VERDICT,
        name: calls,
        f"{prefix}entrapments": Column("Entrapments", count, entrapments, calls.per),
    } | {f"{prefix}fdp_{k}": Column(f"FDP, {k}", _PERCENT, text) for k, text in rates.items()}


def _ratios(level: str) -> Columns:
    valid = "Those with two replicates in each condition, where there are two."
    size = "ε is the measured log2 ratio less the one that was mixed."
    shared = "The same, of the precursors that every method has a ratio for."
    cv = "The median coefficient of variation over replicates, of the species that does not change."
    auc = "How well ratios tell the species apart: 1 is perfectly, and 0.5 not at all."
    return {
        f"{level}_ratios": Column("Valid ratios", count, valid, "Seed"),
        f"{level}_median_abs_epsilon": Column("Median |ε|", _DECIMAL, size),
        f"{level}_mean_abs_epsilon": Column("Mean |ε|", _DECIMAL, ""),
        f"{level}_median_abs_epsilon_shared": Column("Median |ε|, shared", _DECIMAL, shared),
        f"{level}_cv": Column("CV, constant species", _PERCENT, cv),
        f"{level}_species_auc": Column("AUC between species", _DECIMAL, auc),
    }


def _sites(percent: int) -> Columns:
    level, flr = percent / 100, "The false localisation rate among these: "
    calls = "Calls per run whose sites have at least this confidence."
    return {
        f"sites_{percent}": Column(f"Confidence ≥ {level}", count, calls, "Run"),
        f"flr_claimed_{percent}": Column(
            f"FLR at {level}, claimed", _PERCENT, flr + "1 less their mean confidence."
        ),
        f"flr_{percent}": Column(f"FLR at {level}, true", _PERCENT, flr + "by the known truth."),
    }


def _groups(per: Literal["Run", "Seed"]) -> Column:
    return Column("Protein groups", count, "Those of the sample's species at q ≤ 0.01.", per)


_LINE = "Of each precursor's line of log2 quantity against log2 amount. The ideal is {}."
OVER_ALL_RUNS: dict[str, Columns] = {
    "Distinct precursors over all runs": error_rates(
        "global_precursors", Column("Precursors", count, "", "Seed"), "global_"
    ),
    "Distinct protein groups over all runs": error_rates(
        "global_proteins", _groups("Seed"), "global_protein_"
    ),
}
FURTHER_TABLES: dict[str, Columns] = {
    "Time and memory": COSTS,
    "Protein groups per run": error_rates("proteins", _groups("Run"), "protein_"),
    **OVER_ALL_RUNS,
    "Modification sites": {
        **_sites(75),
        **_sites(99),
        "forms": Column("Forms", count, "Peptidoforms per run at their own q ≤ 0.01.", "Run"),
        "fdp_true_forms": Column("Their FDP, true", _PERCENT, "The share of wrong forms."),
    },
    "Precursor ratios": _ratios("precursor"),
    "Protein ratios": _ratios("protein"),
    "Dilution series (medians)": {
        "dilution_precursors": Column("Lines", count, "Precursors that have a line.", "Seed"),
        "dilution_r2": Column("r²", _DECIMAL, _LINE.format(1)),
        "dilution_slope": Column("Slope", _DECIMAL, _LINE.format(1)),
        "dilution_intercept": Column("Intercept", _DECIMAL, _LINE.format(0)),
        "dilution_cv": Column("CV", _PERCENT, "The coefficient of variation over replicates."),
    },
    "Against the reference": {
        "reference_precursors": Column(
            "Precursors in both", count, "Quantified here and in the reference data set.", "Seed"
        ),
        "reference_r2": Column("R²", _DECIMAL, "Of their log2 quantities, on a line of slope 1."),
        "reference_precursors_exclusive": Column(
            "Of this method alone", count, "Those that no other method calls here.", "Seed"
        ),
        "reference_r2_exclusive": Column("Their R²", _DECIMAL, ""),
    },
}
