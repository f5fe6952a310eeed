"""Shapes as inline SVG."""

import base64
import struct
import zlib
from html import escape

import numpy as np
from numpy.typing import NDArray

from diarena.qc.shapes import FONT_SIZE, HEIGHT, WIDTH, Box, Dots, Image, Line, Plot, Shape, Text


def svg_of(plot: Plot) -> str:
    return (
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" font-size="{FONT_SIZE}" role="img" '
        f'aria-label="{escape(plot.title)}">{"".join(map(_element, plot.shapes))}</svg>'
    )


def _element(shape: Shape) -> str:
    match shape:
        case Line(x, y, colour, width, dashed, opacity, tip):
            known = np.isfinite(x + y)
            pen = np.where(np.append(False, known[:-1]), "L", "M")[known]
            points = zip(pen.tolist(), x[known].tolist(), y[known].tolist(), strict=True)
            path = "".join(f"{move}{a:.1f} {b:.1f}" for move, a, b in points)
            dashes = ' stroke-dasharray="5 3"' if dashed else ""
            return (
                f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:g}" '
                f'opacity="{opacity:g}"{dashes}>{_tip(tip)}</path>'
            )
        case Dots(x, y, colour, size, opacity):
            places = zip(x.tolist(), y.tolist(), strict=True)
            path = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in places)
            return (
                f'<path d="{path}" stroke="{colour}" stroke-width="{size:g}" '
                f'stroke-linecap="round" opacity="{opacity:g}"/>'
            )
        case Box(colour=colour, tip=tip):
            return f'<rect {_place(shape)} fill="{colour}">{_tip(tip)}</rect>'
        case Text(x, y, text, anchor, angle, colour):
            return (
                f'<text transform="translate({x:.1f} {y:.1f})rotate({-angle:g})" dy=".35em" '
                f'text-anchor="{anchor}" fill="{colour}">{escape(text)}</text>'
            )
        case Image(pixels=pixels):
            return (
                f'<image {_place(shape)} preserveAspectRatio="none" '
                f'style="image-rendering:pixelated" href="data:image/png;base64,{_png(pixels)}"/>'
            )


def _place(shape: Box | Image) -> str:
    return (
        f'x="{shape.x:.2f}" y="{shape.y:.2f}" width="{shape.width:.2f}" height="{shape.height:.2f}"'
    )


def _tip(text: str) -> str:
    return f"<title>{escape(text)}</title>" if text else ""


def _png(pixels: NDArray[np.uint8]) -> str:
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # each starts with its filter, 0
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.tobytes()),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(framed)).decode()
