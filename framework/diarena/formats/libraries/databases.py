"""What the libraries that are SQLite files have in common."""

import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from diarena.data.arrays import Floats
from diarena.errors import InputError
from diarena.formats.files import atomic
from diarena.formats.libraries.draft import MAX_PEAKS
from diarena.formats.sqlite import SQLITE_MAGIC, column_names, read_only, table_names

_TYPES = {"TEXT": pa.string(), "REAL": pa.float64(), "INT": pa.int64(), "BLOB": pa.large_binary()}


def has_tables(path: Path, head: bytes, *names: str) -> bool:
    if not head.startswith(SQLITE_MAGIC):
        return False
    # SQLite itself reads a page that is cut short as if it ended in zeros.
    page_size = int.from_bytes(head[16:18], "big")
    if path.stat().st_size % (1 << 16 if page_size <= 1 else page_size):
        raise InputError(f"{path}: the database is cut off, or packed. Copy or unpack it.")
    with read_only(path) as connection:
        return table_names(connection) >= set(names)


class Database:
    """Reads whole tables. Joins are left to the caller, where repeated keys cannot multiply."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self.connection, self.tables = path, connection, table_names(connection)

    def blocks(self, table: str, columns: Mapping[str, str]) -> Iterator[pa.Table]:
        """`columns` maps a name to "COLUMN TYPE", with "?" after one that may be missing."""
        present = column_names(self.connection, table) if table in self.tables else set()
        selected, types = [], {}
        for name, definition in columns.items():
            column, kind = definition.removesuffix("?").split()
            if column not in present and not definition.endswith("?"):
                raise InputError(
                    f"{self.path}: the column {table}.{column} is missing. Export the file again."
                )
            value = f'CAST("{column}" AS {kind})' if column in present else "NULL"
            selected.append(f"COALESCE({value}, '')" if kind == "TEXT" else value)
            types[name] = _TYPES[kind]
        schema = pa.schema(types)
        yield schema.empty_table()
        if present:
            cursor = self.connection.execute(f'SELECT {", ".join(selected)} FROM "{table}"')
            while rows := cursor.fetchmany(1 << 14):
                yield pa.table(list(zip(*rows, strict=True)), schema=schema)

    def read(self, table: str, **columns: str) -> pa.Table:
        return pa.concat_tables(self.blocks(table, columns))

    def rows(self, table: str, columns: Mapping[str, str]) -> Iterator[dict[str, Any]]:
        return (row for block in self.blocks(table, columns) for row in block.to_pylist())


def inflated(blob: bytes | None, dtype: str) -> Floats | None:
    """An array of peaks; None if it is damaged or too long."""
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(blob or b"", 8 * MAX_PEAKS + 1)
        return np.frombuffer(data, dtype) if inflater.eof else None
    except (zlib.error, ValueError):
        return None


def damaged_peaks(path: Path, peptide: str) -> InputError:
    return InputError(
        f"{path}: the peaks of {peptide[:80]} are damaged, or over the limit of {MAX_PEAKS:,}. "
        "Export the library again."
    )


@contextmanager
def created(path: Path, tables: Mapping[str, str]) -> Iterator[sqlite3.Connection]:
    """A new database, with the columns of each table. It appears whole or not at all."""
    try:
        with atomic(path) as partial, closing(sqlite3.connect(partial)) as connection:
            connection.execute("PRAGMA journal_mode = OFF")
            for table, columns in tables.items():
                connection.execute(f'CREATE TABLE "{table}" ({columns})')
            yield connection
            connection.commit()
    except sqlite3.OperationalError as error:
        raise InputError(f"{path}: cannot be written ({error}). Choose another place.") from None


def insert(connection: sqlite3.Connection, table: str, first: Any, *others: Any) -> None:
    """Columns, or single values for all rows. SQLite stores NaN as NULL."""
    columns = [np.broadcast_to(column, len(first)).tolist() for column in (first, *others)]
    marks = ", ".join("?" * len(columns))
    connection.executemany(f'INSERT INTO "{table}" VALUES ({marks})', zip(*columns, strict=True))
