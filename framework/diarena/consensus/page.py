"""consensus.html: the count and the FDR of each class, as in Fig. 4 and 5 of the DIANA paper."""

import io
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment
from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import gammaincinv

from diarena.consensus.classes import AGREED, COMBINED, CONFLICT, over_runs
from diarena.consensus.findings import CALLED
from diarena.formats.files import write_text

_COLOURS = {AGREED: "#009e73", CONFLICT: "#d55e00", COMBINED: "#0072b2"}
_OTHER_COLOURS = {"class": "#e69f00", "engine": "#777777", "list": "#777777"}
_LONGEST_LABEL = 32
_LEAST_LABELLED = 0.03  # of the width; a narrower part has no room for its count
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "consensus",
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def write_page(
    path: Path, by_run: pd.DataFrame, overlaps: pd.DataFrame, about: Mapping[str, Any]
) -> None:
    """`by_run` and `overlaps` hold each run's rows from `tally` and `overlaps`."""
    total = over_runs(by_run)
    sources = [name for name in ("Decoys", "Entrapments") if name in total]
    per_run = by_run.pivot(index="Run", columns=["Kind", "Group"], values="Precursors")
    template = Path(__file__).with_name("page.html").read_text("utf-8")
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(template).render(
        about=about,
        sources=sources,
        total=total.to_dict("records"),
        groups=[group for _, group in per_run.columns],
        runs=list(per_run.itertuples(name=None)),
        overlap=_overlap(overlaps, [*about["engines"]]),
        classes=_figure(total[total["Kind"] == "class"], sources, with_kept=True),
        lists=_figure(total[total["Kind"] != "class"], sources, with_kept=False),
    )
    write_text(path, page)


def _svg(rows: int, draw: Callable[[Figure], None]) -> Markup:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text
        draw(figure := Figure((9.5, 0.9 + 0.38 * rows), layout="constrained"))
        figure.savefig(stream := io.StringIO(), format="svg", metadata={"Date": None})
    svg = stream.getvalue()
    return Markup(svg[svg.index("<svg") :])


def _figure(table: pd.DataFrame, sources: list[str], with_kept: bool) -> Markup:
    kinds = zip(table["Kind"], table["Group"], strict=True)
    colours = [_COLOURS.get(group, _OTHER_COLOURS[kind]) for kind, group in kinds]

    def draw(figure: Figure) -> None:
        first, *others = figure.subplots(1, 1 + len(sources), sharey=True, squeeze=False)[0]
        _draw_counts(first, table, colours, with_kept)
        for axes, source in zip(others, sources, strict=True):
            _draw_rates(axes, table, colours, source)

    return _svg(len(table), draw)


def _overlap(overlaps: pd.DataFrame, engines: list[str]) -> Markup:
    """A linear Euler diagram: unlike circles, it is to scale for any number of engines."""
    sums = overlaps.groupby(level=[*range(len(engines))]).sum()
    called = sums.index.to_frame().to_numpy(bool)
    middle = called @ np.arange(len(engines)) / called.sum(axis=1).clip(1)
    order = np.argsort(np.where(called.any(axis=1), middle, np.inf), kind="stable")
    called, (size, kept) = called[order], sums.to_numpy()[order].T
    left = np.cumsum(size) - size
    colours = np.where(called.sum(axis=1) > 1, _COLOURS[AGREED], _OTHER_COLOURS["class"])

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for row, own in enumerate(called.T):
            axes.barh(np.full(own.sum(), row), size[own], left=left[own], color=colours[own])
        axes.barh(np.full(len(size), len(engines)), kept, left=left, color=_COLOURS[COMBINED])
        for start, count in zip(left, size, strict=True):
            if count > _LEAST_LABELLED * size.sum():
                axes.text(start + count / 2, -0.55, f"{count:,}", ha="center")
        names = [*(name[:_LONGEST_LABEL] for name in engines), COMBINED]
        axes.set_yticks(range(len(names)), names)
        axes.set(xlim=(0, max(size.sum(), 1)), ylim=(len(engines) + 0.6, -1), xlabel="Precursors")

    return _svg(len(engines) + 1, draw)


def _draw_counts(axes: Axes, table: pd.DataFrame, colours: list[str], with_kept: bool) -> None:
    place, counts = np.arange(len(table)), table["Precursors"]
    bars = axes.barh(place, counts, color=colours, alpha=0.35 if with_kept else 1)
    if with_kept:
        axes.barh(place, table["Kept"], color=colours)
    axes.bar_label(bars, [f"{count:,}" for count in counts], padding=3)
    axes.set_yticks(place, [name[:_LONGEST_LABEL] for name in table["Group"]])
    axes.invert_yaxis()
    axes.set_xlim(0, max(1.2 * counts.max(), 1))
    axes.set_xlabel("Precursors (dark: in the combined list)" if with_kept else "Precursors")


def _draw_rates(axes: Axes, table: pd.DataFrame, colours: list[str], source: str) -> None:
    """With the exact Poisson interval of each count."""
    count, rate = table[source].to_numpy(float), 100 * table[f"FDR.By.{source}"].to_numpy()
    false = table[f"False.By.{source}"].sum()
    scale = (
        100 * (false / count.sum() if count.any() else 1) / table["Precursors"].replace(0, np.nan)
    )
    low = np.minimum(np.nan_to_num(gammaincinv(count, 0.025)) * scale, 100)
    high = np.minimum(gammaincinv(count + 1, 0.975) * scale, 100)
    place = np.arange(len(table))
    axes.hlines(place, low, high, colours)
    axes.scatter(rate, place, color=colours, clip_on=False)
    for y in np.flatnonzero(np.isfinite(rate)):
        axes.annotate(f"{rate[y]:.2f}%", (high.iloc[y], y), (5, -3), textcoords="offset points")
    axes.axvline(100 * CALLED, color="black", linestyle=":", linewidth=1)
    axes.set_xlim(0, 1.25 * np.nanmax([*high, 1.0]))
    axes.set_xlabel(f"FDR by {source.lower()}, %")
