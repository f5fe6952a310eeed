"""Excel workbooks. A sheet is turned into tab-separated text, and then read like any table."""

import datetime
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from diarena.errors import InputError
from diarena.formats.files import opened
from diarena.log import log

MAX_UNPACKED_BYTES = 1 << 31
SHEET_ROWS = 1 << 20  # Excel drops the rest when it opens a longer table
_BLOCK_ROWS = 1 << 12
_TOP_ROWS = 100


def is_workbook(head: bytes) -> bool:
    return head.startswith(b"PK\3\4") and (b"[Content_Types].xml" in head or b"xl/" in head)


def sheet_start(path: Path, keys: Collection[str] = ()) -> list[str]:
    """The first lines of the sheet that `sheet_blocks` reads."""
    with _workbook(path) as book:
        return _lines(_rows(_likely_sheets(book, keys, path)[0], _TOP_ROWS), 0)


def sheet_blocks(path: Path, keys: Collection[str] = ()) -> Iterator[tuple[int, bytes]]:
    """Blocks of lines, each with the number of its first row, from the sheet with these headers."""
    with _workbook(path) as book:
        sheet, *others = _likely_sheets(book, keys, path)
        if others:
            log.warning(
                f"{path}: only the sheet '{sheet.title}' is read, and not '{others[0].title}'. "
                "To read another, move it to the front."
            )
        rows, first, width = _rows(sheet), 1, 0
        while block := list(islice(rows, _BLOCK_ROWS)):
            width = width or max(map(len, block))
            yield first, "".join(line + "\n" for line in _lines(block, width)).encode()
            first += len(block)
        if first > SHEET_ROWS:
            log.warning(
                f"{path}: the sheet is full, so Excel has probably cut the table off. "
                "Give the original file."
            )


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    with opened(path) as stream:
        try:
            if (
                sum(part.file_size for part in zipfile.ZipFile(stream).filelist)
                > MAX_UNPACKED_BYTES
            ):
                raise InputError(
                    f"{path}: unpacked, the workbook is over the limit of "
                    f"{MAX_UNPACKED_BYTES >> 30} GB. Save the table as text."
                )
            with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
                book = openpyxl.load_workbook(stream, True, data_only=True, keep_links=False)
            yield book
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl passes on whatever a damaged part causes
            raise InputError(
                f"{path}: this is no Excel workbook, or it is damaged ({str(error)[:200]}). "
                "Save it again, as .xlsx or as text."
            ) from None


def _likely_sheets(book: Any, keys: Collection[str], path: Path) -> list[Any]:
    """Of the visible sheets with content, those that have most of these headers in one row."""
    from diarena.formats.table_layout import header_key

    known = {}
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible" and any(top := list(_rows(sheet, _TOP_ROWS))):
            known[sheet] = max(len({*map(header_key, row)}.intersection(keys)) for row in top)
    if not known:
        raise InputError(f"{path}: the workbook is empty. Export or copy it again.")
    return [sheet for sheet, count in known.items() if count == max(known.values())]


def _rows(sheet: Any, most: int | None = None) -> Iterator[list[str]]:
    """Without empty cells at their ends."""
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table
    for values in islice(sheet.iter_rows(values_only=True), most or SHEET_ROWS):
        row = [_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        yield row


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _lines(rows: Iterable[list[str]], width: int) -> list[str]:
    rows = list(rows)
    width = width or max(map(len, rows))
    return ["\t".join(map(_quoted, row)) + "\t" * (width - max(len(row), 1)) for row in rows]


def _quoted(cell: str) -> str:
    cell = " ".join(cell.splitlines())
    return '"' + cell.replace('"', '""') + '"' if '"' in cell or "\t" in cell else cell
