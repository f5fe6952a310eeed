"""A tuning in words, as a table and as a figure."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..report.columns import count
from ..report.drawing import COLOURS, GUIDE, Plot, legend_below, log_axis, panels, short
from ..report.output import Output
from ..report.page import add_figure
from ..report.prose import listed
from ..report.ranking import signed
from .holding_out import Split
from .space import Range, Space


@dataclass(frozen=True)
class Tried:
    number: int  # 0 is the start
    values: dict[str, Any]
    depth: float  # per run, on the tuning samples
    objection: str

    @property
    def settings(self) -> str:
        return ", ".join(f"{key}={_spelt(value)}" for key, value in self.values.items())

    def __str__(self) -> str:
        name = f"Trial {self.number} ({self.settings})" if self.number else "The start"
        depth = f"depth {count(self.depth)}. " if pd.notna(self.depth) else ""
        return f"{name}: {depth}{self.objection}".strip()


def best_of(tried: list[Tried]) -> Tried:
    """The deepest without an objection, if it is deeper than the start; the earliest of equals."""
    return max([tried[0], *(own for own in tried if not own.objection)], key=lambda own: own.depth)


def _spelt(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def table_of(tried: list[Tried]) -> pd.DataFrame:
    rows = [
        {"trial": own.number}
        | {key: _spelt(own.values[key]) if own.values else "" for key in tried[-1].values}
        | {"depth": own.depth, "objection": own.objection}
        for own in tried
    ]
    return pd.DataFrame(rows)


def summary(
    tried: list[Tried], samples: Split, gain: tuple[float, ...], confirmed: bool, objection: str
) -> str:
    start, best, (mean, low, high) = tried[0], best_of(tried), gain
    kept, refused = (
        "recipe.yaml is the recipe as it was.",
        sum(bool(t.objection) for t in tried[1:]),
    )
    if not best.number:
        said = [
            "No gain: no trial beat the start on the tuning samples.",
            kept,
        ]
        if fault := start.objection or objection:
            said.append(f"That recipe is not to be trusted either. {fault}")
    else:
        said = [
            "A gain is confirmed." if confirmed else "No gain is confirmed.",
            f"The best of {len(tried) - 1} trials has {best.settings}.",
        ]
        if pd.notna(mean):
            said.append(
                f"On {len(samples.held_out)} held-out samples it changes the depth per run by "
                f"{signed(mean)} (95% interval {signed(low)} to {signed(high)}), and on those that "
                f"chose it by {signed(best.depth - start.depth)}."
            )
        said += [objection, "recipe.yaml has these values." if confirmed else kept]
    if refused:
        said.append(f"Trials that failed or claimed too low an FDR were left out: {refused}.")
    return " ".join(filter(None, said))


def methods(space: Space, tried: list[Tried], samples: Split) -> str:
    """The start of the paragraph on the methods."""
    has_range = any(isinstance(option, Range) for option in space.options.values())
    how = ", drawn by Optuna's tree-structured Parzen estimator," * has_range
    return (
        f"Starting from {space.method.name}, {len(tried) - 1} settings of {listed(space.options)}"
        f"{how} were tried on {listed(samples.tuning)}, for depth at an equal error rate. The "
        f"result was tested on {listed(samples.held_out)}, which took no part in the choice. "
    )


def page(
    space: Space, tried: list[Tried], samples: Split, summary: str, output: Output
) -> dict[str, Any]:
    """What the page's template takes."""
    plot = Plot(
        "trials",
        "The trials",
        "Depth on the tuning data, by the value of each option. The best of many trials is partly "
        "the luckiest, so its lead here is no evidence of a gain.",
        partial(_trials, space, best_of(tried).number),
    )
    return {
        "tuning": {
            "summary": summary,
            "chosen_on": listed(samples.tuning),
            "tested_on": listed(samples.held_out),
            "figure": add_figure(plot, table_of(tried), [], "trials", output),
        }
    }


def _trials(space: Space, best: int, table: pd.DataFrame, methods: list[str]) -> Figure:
    figure, all_axes = panels(len(space.options), 2.4, sharey=True)
    start, rows = table.iloc[0], table[1:].fillna({"depth": 0})
    kinds: tuple[tuple[str, pd.Series, dict[str, Any]], ...] = (
        ("A trial", rows["objection"] == "", {"color": COLOURS[0], "s": 12}),
        ("Left out", rows["objection"] != "", {"color": COLOURS[-1], "marker": "x", "s": 16}),
        ("The best", rows["trial"] == best, {"color": COLOURS[1], "marker": "*", "s": 80}),
    )
    for axes, (key, option) in zip(all_axes, space.options.items(), strict=True):
        if isinstance(option, Range):
            x = rows[key].str.removesuffix(option.unit).astype(float)
            axes.set(xlabel=key + f", {option.unit}" * bool(option.unit))
        else:
            names = [*map(_spelt, option)]
            x = rows[key].map(names.index)
            axes.set_xticks(range(len(names)), [short(name, 16) for name in names])
            axes.set(xlabel=key, xlim=(-0.5, len(names) - 0.5))
        axes.axhline(start["depth"], label="The start", **GUIDE)
        for label, own, style in kinds:
            if own.any():
                axes.scatter(x[own], rows["depth"][own], label=label, **style)
        if isinstance(option, Range) and option.log:
            log_axis(axes)
    all_axes[0].set_ylabel("Depth per run")
    legend_below(figure, *all_axes[0].get_legend_handles_labels())
    return figure
