"""The tables, the figures and the page of a benchmark."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from diarena import api

from ..judging import Benchmark
from ..storage import file_name
from ..suite.reading import Suite
from . import identification_plots, quantity_plots
from .columns import AGAINST_FIRST, FURTHER_TABLES, OVER_ALL_RUNS
from .drawing import Plot, rendered
from .latex import as_latex
from .output import Output
from .prose import TERMS, facts
from .ranking import gains, outcomes, ranking, ranking_columns, shown

_PLOTS = (*identification_plots.PLOTS, *quantity_plots.PLOTS)


def add_report(suite: Suite, result: Benchmark, output: Output, methods: str, **more: Any) -> None:
    """`methods` is the paragraph on them. `more` goes to the page's template."""
    output.add("results.tsv", result.results.assign(value=result.results["value"].map(_spelt)))
    output.add("differences.tsv", result.differences)
    for name, table in result.tables.items():
        output.add(f"tables/{file_name(name)}.tsv", table)
    terms = dict(TERMS)
    sections = [
        _section(suite, result, name, output, terms) for name in result.results["dataset"].unique()
    ]
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    parts = {"sections": sections, "methods": methods, "terms": terms, "job": output.job}
    output.add("report.html", template.render(suite=suite, **parts, **more))


def add_figure(
    plot: Plot, table: pd.DataFrame, methods: list[str], stem: str, output: Output
) -> tuple[Plot, str]:
    """In each format, with its data. The page takes what is returned."""
    files = rendered(plot, table, methods)
    for suffix, content in (files | {"tsv": table}).items():
        output.add(f"figures/{stem}.{suffix}", content)
    return plot, base64.b64encode(files["svg"]).decode()


def _spelt(value: Any) -> str:
    # Without an exponent, which would make a negative number look like a spreadsheet's formula.
    return value if isinstance(value, str) else f"{value:.12f}".rstrip("0").rstrip(".")


def _section(
    suite: Suite, result: Benchmark, name: str, output: Output, terms: dict[str, str]
) -> dict[str, Any]:
    """Adds the meanings of its columns to `terms`."""
    first, further = ranking(result, name), {}
    columns = [*ranking_columns(result.ranking(name).attrs["depth"]).values(), AGAINST_FIRST]
    has_one_run = all(o.runs["Run"].nunique() < 2 for o in outcomes(result, name).values())
    for title, own in FURTHER_TABLES.items():
        table = shown(result, name, own)
        if len(table.columns) and not (has_one_run and title in OVER_ALL_RUNS):
            further[title] = table[(table != "").any(axis=1)]
            columns += own.values()
    for title, table in {"Ranking": first, **further}.items():
        words = "-".join(re.findall("[a-z]+", title.lower()))
        output.add(f"tables/{file_name(name)}.{words}.tex", as_latex(table, f"{name}: {title}"))
        terms |= {c.title: c.meaning for c in columns if c.title in table and c.meaning}
    return {
        "name": name,
        "simulated": bool(suite.datasets[name].designs),
        "facts": facts(result, name),
        "ranking": first,
        "further": further,
        "trials": [trial for trial in result.trials if trial.dataset == name and trial.notes],
        "figures": [*_figures(result, name, [*suite.methods], output)],
    }


def _against_baselines(result: Benchmark, dataset: str) -> pd.DataFrame:
    known = gains(result, dataset)
    pairs = [(trial.method, trial.baseline) for trial in result.trials if trial.dataset == dataset]
    return known.loc[[pair for pair in pairs if pair in known.index]].reset_index()


def _figures(
    result: Benchmark, dataset: str, methods: list[str], output: Output
) -> Iterator[tuple[Plot, str]]:
    """With the methods in the order of the ranking."""
    places = {method: place for place, method in enumerate(result.ranking(dataset).index)}
    tables = {name: rows[rows["dataset"] == dataset] for name, rows in result.tables.items()}
    tables["gains"] = _against_baselines(result, dataset)
    for plot in _PLOTS:
        if plot.table not in tables or tables[plot.table].empty:
            continue
        table = tables[plot.table].sort_values("method", key=lambda m: m.map(places), kind="stable")
        stem = f"{file_name(dataset)}.{plot.name or plot.table}"
        try:
            yield add_figure(plot, table, methods, stem, output)
        except Exception as error:  # hours of searching must not end without a report
            api.log.error("The figure %s failed: %r", stem, error, exc_info=error)
