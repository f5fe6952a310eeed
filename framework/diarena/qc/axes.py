"""Axes: from values to pixels, with ticks, labels and a legend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from diarena.data.arrays import Floats
from diarena.qc.names import shortened
from diarena.qc.shapes import GREY, GRID, HEIGHT, WIDTH, Box, Dots, Line, Shape, Text

MAX_NAMED = 24  # with more, names along an axis would overlap
LETTER_WIDTH = 6.8


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...]

    @classmethod
    def over(cls, label: str, *values: Any, whole: bool = False) -> Self:
        """Round limits and ticks around all the known values."""
        known = np.concatenate([np.ravel(part) for part in values]).astype(float)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        if high - low <= 1e-6 * max(abs(high), 1e-6):
            high = low + max(1.0, abs(low) / 10)
        power = 10.0 ** math.floor(math.log10((high - low) / 6))
        step = next(s * power for s in (1, 2, 5, 10, 20) if s * power * 6 >= high - low)
        step = max(step, 1.0) if whole else step
        ticks = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
        return cls(label, ticks[0], ticks[-1], tuple((tick, _tick(tick)) for tick in ticks))

    @classmethod
    def of_names(cls, kind: str, names: Sequence[str]) -> Self:
        """The names stand at 1, 2, 3 and so on; many are numbered instead."""
        if len(names) > MAX_NAMED:
            numbered = cls.over(
                f"{kind} (numbered in the order of the table of runs)", 1, len(names), whole=True
            )
            ticks = [tick for tick in numbered.ticks if 3 < tick[0] <= len(names)]
            return cls(numbered.label, 0.5, len(names) + 0.5, ((1, "1"), *ticks))
        margin = 1.0 if len(names) < 3 else 0.5
        return cls(kind, 1 - margin, len(names) + margin, tuple(enumerate(shortened(names), 1)))


def _tick(value: float) -> str:
    return (
        f"{value:,.8g}" if abs(value) < 1e6 else f"{value:.4g}".replace("e+0", "e").replace("+", "")
    )


class Frame:
    """Draws the axes at once; then takes marks in the units of the axes."""

    def __init__(self, x: Axis, y: Axis, right: float = 22, grid: bool = True) -> None:
        self.x, self.y = x, y
        self.left = max(62, 30 + LETTER_WIDTH * max(len(text) for _, text in y.ticks))
        self.right, self.top = WIDTH - right, 26.0
        longest = LETTER_WIDTH * max(len(text) for _, text in x.ticks)
        gap = np.diff(self.across([at for at, _ in x.ticks])).min(initial=WIDTH)
        turned = longest > gap and len(x.ticks) <= MAX_NAMED and x.high - x.low < MAX_NAMED + 1
        self.bottom = HEIGHT - (34 + 0.85 * longest if turned else 42)
        self._legend_x = self.left
        self.shapes: list[Shape] = [
            Text((self.left + self.right) / 2, HEIGHT - 10, x.label),
            Text(10, (self.top + self.bottom) / 2, y.label, angle=90),
        ]
        for at, text in y.ticks:
            self.shapes.append(Text(self.left - 6, float(self.up(at)), text, "end"))
            if grid:
                self.line([x.low, x.high], [at, at], GRID)
        for at, text in x.ticks:
            label = Text(float(self.across(at)), self.bottom + 13, text)
            self.shapes += [
                Line(np.full(2, label.x), self.bottom + np.array([0, 4]), GREY),
                replace(label, y=self.bottom + 8, anchor="end", angle=60) if turned else label,
            ]
        self.line([x.low, x.low, x.high], [y.high, y.low, y.low], GREY)

    def across(self, values: Any) -> Floats:
        share = (np.asarray(values, float) - self.x.low) / (self.x.high - self.x.low)
        return self.left + share * (self.right - self.left)

    def up(self, values: Any) -> Floats:
        share = (np.asarray(values, float) - self.y.low) / (self.y.high - self.y.low)
        return self.bottom - share * (self.bottom - self.top)

    def line(self, x: Any, y: Any, colour: str, **style: Any) -> None:
        self.shapes.append(Line(self.across(x), self.up(y), colour, **style))

    def dots(self, x: Floats, y: Floats, colour: str, **style: Any) -> None:
        known = np.isfinite(x + y)
        self.shapes.append(Dots(self.across(x[known]), self.up(y[known]), colour, **style))

    def box(self, x: float, width: float, low: float, high: float, colour: str, tip: str) -> None:
        """Centred on x; nothing if a limit is not known."""
        if math.isfinite(low + high):
            (left, right), (bottom, top) = (
                self.across([x - width / 2, x + width / 2]),
                self.up([low, high]),
            )
            self.shapes.append(Box(left, top, right - left, bottom - top, colour, tip))

    def legend(self, name: str, colour: str, dashed: bool | None = None) -> None:
        """A square; or a line, if `dashed` is given."""
        x = self._legend_x
        line = Line(x + np.array([0, 14]), np.full(2, 10), colour, 2, bool(dashed))
        self.shapes += [Box(x + 3, 5, 10, 10, colour) if dashed is None else line]
        self.shapes += [Text(x + 18, 10, name, "start")]
        self._legend_x += 30 + LETTER_WIDTH * len(name)
