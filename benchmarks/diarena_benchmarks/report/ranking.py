"""The tables that people read, as text."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ..judging import Benchmark

DEPTH_TITLES = {
    "right_at_true_fdr1": "Right at a true 1%",
    "precursors_at_equal_fdp": "At an estimated 1%",
    "precursors": "Precursors",
}
_Format = Callable[[Any], str]
_COUNT: _Format = "{:,.0f}".format
_PERCENT: _Format = "{:.2%}".format
_DECIMAL: _Format = "{:.3f}".format
_Columns = dict[str, tuple[str, _Format]]


def _error_rates(count: str, title: str, prefix: str = "") -> _Columns:
    return {
        f"{prefix}verdict": ("Verdict", str),
        count: (title, _COUNT),
        f"{prefix}entrapments": ("Entrapments", _COUNT),
        f"{prefix}fdp_lower": ("FDP, lower", _PERCENT),
        f"{prefix}fdp_combined": ("FDP, combined", _PERCENT),
        f"{prefix}fdp_paired": ("FDP, paired", _PERCENT),
        f"{prefix}fdp_true": ("FDP, true", _PERCENT),
    }


def _ratios(level: str) -> _Columns:
    return {
        f"{level}_ratios": ("Valid ratios", _COUNT),
        f"{level}_median_abs_epsilon": ("Median |ε|", _DECIMAL),
        f"{level}_mean_abs_epsilon": ("Mean |ε|", _DECIMAL),
        f"{level}_median_abs_epsilon_shared": ("Median |ε|, shared", _DECIMAL),
        f"{level}_cv": ("CV, constant species", _PERCENT),
        f"{level}_species_auc": ("AUC between species", _DECIMAL),
    }


FURTHER_TABLES: dict[str, _Columns] = {
    "Protein groups per run": _error_rates("proteins", "Protein groups", "protein_"),
    "Precursors over all runs": _error_rates("global_precursors", "Precursors", "global_"),
    "Protein groups over all runs": _error_rates(
        "global_proteins", "Protein groups", "global_protein_"
    ),
    "Modification sites": {
        "sites_75": ("Confidence ≥ 0.75", _COUNT),
        "flr_claimed_75": ("FLR at 0.75, claimed", _PERCENT),
        "flr_75": ("FLR at 0.75, true", _PERCENT),
        "sites_99": ("Confidence ≥ 0.99", _COUNT),
        "flr_claimed_99": ("FLR at 0.99, claimed", _PERCENT),
        "flr_99": ("FLR at 0.99, true", _PERCENT),
        "forms": ("Forms at q ≤ 0.01", _COUNT),
        "fdp_true_forms": ("Their FDP, true", _PERCENT),
    },
    "Precursor ratios": _ratios("precursor"),
    "Protein ratios": _ratios("protein"),
    "Dilution series (medians)": {
        "dilution_precursors": ("Precursors", _COUNT),
        "dilution_r2": ("r²", _DECIMAL),
        "dilution_slope": ("Slope", _DECIMAL),
        "dilution_intercept": ("Intercept", _DECIMAL),
        "dilution_cv": ("CV", _PERCENT),
    },
    "Against the reference": {
        "reference_precursors": ("Precursors in both", _COUNT),
        "reference_r2": ("R²", _DECIMAL),
        "reference_precursors_exclusive": ("Of this method alone", _COUNT),
        "reference_r2_exclusive": ("Their R²", _DECIMAL),
    },
}


def shown(
    result: Benchmark, dataset: str, columns: _Columns, intervals: bool = True
) -> pd.DataFrame:
    """Methods in the order of the ranking; an interval follows its value on a second line."""
    rows = result.results[result.results["dataset"] == dataset]
    table = pd.DataFrame(index=result.ranking(dataset).index.rename(None))
    for metric, (title, spelt) in columns.items():
        cells = {}
        for row in rows[rows["metric"] == metric].itertuples():
            cells[row.method] = "≥ " * (intervals and row.note.startswith("At least")) + spelt(
                row.value
            )
            if intervals and pd.notna(row.low):
                cells[row.method] += f"\n{spelt(row.low)} to {spelt(row.high)}"
        if cells:
            table[title] = [cells.get(method, "") for method in table.index]
    return table


def ranking(result: Benchmark, dataset: str, intervals: bool = True) -> pd.DataFrame:
    order = result.ranking(dataset)
    columns = _error_rates("precursors", "Precursors")
    if depth := order.attrs["depth"]:
        columns[depth] = (DEPTH_TITLES[depth], _COUNT)
    columns |= {"seconds": ("Seconds", "{:,.1f}".format), "peak_memory_mb": ("MB", _COUNT)}
    table = shown(result, dataset, columns, intervals)
    table.loc[(order["status"] == "failed").to_numpy(), "Verdict"] = "failed"
    return table.fillna("")


def steps(result: Benchmark, dataset: str, metric: str) -> pd.DataFrame:
    """The differences in one metric, both ways round."""
    rows = result.differences
    rows = rows[(rows["dataset"] == dataset) & (rows["metric"] == metric)]
    turned = rows.assign(
        method=rows["baseline"],
        baseline=rows["method"],
        difference=-rows["difference"],
        low=-rows["high"],
        high=-rows["low"],
    )
    return pd.concat([rows, turned]).set_index(["method", "baseline"])


def against_first(result: Benchmark, dataset: str) -> list[str]:
    """For each method of the ranking, whether it differs from the first by more than noise."""
    order = result.ranking(dataset)
    known, texts = steps(result, dataset, order.attrs["depth"]), []
    for method in order.index:
        if (pair := (method, order.index[0])) not in known.index:
            texts.append("")
            continue
        step = known.loc[pair]
        text = f"{step['difference'] + 0:+,.0f}"
        if step["samples"] < 3:  # two can agree by chance, and would give an interval of no width
            texts.append(f"{text}\ntoo few samples to tell")
        else:
            noise = ": within noise" * bool(step["low"] <= 0 <= step["high"])
            texts.append(f"{text}\n{step['low']:+,.0f} to {step['high']:+,.0f}{noise}")
    return texts


def as_text(result: Benchmark) -> str:
    parts = []
    for dataset in result.results["dataset"].unique():
        table = ranking(result, dataset, intervals=False)
        notes = [
            f"{t.method}: {n}\n" for t in result.trials if t.dataset == dataset for n in t.notes
        ]
        parts.append(f"\n{dataset}, at q <= 0.01\n{table.to_string()}\n{''.join(notes)}")
    return "".join(parts)
