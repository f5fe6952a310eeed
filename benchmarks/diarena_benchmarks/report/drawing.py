"""What all figures share."""

import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

STYLE: Any = {
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 8,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "diarena",
    "text.parse_math": False,  # a $ in a method's name is a $
    "text.usetex": False,
}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
GUIDE: Any = {"color": "#888888", "linewidth": 0.8, "linestyle": "--"}
WIDTH = 7.1  # inches: two columns of a journal
_LETTERS_ACROSS = 105
_DASHES = ("-", "--", ":", "-.")


@dataclass(frozen=True)
class Plot:
    table: str  # the name of what it draws
    title: str
    caption: str
    draw: Callable[[pd.DataFrame, list[str]], Figure]  # that table, and all methods of the suite
    name: str = ""  # of its files, if not the table's


def rendered(plot: Plot, table: pd.DataFrame, methods: list[str]) -> dict[str, bytes]:
    """The figure by format. Without dates, so that equal results give equal files."""
    svg, pdf = io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the SVG's viewer sets the text, in its fonts
        figure = plot.draw(table, methods)
        figure.draw_without_rendering()
        figure.set_layout_engine(None)  # laid out once, for both
        figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
        figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    return {"svg": svg.getvalue(), "pdf": pdf.getvalue()}


def panels(count: int, height: float, columns: int = 3, **shared: Any) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure((WIDTH, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def line_style(name: str, names: Sequence[str]) -> dict[str, Any]:
    dash, colour = divmod(names.index(name), len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[dash % len(_DASHES)]}


def short(name: str, most: int = 48) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= most else f"{name[: most // 3]}…{name[most // 3 - most + 1 :]}"


def legend(figure: Figure, shown: Sequence[str], names: Sequence[str]) -> None:
    handles = [Line2D([], [], **line_style(name, names)) for name in shown]
    legend_below(figure, handles, [*map(short, shown)])


def legend_below(figure: Figure, handles: Sequence[Any], labels: list[str]) -> None:
    """The figure grows by its height, so that many names do not squeeze the panels."""
    columns = max(1, min(len(labels), _LETTERS_ACROSS // (max(map(len, labels)) + 8)))
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.17 * -(-len(labels) // columns))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def log_axis(axes: Axes) -> None:
    """Along x, with plain numbers."""
    axes.set_xscale("log")
    low, high = axes.dataLim.intervalx
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high <= 1000 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_minor_formatter("")


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """One row for each name, from the top."""
    axes.set_yticks(range(len(names)), [*map(short, names)])
    axes.set_ylim(len(names) - 0.5, -0.5)
