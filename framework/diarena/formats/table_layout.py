"""The shape of a delimited table: its separator, its header, and one record on each line."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from diarena.errors import InputError
from diarena.log import log

SEPARATORS = "\t;,|"
MAX_TITLE_LINES = 100
MAX_CELL_LINES = 100
MAX_COLUMNS = 100_000


def header_key(header: str) -> str:
    """What counts in a header: not letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", header).casefold()


def cells_of(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(separator)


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


def unfolded(
    blocks: Iterable[tuple[int, bytes]], separator: str, path: Path
) -> Iterator[tuple[int, bytes]]:
    """Put each record on one line. Blank lines take the place of those joined to it."""
    mark = re.escape(separator.encode())
    cell = rb'(?:"(?:[^"]|"")*+"[^%b]*+|(?!")[^%b]*+)' % (mark, mark)
    closed = re.compile(rb"%b(?:%b%b)*+" % (cell, mark, cell)).fullmatch
    rest, rest_line = b"", 0
    for first, block in blocks:
        if rest:
            first, block, rest = rest_line, rest + block, b""
        if b'"' not in block or not (suspects := _lines_with_odd_quotes(block)):
            yield first, block
            continue
        lines = block.split(b"\n")[:-1]
        for start in suspects:
            end = start + 1
            while not closed(lines[start]) and end < min(len(lines), start + MAX_CELL_LINES):
                lines[start] += b" " + lines[end]
                lines[end] = b""
                end += 1
            if not closed(lines[start]):
                if end < len(lines):
                    raise _open_quote(path, first + start)
                rest, rest_line = b"\n".join(block.split(b"\n")[start:]), first + start
                del lines[start:]
                break
        yield first, b"".join(line + b"\n" for line in lines)
    if rest:
        raise _open_quote(path, rest_line)


def _open_quote(path: Path, line: int) -> InputError:
    return InputError(f'{path}, line {line}: a quote (") is never closed. Close or remove it.')


def _lines_with_odd_quotes(block: bytes) -> list[int]:
    data = np.frombuffer(block, np.uint8)
    before = np.searchsorted(np.flatnonzero(data == ord('"')), np.flatnonzero(data == ord("\n")))
    return np.flatnonzero(np.diff(before, prepend=0) % 2).tolist()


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
        return separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)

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
