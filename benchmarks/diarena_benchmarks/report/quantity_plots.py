"""Figures of quantities."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .drawing import COLOURS, GUIDE, Plot, legend, line_style, name_rows, panels, short

_DOTS: Any = {"s": 3, "alpha": 0.5, "linewidths": 0, "rasterized": True}
_LINES = {
    "cv": ("Replicate CV", 0),
    "r2": ("r²", 1),
    "slope": ("Slope", 1),
    "intercept": ("Intercept", 0),
}


def _ratios(table: pd.DataFrame, methods: list[str]) -> Figure:
    each, species = table.groupby("method", sort=False), sorted(table["species"].unique())
    figure, all_axes = panels(len(each), 2.2, sharex=True, sharey=True)
    for axes, (method, rows) in zip(all_axes, each, strict=True):
        for name, points in rows.groupby("species"):
            colour = line_style(name, species)["color"]
            axes.scatter(points["log2_mean"], points["log2_ratio"], color=colour, **_DOTS)
            axes.axhline(points["expected"].iloc[0], **GUIDE | {"color": colour})
        axes.set(title=short(method, 34), xlabel="Mean log2 quantity")
        axes.tick_params(labelbottom=True)
    expected = table["expected"]
    all_axes[0].set_ylim(expected.min() - 2, expected.max() + 2)
    for axes in all_axes[::3]:
        axes.set_ylabel("log2 ratio")
    names = [name.strip("_") for name in species]
    legend(figure, names, names)
    return figure


def _dilution(table: pd.DataFrame, methods: list[str]) -> Figure:
    each = table.groupby("method", sort=False)
    figure, all_axes = panels(len(_LINES), 0.6 + 0.28 * len(each), len(_LINES), sharey=True)
    for axes, (column, (title, ideal)) in zip(all_axes, _LINES.items(), strict=True):
        for place, (_, rows) in enumerate(each):
            low, first, median, third, high = rows[column].quantile([0.05, 0.25, 0.5, 0.75, 0.95])
            axes.hlines([place] * 2, [low, first], [high, third], COLOURS[0], linewidths=[1, 7])
            axes.plot(median, place, "|", color="black", markersize=12)
        axes.axvline(ideal, **GUIDE)
        axes.set_title(title)
    name_rows(all_axes[0], table["method"].unique().tolist())
    return figure


def _recall(table: pd.DataFrame, methods: list[str]) -> Figure:
    steps = pd.Index(table["Condition"].unique())
    figure, all_axes = panels(2, 2.4)
    for axes, column in zip(all_axes, ("recall", "precision"), strict=True):
        for method, rows in table.groupby("method", sort=False):
            style = line_style(str(method), methods)
            axes.plot(steps.get_indexer(rows["Condition"]), rows[column], ".", color=style["color"])
            axes.plot(rows.groupby("Condition")[column].mean()[steps].to_numpy(), **style)
        axes.set_xticks(range(len(steps)), [short(step, 12) for step in steps], rotation=45)
        axes.set_ylabel(column.capitalize())
    legend(figure, table["method"].unique().tolist(), methods)
    return figure


def _reference(table: pd.DataFrame, methods: list[str]) -> Figure:
    each = table.groupby("method", sort=False)
    figure, all_axes = panels(len(each), 2.3)
    for axes, (method, rows) in zip(all_axes, each, strict=True):
        for exclusive, points in rows.groupby("exclusive"):
            style = _DOTS | {"color": COLOURS[1], "s": 10, "alpha": 1} if exclusive else _DOTS
            axes.scatter(points["log2_reference"], points["log2"], **style)
        ends = np.array([rows["log2_reference"].min(), rows["log2_reference"].max()])
        axes.plot(ends, ends + (rows["log2"] - rows["log2_reference"]).mean(), **GUIDE)
        axes.set(
            title=short(method, 34), xlabel="log2 quantity in the reference", ylabel="log2 quantity"
        )
    return figure


_RATIOS = "The first condition over the second. Dashed lines are the ratios that were mixed."
PLOTS = (
    Plot("precursor_ratios", "Precursor ratios", _RATIOS, _ratios),
    Plot("protein_ratios", "Protein ratios", _RATIOS, _ratios),
    Plot(
        "dilution",
        "Linearity and precision",
        "Median, quartiles, and 5% to 95% of the precursors. Dashed lines are the ideal.",
        _dilution,
    ),
    Plot(
        "recall",
        "Recall and precision per dilution",
        "Right calls at q ≤ 0.01, as a share of the precursors present and of all calls. Each dot "
        "is a run.",
        _recall,
    ),
    Plot(
        "reference",
        "Quantities against the reference",
        "Orange precursors are called by this method alone. The line has slope 1.",
        _reference,
    ),
)
