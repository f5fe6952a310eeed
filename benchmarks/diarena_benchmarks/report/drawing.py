"""What all figures share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "diarena",
    "text.parse_math": False,  # a $ in a method's name is a $
    "text.usetex": False,
}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
GUIDE: Any = {"color": "#888888", "linewidth": 0.8, "linestyle": "--"}
WIDTH = 10
_DASHES = ("-", "--", ":", "-.")


@dataclass(frozen=True)
class Plot:
    table: str  # the name of what it draws
    title: str
    caption: str
    draw: Callable[[pd.DataFrame, list[str]], Figure]  # that table, and all methods of the suite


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
    figure.legend(handles, [*map(short, shown)], loc="outside right upper")


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """One row for each name, from the top."""
    axes.set_yticks(range(len(names)), [*map(short, names)])
    axes.set_ylim(len(names) - 0.5, -0.5)
