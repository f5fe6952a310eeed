"""Reading tables as people save them: text, .xlsx or parquet; writing them as TSV.

read_table(path, {"mz": Column(("PrecursorMz", "Q1"), "number"), "gene": Column(required=False)})
"""

import gzip
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from diarena.errors import InputError
from diarena.formats import table_cells as cells
from diarena.formats.files import atomic, head
from diarena.formats.table_layout import (
    MAX_TITLE_LINES,
    Layout,
    Straightener,
    find_layout,
    header_key,
)
from diarena.formats.table_quotes import unfolded
from diarena.formats.text import line_blocks, preview
from diarena.formats.workbooks import is_workbook, sheet_blocks, sheet_start
from diarena.threads import allowed_threads

PARQUET_MAGIC = b"PAR1"
BATCH_ROWS = 1 << 14


@dataclass(frozen=True)
class Column:
    """A wanted column. Letter case, spaces and punctuation in headers do not count."""

    spellings: tuple[str, ...] = ()  # the first that the table has is taken; default: its name
    kind: Literal["text", "number", "flag"] = "text"  # str ("" if empty), float64, boolean
    required: bool = True


def read_table(
    path: Path, columns: Mapping[str, Column] | None = None, *, others: bool = False
) -> pd.DataFrame:
    """Read a table as people save it: text with any separator, .xlsx or parquet.

    Parameters
    ----------
    path
        The file, which may be compressed.
    columns
        The wanted columns, by the names that they get. By default all.
    others
        Let the remaining columns follow under their own headers: as numbers where all their cells
        are numbers, or else as text.

    Returns
    -------
    pd.DataFrame
        The wanted columns that the table has.

    Examples
    --------
    >>> api.write_table(pd.DataFrame({"Q1": [500.5]}), path := Path("masses.tsv"))
    >>> api.read_table(path, {"mz": api.Column(("PrecursorMz", "Q1"), "number")})["mz"].tolist()
    [500.5]
    """
    columns = columns or {}
    table = pa.concat_tables(table_blocks(path, columns, others=others or not columns))
    if not head(path).startswith(PARQUET_MAGIC):
        table = _with_numbers(table, [name for name in table.column_names if name not in columns])
    return table.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)


def table_headers(path: Path, expected: Iterable[str] = ()) -> tuple[str, ...]:
    """The headers as written. Those that are `expected` help to tell them from a title."""
    start = head(path)
    if start.startswith(PARQUET_MAGIC):
        return tuple(next(_parquet_batches(path, None)).column_names)
    keys = set(map(header_key, expected))
    lines = sheet_start(path, keys) if is_workbook(start) else preview(start).split("\n")
    return find_layout(lines, keys).headers


def table_blocks(
    path: Path, columns: Mapping[str, Column], *, others: bool = False
) -> Iterator[pa.Table]:
    """As `read_table`, a block of rows at a time; at least one, which may be empty."""
    if head(path).startswith(PARQUET_MAGIC):
        yield from _parquet_blocks(path, columns, others)
        return
    keys = {header_key(word) for name in columns for word in columns[name].spellings or [name]}
    blocks = sheet_blocks(path, keys) if is_workbook(head(path)) else line_blocks(path)
    _, start = next(blocks, (1, b""))
    *lines, rest = start.split(b"\n", MAX_TITLE_LINES)
    layout = find_layout([line.decode() for line in lines], keys)
    parser = _Parser(path, layout, columns, _places(path, layout.headers, columns, others))
    body = chain(
        [(layout.header_line + 1, b"\n".join([*lines[layout.header_line :], rest]))], blocks
    )
    last_line = 0
    for first, block in unfolded(body, layout.separator, len(layout.headers), path):
        table = parser.parse(first, block or b"\n")
        last_line = first + len(table) - 1
        yield _without_blank_rows(table)
    parser.straightener.finish(last_line)


def _places(
    path: Path, headers: tuple[str, ...], columns: Mapping[str, Column], others: bool
) -> dict[str, int]:
    """Where each column of the result stands in the file."""
    keys = [header_key(header) for header in headers]
    places, missing = {}, []
    for name, column in columns.items():
        spellings = column.spellings or (name,)
        if word := next((word for word in spellings if header_key(word) in keys), None):
            alike = [place for place, key in enumerate(keys) if key == header_key(word)]
            exact = [place for place in alike if headers[place] == word] or alike
            if len(exact) > 1:
                raise InputError(f"{path}: two columns are headed '{word}'. Remove or rename one.")
            places[name] = exact[0]
        elif column.required:
            missing.append(f"for {name} (one of: {', '.join(spellings)})")
    if missing:
        raise InputError(
            f"{path}: there is no column {', nor '.join(missing)}. Add or rename it. "
            f"The headers found: {', '.join(headers)[:600] or 'none'}."
        )
    taken = set(places.values())
    for place, header in enumerate(headers if others else ()):
        if header and place not in taken:
            if header in places:
                raise InputError(f"{path}: two columns stand for '{header}'. Remove or rename one.")
            places[header] = place
    if not places:
        raise InputError(f"{path}: no header of a table was found. Check that this is the file.")
    return places


class _Parser:
    """Parses a block at full speed, and takes more care only if that fails."""

    def __init__(
        self, path: Path, layout: Layout, columns: Mapping[str, Column], places: dict[str, int]
    ) -> None:
        self.path, self.layout, self.places = path, layout, places
        self.kinds = {name: columns.get(name, Column()).kind for name in places}
        self.mark: str | None = "."
        self.straightener = Straightener(layout, path)

    def parse(self, first: int, block: bytes) -> pa.Table:
        numeric = [name for name, kind in self.kinds.items() if kind == "number"]
        try:
            arrays = self._split(block, numeric)
        except pa.ArrowInvalid:
            block = self.straightener.straighten(first, block)
            arrays = self._split(block, [])
            self.mark = cells.decimal_mark(map(arrays.get, numeric), self.layout.separator)
        untidy = b" " in block or b"'" in block or not block.isascii()
        for name, kind in self.kinds.items():
            try:
                if kind == "flag":
                    arrays[name] = cells.as_flags(arrays[name])
                elif kind == "number" and arrays[name].type != pa.float64():
                    arrays[name] = cells.as_numbers(arrays[name], self.mark)
                elif kind == "text" and untidy:
                    arrays[name] = cells.as_text(arrays[name])
            except cells.BadCellError as error:
                header = self.layout.headers[self.places[name]]
                raise InputError(
                    f"{self.path}, line {first + error.row}, column {header}: {error}."
                ) from None
        return pa.table(arrays)

    def _split(self, block: bytes, numeric: list[str]) -> dict[str, pa.Array]:
        labels = {name: str(place) for name, place in self.places.items()}
        types = {labels[name]: pa.float64() for name in numeric}
        types |= {label: pa.string() for name, label in labels.items() if name not in numeric}
        table = csv.read_csv(
            pa.BufferReader(block),
            csv.ReadOptions(
                use_threads=False,
                block_size=len(block) + 1,
                column_names=[str(place) for place in range(len(self.layout.headers))],
            ),
            csv.ParseOptions(
                delimiter=self.layout.separator,
                quote_char='"' if b'"' in block else False,
                ignore_empty_lines=False,  # so that rows count lines
            ),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=types,
                include_columns=list(types),
                null_values=cells.MISSING,
                decimal_point=self.mark or ".",
            ),
        )
        return {name: table[label].chunk(0) for name, label in labels.items()}


def _without_blank_rows(table: pa.Table) -> pa.Table:
    blank = np.ones(len(table), bool)
    for column in table.columns:
        empty = pc.equal(column, "") if column.type == pa.string() else pc.is_null(column)
        blank &= empty.to_numpy()
        if not blank.any():
            return table
    return table.filter(~blank)


def _with_numbers(table: pa.Table, names: list[str]) -> pa.Table:
    """Turn those of these text columns that hold only numbers into numbers."""
    arrays = dict(zip(table.column_names, table.columns, strict=True))
    undecided = []
    for name in names:
        for numeric in (pa.int64(), pa.float64()):
            with suppress(pa.ArrowInvalid):
                arrays[name][:100].cast(numeric)  # fails early
                arrays[name] = arrays[name].cast(numeric)
                break
        else:
            undecided.append(name)
    mark = cells.decimal_mark((table[name][:1000] for name in undecided), "")
    for name in undecided:
        with suppress(cells.BadCellError):
            cells.as_numbers(arrays[name][:100], mark)
            numbers = cells.as_numbers(arrays[name], mark)
            if numbers.null_count < len(numbers):
                arrays[name] = numbers
    return pa.table(arrays)


def _parquet_batches(path: Path, headers: list[str] | None) -> Iterator[pa.Table]:
    """First an empty table, and then the rows."""
    from pyarrow import parquet

    try:
        # Arrow opens no path that is not UTF-8.
        with path.open("rb") as stream, parquet.ParquetFile(stream) as file:
            empty = file.schema_arrow.empty_table()
            yield empty.select(headers or empty.column_names)
            for batch in file.iter_batches(BATCH_ROWS, columns=headers, use_threads=False):
                batch.validate(full=True)
                yield pa.table(batch)
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{path}: the parquet file is damaged or cut off ({str(error)[:200]}). Copy it again."
        ) from None


def _parquet_blocks(path: Path, columns: Mapping[str, Column], others: bool) -> Iterator[pa.Table]:
    headers = table_headers(path)
    chosen = {name: headers[at] for name, at in _places(path, headers, columns, others).items()}
    for batch in _parquet_batches(path, sorted(set(chosen.values()))):
        arrays = {}
        for name, header in chosen.items():
            try:
                arrays[name] = _converted(batch[header].combine_chunks(), columns.get(name))
            except (cells.BadCellError, pa.ArrowException, KeyError) as error:
                raise InputError(f"{path}, column {header}: {error}.") from None
        yield pa.table(arrays)


def _converted(array: pa.Array, column: Column | None) -> pa.Array:
    if column is None:
        return array
    if column.kind == "number" and pa.types.is_primitive(array.type):
        return array.cast(pa.float64(), safe=False)
    text = array.cast(pa.string()).fill_null("")
    if column.kind == "number":
        return cells.as_numbers(text, ".")
    return cells.as_flags(text) if column.kind == "flag" else text


def write_table(frame: pd.DataFrame | Iterable[pd.DataFrame], path: Path) -> None:
    """Write a table as TSV.

    Text that a spreadsheet would run as a formula gets an apostrophe, which Diarena's readers
    remove.

    Parameters
    ----------
    frame
        One table, or its parts in turn.
    path
        The file. It is gzipped if the name ends in .gz.

    Examples
    --------
    >>> api.write_table(pd.DataFrame({"Run": ["a"], "Found": [115]}), Path("counts.tsv"))
    >>> Path("counts.tsv").read_text().split()
    ['Run', 'Found', 'a', '115']
    """
    with atomic(path) as partial, partial.open("wb") as raw:
        packed = path.suffix.lower() == ".gz"
        with gzip.GzipFile("", "wb", 3, raw, mtime=0) if packed else nullcontext(raw) as stream:
            for number, part in enumerate([frame] if isinstance(frame, pd.DataFrame) else frame):
                if number == 0:
                    headers = _written(pd.Series(map(str, part.columns), dtype="str"))
                    stream.write("\t".join(headers.to_pylist()).encode() + b"\n")
                starts = range(0, len(part), BATCH_ROWS)
                with ThreadPoolExecutor(allowed_threads()) as pool:
                    for lines in pool.map(
                        _lines, [part.iloc[at : at + BATCH_ROWS] for at in starts]
                    ):
                        stream.write(lines)


def _lines(frame: pd.DataFrame) -> pa.Buffer:
    rows = pc.binary_join_element_wise(*(_written(column) for _, column in frame.items()), "\t")
    ended = pc.binary_join_element_wise(rows, "", "\n")
    return pc.binary_join(pa.ListArray.from_arrays([0, len(ended)], ended), "")[0].as_buffer()


def _written(column: pd.Series) -> pa.Array:
    array = pa.array(column.astype("str") if column.dtype == object else column, from_pandas=True)
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_boolean(array.type):
        return pc.if_else(array, "True", "False").fill_null("")
    text = array.cast(pa.string()).fill_null("")
    if pa.types.is_primitive(array.type):
        return text
    text = cells.harmless(text)
    special = pc.match_substring_regex(text, '["\t\r\n]')
    if pc.any(special).as_py():
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        text = pc.if_else(special, quoted, text)
    return text
