"""qc.pdf: the same content and shapes as the page, on A4."""

import textwrap
import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from diarena.formats.files import atomic
from diarena.qc.content import Content, Section
from diarena.qc.names import shortened
from diarena.qc.shapes import FONT_SIZE, HEIGHT, INK, RED, WIDTH, Box, Dots, Image, Line, Plot, Text

_MARGIN, _LINE = 50, 17
_PAGE_WIDTH = 2 * WIDTH + 3 * _MARGIN
_PAGE_HEIGHT = _PAGE_WIDTH * 2**0.5
_POINT = 595.3 / _PAGE_WIDTH  # of one pixel
_ROW = HEIGHT + 5 * _LINE
_NAMES = (25, 35, 260)  # where a row's number, run and condition are anchored
_FIGURES = (380, 1000)  # the span that its figures share
_FIGURE_WIDTH = 77  # of a column, at the full font size
_ANCHORS = {"start": "left", "middle": "center", "end": "right"}
# A name may hold $, and journals and editors want TrueType.
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "pdf.fonttype": 42}


def write_pdf(path: Path, content: Content) -> None:
    with atomic(path) as partial, rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with PdfPages(partial, metadata={"Title": "Quality control", "CreationDate": None}) as file:
            pages = _Pages(file)
            pages.heading("Quality control", 0)
            for text in (content.summary, *content.verdict):
                pages.paragraph(text)
            for text in content.findings:
                pages.paragraph(f"Warning: {text}", color=RED)
            for text in ([] if content.findings else [content.all_clear]) + content.messages:
                pages.paragraph(text)
            for section in content.sections:
                pages.section(section)
            pages.table(content)
            pages.close()


class _Pages:
    def __init__(self, file: PdfPages) -> None:
        self._file = file
        self._open()

    def _open(self) -> None:
        self._figure = Figure((_PAGE_WIDTH * _POINT / 72, _PAGE_HEIGHT * _POINT / 72))
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set(xlim=(0, _PAGE_WIDTH), ylim=(_PAGE_HEIGHT, 0), autoscale_on=False)
        self._axes.set_axis_off()
        self._y: float = _MARGIN

    def close(self) -> None:
        self._file.savefig(self._figure)

    def _make_room(self, height: float) -> bool:
        """True if that took a new page."""
        if full := self._y + height > _PAGE_HEIGHT - _MARGIN:
            self.close()
            self._open()
        return full

    def _text(self, x: float, y: float, text: str, size: float = FONT_SIZE, **style: Any) -> None:
        style = {"va": "top", "color": INK} | style
        self._axes.text(x, y, text, size=size * _POINT, **style)

    def heading(self, text: str, followed_by: float) -> None:
        self._make_room(3 * _LINE + followed_by)
        self._text(_MARGIN, self._y + _LINE / 2, text, 20, weight="bold")
        self._y += 2.5 * _LINE

    def paragraph(self, text: str, **style: Any) -> None:
        for line in textwrap.wrap(text, 135):
            self._make_room(_LINE)
            self._text(_MARGIN, self._y, line, 13, **style)
            self._y += _LINE
        self._y += _LINE / 3

    def section(self, section: Section) -> None:
        self.heading(section.title, _ROW + 2 * _LINE * bool(section.note))
        self.paragraph(section.note)
        for first in range(0, len(section.plots), 2):
            pair = section.plots[first : first + 2]
            height = _ROW if any(plot.shapes for plot in pair) else _ROW - HEIGHT
            self._make_room(height)
            for column, plot in enumerate(pair):
                self._plot(plot, _MARGIN + column * (WIDTH + _MARGIN), self._y + _LINE)
            self._y += height

    def _plot(self, plot: Plot, left: float, top: float) -> None:
        axes = self._axes
        self._text(left, top - _LINE, shortened([plot.title], 60)[0], 13, weight="bold")
        self._text(left, top + (HEIGHT if plot.shapes else 0) + 4, textwrap.fill(plot.caption, 74))
        corners, colours = [], []
        for shape in plot.shapes:
            x: Any = left + shape.x
            y: Any = top + shape.y
            match shape:
                case Line(colour=colour, width=width, dashed=dashed, opacity=opacity):
                    # Grid lines lie below the boxes.
                    style: Any = {"ls": "--" if dashed else "-", "zorder": 3 if width > 1 else 1}
                    axes.plot(x, y, color=colour, lw=width * _POINT, alpha=opacity, **style)
                case Dots(colour=colour, size=size, opacity=opacity):
                    axes.plot(x, y, "o", color=colour, ms=size * _POINT, mew=0, alpha=opacity)
                case Box(width=width, height=height, colour=colour):
                    corners.append(
                        [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
                    )
                    colours.append(colour)
                case Text(text=text, anchor=anchor, angle=angle, colour=colour):
                    style = {"ha": _ANCHORS[anchor], "rotation": angle, "rotation_mode": "anchor"}
                    self._text(x, y, text, va="center", color=colour, **style)
                case Image(width=width, height=height, pixels=pixels):
                    extent = (x, x + width, y + height, y)
                    axes.imshow(pixels, extent=extent, aspect="auto", interpolation="none")
        axes.add_collection(PolyCollection(corners, facecolors=colours, lw=0, zorder=1.5))

    def table(self, content: Content) -> None:
        self.heading("Table of runs", 6 * _LINE)
        self.paragraph(content.table_note)
        headers, *rows = content.table
        headers = [header.replace(" (", "\n(") for header in headers]
        names, conditions = (shortened([row[i] for row in rows], n) for i, n in ((1, 28), (2, 16)))
        for index, row in enumerate(rows):
            if self._make_room(_LINE) or not index:
                self._row(headers, "normal", 2.2)
            cells = [row[0], names[index], conditions[index], *row[3:]]
            self._row(cells, "bold" if index in content.marked else "normal", 1)

    def _row(self, cells: list[str], weight: str, lines: float) -> None:
        count = len(cells) - len(_NAMES)
        width = (_FIGURES[1] - _FIGURES[0]) / count
        places = [*_NAMES, *(_FIGURES[0] + width * (n + 1) for n in range(count))]
        size = FONT_SIZE * min(width / _FIGURE_WIDTH, 1)
        for column, (x, cell) in enumerate(zip(places, cells, strict=True)):
            side = "left" if column in (1, 2) else "right"
            self._text(_MARGIN + x, self._y, cell, size, ha=side, weight=weight)
        self._y += lines * _LINE
