"""The kinds of chart. Each gives no shapes if none of its values is known."""

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from diarena.data.arrays import Floats
from diarena.qc.axes import MAX_NAMED, Axis, Frame
from diarena.qc.names import shortened
from diarena.qc.shapes import BLUE, GREEN, GREY, INK, ORANGE, PINK, Box, Image, Shape, Text

Shapes: TypeAlias = tuple[Shape, ...]
_SERIES = (BLUE, ORANGE, GREEN, PINK)
_LIGHT = {BLUE: "#a9cfe5", ORANGE: "#f7dfa9"}
_MISSING = 225
# From pale yellow to dark blue: the lightness alone tells the order.
_SCALE = np.array([(255, 247, 188), (127, 205, 187), (34, 124, 184), (8, 29, 88)])


def number(value: float) -> str:
    if not np.isfinite(value):
        return ""
    return (
        f"{value:,.0f}"
        if 100 <= abs(value) < 1e6
        else f"{value:.3g}".replace("e+0", "e+").replace("+", "")
    )


def bars(
    x: Axis, label: str, names: Sequence[str], values: Floats, marked: Collection[int] = ()
) -> Shapes:
    """Bars at 1, 2, 3 and so on. Those whose index is `marked` stand out."""
    if not np.isfinite(values).any():
        return ()
    frame = Frame(x, Axis.over(label, 0, 1.04 * values, whole=bool((values % 1 == 0).all())))
    width = 0.75 if len(names) < 100 else 1.0
    for index, (name, value) in enumerate(zip(names, values, strict=True)):
        colour = ORANGE if index in marked else BLUE
        frame.box(index + 1, width, 0, value, colour, f"{name}: {number(value)}")
        if len(names) <= 7 and np.isfinite(value):
            above = float(frame.up(value)) - (12 if index in marked else 8)
            frame.shapes.append(Text(float(frame.across(index + 1)), above, number(value)))
    if marked:
        at = np.array(list(marked))
        for colour, size in (("#ffffff", 13), (ORANGE, 9)):  # a bar may be too thin to see
            frame.dots(at + 1.0, values[at], colour, size=size)
        frame.legend("stands out", ORANGE)
    return tuple(frame.shapes)


def spreads(kind: str, names: Sequence[str], label: str, series: Mapping[str, Floats]) -> Shapes:
    """Each series has a row for each name: lower quartile, median, upper quartile."""
    if not any(np.isfinite(values).any() for values in series.values()):
        return ()
    frame = Frame(Axis.of_names(kind, names), Axis.over(label, 0, *series.values()))
    few = len(names) <= 3 * MAX_NAMED
    width = 0.7 / len(series) if few else 1.0
    medians = []
    for index, (title, values) in enumerate(series.items()):
        colour = _SERIES[len(series) - 1 - index]
        at = np.arange(1.0, len(names) + 1) + (index - (len(series) - 1) / 2) * width * few
        for x, name, (low, median, high) in zip(at, names, values, strict=True):
            frame.box(x, width, low, high, _LIGHT[colour], f"{name}: median {number(median)}")
        medians.append((at, values[:, 1], colour))
        if title:
            frame.legend(title, colour)
    for at, median, colour in medians:
        frame.dots(at, median, colour, size=7 if len(names) <= MAX_NAMED else 3)
    return tuple(frame.shapes)


def histograms(label: str, counted: str, edges: Floats, counts: Mapping[str, Floats]) -> Shapes:
    """Two outlines; the first is dashed."""
    if not any(values.any() for values in counts.values()):
        return ()
    frame = Frame(Axis.over(label, edges), Axis.over(counted, 0, *counts.values(), whole=True))
    for (name, values), colour in zip(counts.items(), (ORANGE, BLUE), strict=True):
        outline = np.pad(np.repeat(values, 2), 1)
        frame.line(np.repeat(edges, 2), outline, colour, width=2, dashed=colour == ORANGE)
        frame.legend(name, colour, dashed=colour == ORANGE)
    return tuple(frame.shapes)


def curves(x_label: str, label: str, x: Floats, names: Sequence[str], values: Floats) -> Shapes:
    """A row of values for each name. Many are drawn thin, with their median on top."""
    known = np.isfinite(values).all(axis=1)
    if not known.any():
        return ()
    frame = Frame(Axis.over(x_label, x), Axis.over(label, 0, values, whole=True))
    if len(names) <= len(_SERIES):
        short = shortened(names, 48 // len(names) - 3)
        for index, row in enumerate(values):
            dashed = index % 2 == 1
            frame.line(x, row, _SERIES[index], width=2, dashed=dashed, tip=names[index])
            frame.legend(short[index], _SERIES[index], dashed)
    else:
        for name, row in zip(names, values, strict=True):
            frame.line(x, row, GREY, opacity=0.8 if len(names) <= MAX_NAMED else 0.25, tip=name)
        frame.line(x, np.median(values[known], axis=0), BLUE, width=2.5)
        frame.legend("each run", GREY, False)
        frame.legend("median", BLUE, False)
    return tuple(frame.shapes)


def fit(x_label: str, label: str, points: Floats) -> Shapes:
    """Each point is x, the observed y and the fitted y."""
    if not len(points):
        return ()
    x, observed, fitted = points[np.argsort(points[:, 0])].T
    frame = Frame(Axis.over(x_label, x), Axis.over(label, observed, fitted))
    frame.dots(x, observed, BLUE, size=3, opacity=0.7)
    frame.legend("precursor", BLUE)
    if np.isfinite(fitted).any():
        frame.line(x, fitted, ORANGE, width=1.5)
        frame.legend("fit", ORANGE, False)
    return tuple(frame.shapes)


def among_windows(points: Floats, windows: Floats) -> Shapes:
    """Points are m/z, 1/K0 and charge; windows are the two ends of m/z and then of 1/K0."""
    if not len(points):
        return ()
    mz, mobility, charge = points.T
    frame = Frame(
        Axis.over("Precursor m/z", mz, windows[:, :2]),
        Axis.over("1/K0 (Vs/cm²)", mobility, windows[:, 2:]),
        grid=False,
    )
    for window in windows:
        frame.line(window[[0, 1, 1, 0, 0]], window[[2, 2, 3, 3, 2]], GREY, opacity=0.6)
    for shown, name, colour in zip(
        (2, 3, 4, 1), ("2+", "3+", "4+ and up", "1+"), _SERIES, strict=True
    ):
        if (own := np.minimum(charge, 4) == shown).any():
            frame.dots(mz[own], mobility[own], colour, size=3, opacity=0.7)
            frame.legend(name, colour)
    frame.legend("window", GREY, False)
    return tuple(frame.shapes)


def heatmap(kind: str, names: Sequence[str], values: Floats) -> Shapes:
    """Of correlations; unknown ones are grey."""
    size, known = len(names), np.isfinite(values)
    if not (others := values[known & ~np.eye(size, dtype=bool)]).size:
        return ()
    low = min(np.floor(np.quantile(others, 0.01) * 20) / 20, 0.95)
    ticks = Axis.of_names(kind, names).ticks
    frame = Frame(
        Axis(Axis.of_names(kind, names).label, 0.5, size + 0.5, ticks),
        Axis(kind, size + 0.5, 0.5, ticks if size <= 12 or size > MAX_NAMED else ticks[::2]),
        right=80,
        grid=False,
    )
    share = np.clip((np.where(known, values, low) - low) / (1 - low), 0, 1)
    pixels = _coloured(share)
    pixels[~known] = _MISSING
    width, height = frame.right - frame.left, frame.bottom - frame.top
    shapes = [
        *frame.shapes,
        Image(frame.right + 14, frame.top, 12, height, _coloured(np.linspace(1, 0, 64)[:, None])),
        Text(frame.right + 30, frame.top + 5, "1", "start"),
        Text(frame.right + 30, frame.bottom - 5, f"≤{low:.2f}", "start"),
        Text(frame.right + 20, frame.top - 12, "r"),
    ]
    if size > MAX_NAMED:
        return (*shapes, Image(frame.left, frame.top, width, height, pixels))
    for (row, column), value in np.ndenumerate(values):
        x, y = frame.left + width * column / size, frame.top + height * row / size
        colour = "#" + pixels[row, column].tobytes().hex()
        tip = f"{names[row]} and {names[column]}: {number(float(value)) or 'too few in common'}"
        shapes.append(Box(x, y, width / size, height / size, colour, tip))
        if size <= 8 and known[row, column]:
            ink = "#ffffff" if share[row, column] > 0.55 else INK
            middle = x + width / size / 2, y + height / size / 2
            shapes.append(Text(*middle, f"{value:.2f}", colour=ink))
    return tuple(shapes)


def _coloured(share: Floats) -> np.ndarray:
    knots = np.linspace(0, 1, len(_SCALE))
    return np.stack([np.interp(share, knots, tone) for tone in _SCALE.T], -1).astype(np.uint8)
