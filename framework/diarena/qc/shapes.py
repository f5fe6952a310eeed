"""A plot as plain shapes, which SVG and PDF draw alike. y runs downwards, in pixels.

Importing matplotlib takes longer than all the rest of the page, so only the PDF uses it.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from diarena.data.arrays import Floats

WIDTH, HEIGHT, FONT_SIZE = 480, 290, 12
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, RED, GREEN, PINK = "#0072b2", "#e69f00", "#d55e00", "#009e73", "#cc79a7"
INK, GREY, GRID = "#222222", "#8c8c8c", "#e6e6e6"


@dataclass(frozen=True)
class Line:
    """NaN lifts the pen."""

    x: Floats
    y: Floats
    colour: str = INK
    width: float = 1.0
    dashed: bool = False
    opacity: float = 1.0
    tip: str = ""


@dataclass(frozen=True)
class Dots:
    x: Floats
    y: Floats
    colour: str = BLUE
    size: float = 2.0
    opacity: float = 1.0


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    colour: str = BLUE
    tip: str = ""


@dataclass(frozen=True)
class Text:
    x: float
    y: float  # of the middle of its letters
    text: str
    anchor: Literal["start", "middle", "end"] = "middle"
    angle: float = 0.0  # anticlockwise
    colour: str = INK


@dataclass(frozen=True)
class Image:
    x: float
    y: float
    width: float
    height: float
    pixels: NDArray[np.uint8]  # rows, columns, RGB


Shape: TypeAlias = Line | Dots | Box | Text | Image


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    """How to read it; or, if there are no shapes, why not."""
    shapes: tuple[Shape, ...] = ()
