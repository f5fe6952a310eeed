"""Reading SQLite files from strangers: never changed, and nothing is written beside them."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from diarena.errors import InputError

SQLITE_MAGIC = b"SQLite format 3\x00"


@contextmanager
def read_only(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection that cannot write. A fault in the block's queries becomes an InputError."""
    # "immutable" also keeps SQLite from making lock and journal files.
    uri = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
    try:
        with closing(sqlite3.connect(uri, uri=True)) as connection:
            connection.text_factory = lambda text: text.decode("utf-8", "replace")
            connection.execute("PRAGMA trusted_schema = OFF")
            yield connection
    except (sqlite3.Error, UnicodeDecodeError) as error:  # the latter from a damaged schema
        raise InputError(
            f"{path}: the database is damaged or incomplete ({error}). Export or copy it again."
        ) from None


def table_names(connection: sqlite3.Connection) -> set[str]:
    """In upper case. Views are left out, since a view can be a query without end."""
    rows = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    return {str(name).upper() for (name,) in rows}


def column_names(connection: sqlite3.Connection, table: str) -> set[str]:
    """In upper case; none if there is no such table."""
    rows = connection.execute("SELECT name FROM pragma_table_info(?)", (table,))
    return {str(name).upper() for (name,) in rows}
