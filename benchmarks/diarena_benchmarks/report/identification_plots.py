"""Figures of depth, error rates and time."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from .drawing import COLOURS, GUIDE, Plot, legend, line_style, name_rows, panels, short

_FDPS = {"fdp_lower": "Lower bound", "fdp_combined": "Combined estimate", "fdp_true": "True FDP"}
_STAGES_SHOWN = 9


def _known_rates(table: pd.DataFrame) -> list[str]:
    return [name for name in _FDPS if name in table and table[name].notna().any()]


def _curves(table: pd.DataFrame, methods: list[str], x: str, ys: list[str], **style: Any) -> Figure:
    figure, all_axes = panels(len(ys), max(3.4, 0.2 * table["method"].nunique()))
    for axes, y in zip(all_axes, ys, strict=True):
        for method, rows in table.groupby("method", sort=False):
            axes.plot(rows[x], rows[y], **line_style(method, methods), **style)
        axes.grid(alpha=0.25)
    legend(figure, table["method"].unique(), methods)
    return figure


def _depth(table: pd.DataFrame, methods: list[str]) -> Figure:
    figure = _curves(table, methods, "fdp_two_species", ["precursors_per_run"], marker=".", ms=3)
    (axes,) = figure.axes
    axes.axvline(0.01, **GUIDE)
    axes.set(
        xlabel="Two-species FDR", ylabel="Precursors per run", xlim=(-0.001, 0.1), ylim=(0, None)
    )
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _claims(table: pd.DataFrame, methods: list[str]) -> Figure:
    names = _known_rates(table)
    figure = _curves(table, methods, "claimed", names)
    top = max(0.1, table[names].max(axis=None))
    for axes, name in zip(figure.axes, names, strict=True):
        axes.plot([0, 0.1], [0, 0.1], **GUIDE)
        axes.set(title=_FDPS[name], xlabel="Claimed FDR", xlim=(0, 0.1), ylim=(0, top))
        axes.set_xticks([0, 0.05, 0.1])
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1, 0))
    return figure


def _roc(table: pd.DataFrame, methods: list[str]) -> Figure:
    figure = _curves(table, methods, "false_positive_rate", ["sensitivity"])
    figure.axes[0].set(xlabel="Share of the false peaks", ylabel="Sensitivity", ylim=(0, 1))
    return figure


def _gains(table: pd.DataFrame, methods: list[str]) -> Figure:
    figure, (axes,) = panels(1, 0.9 + 0.28 * len(table))
    rows = np.arange(len(table))
    axes.barh(
        rows, table["difference"], 0.6, color=np.where(table["difference"] < 0, *COLOURS[1::-1])
    )
    axes.hlines(rows, table["low"], table["high"], "black")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set_xlabel("Change in depth, per seed or run")
    name_rows(axes, table["method"].tolist())
    return figure


def _overlap(table: pd.DataFrame, methods: list[str]) -> Figure:
    names = table["method"].unique().tolist()
    shares = table.assign(share=table["shared"] / table["precursors"].replace(0, np.nan))
    matrix = shares.pivot(index="method", columns="other", values="share").reindex(
        index=names, columns=names
    )
    figure, (axes,) = panels(1, 0.7 + 0.3 * len(names))
    places = np.arange(len(names))
    axes.pcolormesh(places, places, matrix, cmap="Blues", vmin=0, vmax=2, edgecolors="white")
    for (row, column), value in np.ndenumerate(matrix.to_numpy(float)):
        if not np.isnan(value):
            axes.text(column, row, f"{value:.0%}", ha="center", va="center", fontsize=8)
    name_rows(axes, [f"{name}  ({number + 1})" for number, name in enumerate(names)])
    axes.set_xticks(places, [f"({number + 1})" for number in places])
    return figure


def _time(table: pd.DataFrame, methods: list[str]) -> Figure:
    names = table["method"].unique().tolist()
    longest = table.groupby("stage")["seconds"].sum().nlargest(_STAGES_SHOWN).index
    stage = table["stage"].where(table["stage"].isin(longest), "other")
    figure, (axes,) = panels(1, max(2.3, 0.9 + 0.28 * len(names)))
    start = np.zeros(len(names))
    for number, (name, rows) in enumerate(table.groupby(stage, sort=False)):
        seconds = rows.groupby("method")["seconds"].sum().reindex(names, fill_value=0).to_numpy()
        axes.barh(
            range(len(names)), seconds, 0.6, start, label=name, color=colormaps["tab10"](number)
        )
        start = start + seconds
    axes.set_xlabel("Seconds")
    name_rows(axes, names)
    figure.legend(loc="outside right upper")
    return figure


def _by_group(group: str, label: str) -> Callable[[pd.DataFrame, list[str]], Figure]:
    """Count and FDP of each group, with the methods side by side."""

    def draw(table: pd.DataFrame, methods: list[str]) -> Figure:
        fdp = next(reversed(_known_rates(table)), None)
        figure, all_axes = panels(2 if fdp else 1, 3.2)
        groups, shown = sorted(table[group].unique()), table["method"].unique()
        width = 0.8 / len(shown)
        for number, (method, rows) in enumerate(table.groupby("method", sort=False)):
            places = rows[group].map(groups.index).to_numpy(float) - 0.4 + (number + 0.5) * width
            for axes, column in zip(all_axes, ("precursors", fdp), strict=False):
                axes.bar(places, rows[column], width, color=line_style(method, methods)["color"])
            if fdp:
                all_axes[1].vlines(places, rows[f"{fdp}_low"], rows[f"{fdp}_high"], "black", lw=0.6)
        for axes, title in zip(all_axes, ("Precursors", _FDPS.get(fdp or "")), strict=False):
            step = -(-len(groups) // 15)
            axes.set_xticks(range(len(groups))[::step], [short(str(g), 16) for g in groups[::step]])
            axes.set(title=title, xlabel=label)
        all_axes[0].yaxis.set_major_locator(MaxNLocator(integer=True))
        if fdp:
            all_axes[1].axhline(0.01, **GUIDE)
            all_axes[1].yaxis.set_major_formatter(PercentFormatter(1))
        legend(figure, shown, methods)
        return figure

    return draw


PLOTS = (
    Plot(
        "depth",
        "Calls against the two-species FDR",
        "Each list is cut by its entrapments, whatever its q-values claim. Higher is deeper. "
        "A curve ends where its report was cut.",
        _depth,
    ),
    Plot(
        "claims",
        "Claimed against estimated FDR",
        "A lower bound above the dashed line shows that FDR control fails; a combined estimate "
        "below it, that it holds.",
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
    Plot("roc", "ROC", "Of the precursors in the sample, the share found at the right peak.", _roc),
    Plot(
        "classes",
        "Consensus classes",
        "The calls of each combined list, by which engines call them at 1% on their own.",
        _by_group("class", "Class"),
    ),
    Plot(
        "runs_seen",
        "FDP by the number of runs",
        "Distinct precursors, by how many runs call them. False ones gather at the left.",
        _by_group("runs_seen", "Runs"),
    ),
    Plot("time", "Time", "Wall time per stage, in a fresh process after a warm-up.", _time),
)
