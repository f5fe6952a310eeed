"""Figures of depth, error rates and time."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..metrics.counting import CLAIM
from .drawing import (
    COLOURS,
    GUIDE,
    Plot,
    legend,
    legend_below,
    line_style,
    log_axis,
    name_rows,
    panels,
    short,
)

_FDPS = {"fdp_lower": "Lower bound", "fdp_combined": "Combined estimate", "fdp_true": "True FDP"}
_STAGE_COLOURS = [colormaps["tab10"](number) for number in (0, 1, 2, 3, 4, 5, 6, 8, 9)]
_MOST_BANDS = 6


def _known_rates(table: pd.DataFrame) -> list[str]:
    return [name for name in _FDPS if name in table and table[name].notna().any()]


def _curves(axes: Axes, table: pd.DataFrame, methods: list[str], x: str, y: str) -> None:
    """A line for each method, in a band if the table has one and there are few enough to see."""
    each = table.groupby("method", sort=False)
    low, high = ("low", "high") if "low" in table else (f"{y}_low", f"{y}_high")
    for method, rows in each:
        style = line_style(method, methods)
        axes.plot(rows[x], rows[y], **style)
        if len(each) <= _MOST_BANDS:
            axes.fill_between(rows[x], rows[low], rows[high], fc=style["color"], alpha=0.13)
    axes.grid(alpha=0.25)


def _depth(table: pd.DataFrame, methods: list[str]) -> Figure:
    figure, (axes,) = panels(1, 2.9)
    _curves(axes, table, methods, "fdp", "precursors_per_run")
    for row in table[table["fdp"] == CLAIM].itertuples():
        colour = line_style(row.method, methods)["color"]
        axes.plot(row.fdp, row.precursors_per_run, "o", color=colour, markersize=4)
    axes.axvline(CLAIM, **GUIDE)
    is_true = table["estimator"].iloc[0] == "fdp_true"
    axes.set(
        xlabel="True FDP" if is_true else "FDP, combined estimate",
        ylabel="Right calls per run" if is_true else "Precursors per run",
        xlim=(0, 0.05),
        ylim=(0, 1.15 * table["precursors_per_run"].max() + 1),
    )
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    legend(figure, table["method"].unique(), methods)
    return figure


def _claims(table: pd.DataFrame, methods: list[str]) -> Figure:
    names = _known_rates(table)
    figure, all_axes = panels(len(names), 2.5, sharey=True)
    top = max(0.1, table[names].max(axis=None))
    for axes, name in zip(all_axes, names, strict=True):
        _curves(axes, table, methods, "claimed", name)
        axes.plot([0, 0.1], [0, 0.1], **GUIDE)
        axes.set(title=_FDPS[name], xlabel="Claimed FDR", xlim=(0, 0.1), ylim=(0, top))
        axes.set_xticks([0, 0.01, 0.05, 0.1], ["", "1%", "5%", "10%"])
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    all_axes[0].set_ylabel("Measured FDP")
    legend(figure, table["method"].unique(), methods)
    return figure


def _sensitivity(table: pd.DataFrame, methods: list[str]) -> Figure:
    figure, (axes,) = panels(1, 2.9)
    _curves(axes, table, methods, "false_calls", "sensitivity")
    axes.set(xlabel="False calls in a run", ylabel="Sensitivity", ylim=(0, 1))
    axes.margins(x=0)
    log_axis(axes)
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    legend(figure, table["method"].unique(), methods)
    return figure


def _gains(table: pd.DataFrame, methods: list[str]) -> Figure:
    figure, (axes,) = panels(1, 0.6 + 0.25 * len(table))
    rows = np.arange(len(table))
    axes.barh(
        rows, table["difference"], 0.6, color=np.where(table["difference"] < 0, *COLOURS[1::-1])
    )
    axes.hlines(rows, table["low"], table["high"], "black")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set_xlabel("Change in depth per run")
    name_rows(axes, table["method"].tolist())
    return figure


def _overlap(table: pd.DataFrame, methods: list[str]) -> Figure:
    names = table["method"].unique().tolist()
    shares = table.assign(share=table["shared"] / table["precursors"].replace(0, np.nan))
    matrix = shares.pivot(index="method", columns="other", values="share").reindex(
        index=names, columns=names
    )
    figure, (axes,) = panels(1, 0.4 + 0.25 * len(names))
    places = np.arange(len(names))
    axes.pcolormesh(places, places, matrix, cmap="Blues", vmin=0, vmax=2, edgecolors="white")
    for (row, column), value in np.ndenumerate(matrix.to_numpy(float)):
        if not np.isnan(value):
            axes.text(column, row, f"{value:.0%}", ha="center", va="center", fontsize=8)
    name_rows(axes, [f"{name}  ({number + 1})" for number, name in enumerate(names)])
    axes.set_xticks(places, [f"({number + 1})" for number in places])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure


def _time(table: pd.DataFrame, methods: list[str]) -> Figure:
    names = table["method"].unique().tolist()
    stages = table[table["stage"] != "other"].groupby("stage", sort=False)["seconds"].sum()
    longest = stages.index[stages.index.isin(stages.nlargest(len(_STAGE_COLOURS)).index)]
    stage = table["stage"].where(table["stage"].isin(longest), "other")
    figure, (axes,) = panels(1, 0.6 + 0.25 * len(names))
    start = np.zeros(len(names))
    for name, colour in [*zip(longest, _STAGE_COLOURS, strict=False), ("other", "#cccccc")]:
        own = table[stage == name].groupby("method")["seconds"].sum()
        seconds = own.reindex(names, fill_value=0).to_numpy()
        axes.barh(range(len(names)), seconds, 0.6, start, label=name, color=colour)
        start = start + seconds
    axes.set_xlabel("Seconds")
    name_rows(axes, names)
    legend_below(figure, *axes.get_legend_handles_labels())
    return figure


def _by_group(group: str, label: str) -> Callable[[pd.DataFrame, list[str]], Figure]:
    """Count and FDP of each group, with the methods side by side."""

    def draw(table: pd.DataFrame, methods: list[str]) -> Figure:
        fdp = next(reversed(_known_rates(table)), None)
        figure, all_axes = panels(2 if fdp else 1, 2.4)
        groups, shown = sorted(table[group].unique()), table["method"].unique()
        width = 0.8 / len(shown)
        for number, (method, rows) in enumerate(table.groupby("method", sort=False)):
            places = rows[group].map(groups.index).to_numpy(float) - 0.4 + (number + 0.5) * width
            for axes, column in zip(all_axes, ("precursors", fdp), strict=False):
                axes.bar(places, rows[column], width, color=line_style(method, methods)["color"])
            if fdp:
                all_axes[1].vlines(places, rows[f"{fdp}_low"], rows[f"{fdp}_high"], "black", lw=0.6)
        for axes, title in zip(
            all_axes, ("Precursors, in all", _FDPS.get(fdp or "")), strict=False
        ):
            step = -(-len(groups) // 15)
            axes.set_xticks(range(len(groups))[::step], [short(str(g), 16) for g in groups[::step]])
            axes.set(title=title, xlabel=label)
        all_axes[0].yaxis.set_major_locator(MaxNLocator(5, integer=True))
        if fdp:
            all_axes[1].axhline(0.01, **GUIDE)
            all_axes[1].yaxis.set_major_formatter(PercentFormatter(1))
        legend(figure, shown, methods)
        return figure

    return draw


PLOTS = (
    Plot(
        "depth_by_fdp",
        "Depth at an equal error rate",
        "Each run's list is cut at a measured error rate, whatever its q-values claim. The dots "
        "are the table's depths. Bands are 95% intervals of the mean over three or more seeds or "
        "runs; they can overlap although the paired difference is clear. A curve ends where its "
        "report was cut.",
        _depth,
        name="depth",
    ),
    Plot(
        "claims",
        "Claimed against measured error rate",
        "On the dashed line, a claim is exactly true. A lower bound whose band is above it shows "
        "that FDR control fails; a combined estimate below it, that it holds. Bands are the "
        "table's 95% intervals, at each claim.",
        _claims,
    ),
    Plot(
        "gains",
        "What each change gained",
        "Depth at an equal error rate, less that of the recipe that was changed. Lines are paired "
        "95% intervals: one that crosses 0 shows no difference.",
        _gains,
    ),
    Plot(
        "overlap",
        "Overlap",
        "The share of the row's precursors at q ≤ 0.01 that the column's method has too.",
        _overlap,
    ),
    Plot(
        "sensitivity",
        "Sensitivity against false calls",
        "Of the precursors in the sample, the share found at the right peak, if each run's list is "
        "cut after so many false calls. The axis is a count, and so the same for all methods. "
        "Bands are as for depth.",
        _sensitivity,
        name="roc",
    ),
    Plot(
        "classes",
        "Consensus classes",
        "The calls of each combined list, by which engines call them at 1% on their own. Lines "
        "are 95% intervals.",
        _by_group("class", "Class"),
    ),
    Plot(
        "runs_seen",
        "FDP by the number of runs",
        "Distinct precursors, by how many runs call them. False ones gather at the left. Lines "
        "are 95% intervals.",
        _by_group("runs_seen", "Runs"),
    ),
    Plot("time", "Time", "Wall time per stage, in a fresh process after a warm-up.", _time),
)
