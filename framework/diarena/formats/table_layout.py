"""The shape of a delimited table: its separator, its header, and its number of cells."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from diarena.errors import InputError
from diarena.formats.table_quotes import cells_of, line_of
from diarena.log import log

SEPARATORS = "\t;,|"
MAX_TITLE_LINES = 100
MAX_COLUMNS = 100_000


def header_key(header: str) -> str:
    """What counts in a header: not letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", header).casefold()


@dataclass(frozen=True)
class Layout:
    separator: str
    header_line: int  # counted from 1
    headers: tuple[str, ...]


def find_layout(lines: list[str], keys: Collection[str] = ()) -> Layout:
    """The header is the line with most of these keys, or else the first of the usual width."""
    lines, wanted = lines[:MAX_TITLE_LINES], set(keys)
    best, layout = (-1, False, 0), Layout("\t", 1, ())
    for separator in SEPARATORS:
        rows = [[cell.strip() for cell in cells_of(line, separator)] for line in lines]
        widths = [len(row) for row in rows if any(row)]
        usual = max(set(widths), key=lambda width: (widths.count(width), width), default=0)
        for number, row in enumerate(rows, 1):
            filled = sum(map(bool, row))
            if not filled or len(row) > MAX_COLUMNS:
                continue
            words = (cell for cell in row if wanted and not cell[:1].isdigit())
            known = len(wanted.intersection(map(header_key, words)))
            fits = usual > 1 and len(row) >= usual - 1 and 2 * filled > len(row)
            score = (known, fits, widths.count(usual) * fits)
            if score > best:
                best, layout = score, Layout(separator, number, tuple(row))
    return layout


class Straightener:
    """Gives every line the header's number of cells, where that can change no meaning."""

    def __init__(self, layout: Layout, path: Path) -> None:
        self.layout, self.path = layout, path
        self.short_lines: list[int] = []

    def straighten(self, first: int, block: bytes) -> bytes:
        lines = block.decode().split("\n")[:-1]
        return "".join(self._line(*pair) + "\n" for pair in enumerate(lines, first)).encode()

    def _line(self, number: int, line: str) -> str:
        separator, headers = self.layout.separator, self.layout.headers
        cells = [cell.strip() for cell in cells_of(line, separator)]
        if len(cells) < len(headers) == line.count(separator) + 1:  # two stray quotes
            cells = [cell.strip() for cell in line.split(separator)]
        is_comment = line.startswith("#") and len(cells) != len(headers)
        if not any(cells) or is_comment or tuple(cells) == headers:
            return ""
        if any(cells[len(headers) :]) or 2 * len(cells) <= len(headers):
            raise InputError(
                f"{self.path}, line {number}: it has {len(cells)} cells, but the header has "
                f"{len(headers)}. Correct the line; if the file is cut off, copy it again."
            )
        if any(headers[len(cells) :]):
            self.short_lines.append(number)
        cells = (cells + [""] * len(headers))[: len(headers)]
        return line_of(cells, separator)

    def finish(self, last_line: int) -> None:
        """Editors trim empty cells from many lines; one short line is a fault."""
        if len(self.short_lines) == 1:
            cause = "the file is cut off" if self.short_lines[0] == last_line else "it is short"
            raise InputError(
                f"{self.path}, line {self.short_lines[0]}: {cause}, with fewer cells than the "
                "header. Correct the line, or copy the file again."
            )
        if self.short_lines:
            log.warning(
                f"{self.path}: {len(self.short_lines):,} lines, from line {self.short_lines[0]}, "
                "have fewer cells than the header. Their last cells are taken to be empty."
            )
