"""Reading SQLite files from strangers: never changed, and nothing is written beside them."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath

from diarena.errors import InputError

SQLITE_MAGIC = b"SQLite format 3\x00"


def read_only_uri(path: PurePath) -> str:
    # SQLite takes no host, so a Windows share goes into the path: file:////host/share.
    uri = re.sub("^file://(?!/)", "file:////", path.as_uri())
    return f"{uri}?mode=ro&immutable=1"  # "immutable" also prevents lock and journal files


@contextmanager
def read_only(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection that cannot write. A fault in the block's queries becomes an InputError."""
    uri = read_only_uri(path.resolve())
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
