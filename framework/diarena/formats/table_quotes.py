"""Quotes in delimited text: those that enclose a cell, and stray ones that are part of its text."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diarena.errors import InputError
from diarena.log import log

MAX_CELL_LINES = 100


def cells_of(line: str, separator: str) -> list[str]:
    """A quote encloses a cell only if another one ends that cell."""
    if '"' not in line:
        return line.split(separator)
    found = _cell(separator).findall(separator + line)
    return [quoted.replace('""', '"') or plain for quoted, plain in found]


def line_of(cells: Iterable[str], separator: str) -> str:
    return separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)


@cache
def _cell(separator: str) -> re.Pattern[str]:
    mark = re.escape(separator)
    return re.compile(rf'{mark}(?: *"((?:[^"]|"")*+)" *(?={mark}|$)|([^{mark}]*))')


def _well_quoted(separator: str) -> str:
    """The pattern of a line in which each cell that starts with a quote ends with one."""
    mark = rf"\x{ord(separator):02x}"
    cell = rf'(?:"(?:[^"]|"")*" *|[^"{mark}][^{mark}]*|)'
    return rf"^{cell}(?:{mark}{cell})*$"


def unfolded(
    blocks: Iterable[tuple[int, bytes]], separator: str, width: int, path: Path
) -> Iterator[tuple[int, bytes]]:
    """Put each record on one well-quoted line. Blank lines take the place of those joined to it."""
    mender = _Mender(separator, width, path)
    rest, rest_line = b"", 0
    for first, block in blocks:
        if rest:
            first, block = rest_line, rest + block
        block, rest = mender.mend(first, block, is_last=False)
        rest_line = first + block.count(b"\n") if rest else 0
        yield first, block
    if rest:
        yield rest_line, mender.mend(rest_line, rest, is_last=True)[0]
    if mender.strays:
        log.warning(
            f'{path}, line {mender.strays[0]}: a quote (") does not enclose its cell, and is read '
            f"as part of the text. Lines like this: {len(mender.strays):,}."
        )


class _Mender:
    def __init__(self, separator: str, width: int, path: Path) -> None:
        self.separator, self.width, self.path = separator, width, path
        self.pattern = _well_quoted(separator)
        self.strays: list[int] = []

    def mend(self, first: int, block: bytes, is_last: bool) -> tuple[bytes, bytes]:
        """The lines that are settled, and those that depend on what follows the block."""
        if b'"' not in block:
            return block, b""
        split = pc.split_pattern(pa.array([block], pa.large_binary()), "\n").flatten()[:-1]
        suspects = np.flatnonzero(pc.invert(pc.match_substring_regex(split, self.pattern)))
        if not len(suspects):
            return block, b""
        lines = block.decode().split("\n")[:-1]
        end = len(lines)
        for start in suspects.tolist():
            if not is_last and start + MAX_CELL_LINES > len(lines):
                end = start
                break
            if lines[start]:
                self._mend_line(lines, start, first + start)
        settled, rest = ("".join(f"{line}\n" for line in p) for p in (lines[:end], lines[end:]))
        return settled.encode(), rest.encode()

    def _mend_line(self, lines: list[str], start: int, number: int) -> None:
        cells = cells_of(lines[start], self.separator)
        if self._joined(lines, start):
            return
        if len(cells) > self.width and lines[start].count('"') % 2 == 0:
            return  # text follows a quoted part that holds separators, which the parser accepts
        # A program that quotes its cells closes them, unless its file is cut off.
        is_cut = start == len(lines) - 1 and re.match(r'"[^"]*"\W"', lines[start])
        if is_cut or 2 * len(cells) <= self.width:
            raise InputError(
                f'{self.path}, line {number}: a quote (") is never closed. Close or remove it; '
                "if the file is cut off, copy it again."
            )
        self.strays.append(number)
        lines[start] = line_of(cells, self.separator)

    def _joined(self, lines: list[str], start: int) -> bool:
        """Join the lines of a cell that has several, unless they are records of their own."""
        record, records = lines[start], 0
        for end in range(start, min(len(lines), start + MAX_CELL_LINES)):
            records += len(cells_of(lines[end], self.separator)) >= self.width
            if records > 1:
                break
            if end > start:
                record += " " + lines[end]
                if '"' in lines[end] and re.match(self.pattern, record):
                    lines[start : end + 1] = [record] + [""] * (end - start)
                    return True
        return False
