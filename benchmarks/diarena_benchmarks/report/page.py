"""Writes all that a benchmark leaves: the tables, the figures and the page."""

import base64
import io
import re
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd

from diarena import api

from ..judging import Benchmark
from ..storage import key_of, write_record
from ..suite.reading import Suite
from . import identification_plots, quantity_plots
from .drawing import STYLE, Plot
from .ranking import DEPTH_TITLES, FURTHER_TABLES, against_first, ranking, shown, steps

_PLOTS = (*identification_plots.PLOTS, *quantity_plots.PLOTS)


class _Output:
    """Holds the files until all are made, so that they replace an earlier benchmark's together."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._files = folder, dict[str, pd.DataFrame | bytes]()

    def table(self, name: str, table: pd.DataFrame) -> None:
        self._files[name] = table

    def file(self, name: str, content: bytes) -> None:
        self._files[name] = content

    def close(self, inputs: list[Path]) -> None:
        record = self._folder / "benchmark.json"
        files = {self._folder / name: content for name, content in self._files.items()}
        api.check_outputs(files, inputs)
        with api.replacing([*files, record], "benchmark", folder=self._folder):
            for path, content in files.items():
                if isinstance(content, bytes):
                    with api.atomic(path) as partial:
                        partial.write_bytes(content)
                else:
                    api.write_table(content, path)
            about = {"job": "benchmark", "diarena": version("diarena"), "files": [*self._files]}
            write_record(record, about)


def write_report(suite: Suite, result: Benchmark) -> None:
    output = _Output(result.folder)
    output.table("results.tsv", result.results.assign(value=result.results["value"].map(_spelt)))
    output.table("differences.tsv", result.differences)
    for name, table in result.tables.items():
        output.table(f"tables/{_file_name(name)}.tsv", table)
    sections = [
        _section(suite, result, name, output) for name in result.results["dataset"].unique()
    ]
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    page = template.render(suite=suite, sections=sections, version=version("diarena"))
    output.file("report.html", page.encode("utf-8", "replace"))
    output.close(suite.inputs())


def _spelt(value: Any) -> str:
    # Without an exponent, which would make a negative number look like a spreadsheet's formula.
    return value if isinstance(value, str) else f"{value:.12f}".rstrip("0").rstrip(".")


def _file_name(name: str) -> str:
    plain = re.sub(r"[^a-z0-9_-]+", "-", name.lower())[:60]
    return plain if plain == name else f"{plain.strip('-')}-{key_of(name)[:6]}"


def _section(suite: Suite, result: Benchmark, name: str, output: _Output) -> dict[str, Any]:
    data, order = suite.datasets[name], result.ranking(name)
    table = ranking(result, name)
    if any(differences := against_first(result, name)):
        table[f"Against the first, per {'seed' if len(data.designs) > 1 else 'run'}"] = differences
    further = {title: shown(result, name, columns) for title, columns in FURTHER_TABLES.items()}
    facts = order.reindex(columns=["runs", "r"]).astype(float).max()
    has_one_run = facts["runs"] <= max(len(data.designs), 1)
    further = {
        title: rows[(rows != "").any(axis=1)]
        for title, rows in further.items()
        if len(rows.columns) and not (has_one_run and title.endswith("over all runs"))
    }
    return {
        "name": name,
        "seeds": len(data.designs),
        "facts": facts.dropna().to_dict(),
        "depth": DEPTH_TITLES.get(order.attrs["depth"]),
        "ranking": table,
        "further": further,
        "trials": [trial for trial in result.trials if trial.dataset == name and trial.notes],
        "figures": [*_figures(result, name, [*suite.methods], output)],
    }


def _gains(result: Benchmark, dataset: str) -> pd.DataFrame:
    known = steps(result, dataset, result.ranking(dataset).attrs["depth"])
    pairs = [(trial.method, trial.baseline) for trial in result.trials if trial.dataset == dataset]
    return known.loc[[pair for pair in pairs if pair in known.index]].reset_index()


def _figures(
    result: Benchmark, dataset: str, methods: list[str], output: _Output
) -> Iterator[tuple[Plot, str]]:
    tables = {name: rows[rows["dataset"] == dataset] for name, rows in result.tables.items()}
    tables["gains"] = _gains(result, dataset)
    for plot in _PLOTS:
        if plot.table not in tables or tables[plot.table].empty:
            continue
        table, svg = tables[plot.table], io.BytesIO()
        with matplotlib.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # the browser sets the text, in its fonts
            figure = plot.draw(table, methods)
            figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
        stem = f"figures/{_file_name(dataset)}.{plot.table}"
        output.file(f"{stem}.svg", svg.getvalue())
        output.table(f"{stem}.tsv", table)
        yield plot, base64.b64encode(svg.getvalue()).decode()
