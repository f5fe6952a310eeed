"""The tables that people read, as text. Small print follows a cell's value on a second line."""

from typing import Any

import pandas as pd

from diarena.api import Outcome

from ..judging import Benchmark
from ..metrics.counting import CLAIM
from ..metrics.samples import FEWEST_SAMPLES
from .columns import AGAINST_FIRST, COSTS, DEPTHS, VERDICT, Column, Columns, count, error_rates


def outcomes(result: Benchmark, dataset: str) -> dict[str, Outcome]:
    return {t.method: t.outcome for t in result.trials if t.dataset == dataset and t.outcome}


def shown(result: Benchmark, dataset: str, columns: Columns) -> pd.DataFrame:
    """Methods in the order of the ranking."""
    rows, found = result.results[result.results["dataset"] == dataset], outcomes(result, dataset)
    table = pd.DataFrame(index=result.ranking(dataset).index.rename(None))
    for metric, column in columns.items():
        own = rows[rows["metric"] == metric].itertuples()
        if cells := {row.method: _cell(row, column, found[row.method].runs) for row in own}:
            table[column.title] = [cells.get(method, "") for method in table.index]
    return table


def _cell(row: Any, column: Column, runs: pd.DataFrame) -> str:
    if column is VERDICT:
        return f"{row.value}\n{row.note}"
    if (row.value, row.low, row.high) == (0, 0, 1):
        return "no calls"
    if not column.per:
        ends = f"\n{column.spelt(row.low)} to {column.spelt(row.high)}" if pd.notna(row.low) else ""
        return column.spelt(row.value) + ends
    parts = len(runs) if column.per == "Run" else runs["Seed"].nunique()
    text = "≥ " * row.note.startswith("At least") + column.spelt(row.value / max(parts, 1))
    # The intervals rest on all entrapments together.
    has_sum = bool(parts > 1 and row.value and row.metric.endswith("entrapments"))
    return text + f"\n{row.value:,} in all" * has_sum


def ranking_columns(depth: str) -> Columns:
    first = {"verdict": VERDICT} | ({depth: DEPTHS[depth]} if depth else {})
    return first | error_rates("precursors", DEPTHS["precursors"])


def ranking(result: Benchmark, dataset: str) -> pd.DataFrame:
    order = result.ranking(dataset)
    depth = order.attrs["depth"]
    table = shown(result, dataset, ranking_columns(depth))
    unfinished = (order["status"] != "ok").to_numpy()
    table.loc[unfinished, VERDICT.title] = order["status"][unfinished].to_numpy()
    if (curves := result.tables.get("depth_by_fdp")) is not None:
        at_claim = curves[(curves["dataset"] == dataset) & (curves["fdp"] == CLAIM)]
        for row in at_claim.dropna(subset="low").itertuples():
            table.loc[row.method, DEPTHS[depth].title] += f"\n{count(row.low)} to {count(row.high)}"
    if depth and any(differences := _against_first(result, dataset)):
        table.insert(2, AGAINST_FIRST.title, differences)
    return table.fillna("")


def gains(result: Benchmark, dataset: str) -> pd.DataFrame:
    """The differences in depth per run, by method and baseline, both ways round."""
    rows, depth = result.differences, result.ranking(dataset).attrs["depth"]
    rows = rows[(rows["dataset"] == dataset) & (rows["metric"] == depth)].copy()
    found, ends = outcomes(result, dataset), ["difference", "low", "high"]
    sizes = [
        found[row.method].runs["Run"].nunique() if row.over == "seeds" else 1
        for row in rows.itertuples()
    ]
    rows[ends] = rows[ends].div(sizes, axis=0)
    rows.loc[rows["samples"] < FEWEST_SAMPLES, ["low", "high"]] = float("nan")
    turned = rows.assign(
        method=rows["baseline"],
        baseline=rows["method"],
        difference=-rows["difference"],
        low=-rows["high"],
        high=-rows["low"],
    )
    return pd.concat([rows, turned]).set_index(["method", "baseline"])


def signed(value: float) -> str:
    return "+" * bool(value > 0) + count(value + 0.0)


def _against_first(result: Benchmark, dataset: str) -> list[str]:
    """For each method of the ranking, whether it differs from the first by more than noise."""
    methods, known, texts = result.ranking(dataset).index, gains(result, dataset), []
    for method in methods:
        if (method, methods[0]) not in known.index:
            texts.append("")
            continue
        step = known.loc[method, methods[0]]
        detail = f"too few {step['over']} to tell"
        if pd.notna(step["low"]):
            noise = ": within noise" * bool(step["low"] <= 0 <= step["high"])
            detail = f"{signed(step['low'])} to {signed(step['high'])}{noise}"
        texts.append(f"{signed(step['difference'])}\n{detail}")
    return texts


def as_text(result: Benchmark) -> str:
    parts = []
    for dataset in result.results["dataset"].unique():
        full = ranking(result, dataset).join(shown(result, dataset, COSTS))
        table = full.map(lambda cell: cell.partition("\n")[0].replace("≥", ">="))
        notes = []
        if AGAINST_FIRST.title in table:
            steps = full[AGAINST_FIRST.title].str.replace("\n", " per run (")
            notes = [f"{m} against {full.index[0]}: {s})\n" for m, s in steps.items() if s]
            table = table.drop(columns=AGAINST_FIRST.title)
        table.columns = table.columns.str.replace("≤", "<=")
        trials = [trial for trial in result.trials if trial.dataset == dataset]
        notes += [f"{trial.method}: {note}\n" for trial in trials for note in trial.notes]
        parts.append(f"\n{dataset}, means per run\n{table.to_string()}\n{''.join(notes)}")
    return "".join(parts)
