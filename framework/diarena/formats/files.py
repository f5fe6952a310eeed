"""Opening what users give us, and writing so that a file appears whole or not at all."""

import bz2
import gzip
import hashlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

from diarena.errors import InputError
from diarena.formats.partials import partial_for, remove_leftovers
from diarena.system_faults import cannot_write

HEAD_BYTES = 1 << 16


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file's bytes, after gzip or bzip2. A fault in reading them becomes an InputError."""
    try:
        with path.open("rb") as raw:
            magic = raw.peek(3)[:3]
            if magic[:2] == b"\x1f\x8b":
                yield cast(BinaryIO, gzip.GzipFile(fileobj=raw))
            elif magic == b"BZh":
                yield cast(BinaryIO, bz2.BZ2File(raw))
            else:
                yield raw
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file in it.") from None
    except PermissionError:
        raise InputError(f"{path}: reading it is not permitted. Check its permissions.") from None
    except EOFError:
        raise InputError(f"{path}: the compressed file is cut off. Copy it again.") from None
    except (OSError, zlib.error) as error:
        raise InputError(f"{path}: the file is damaged ({error}). Copy it again.") from None


def head(path: Path) -> bytes:
    """The start of a file that is not empty; nothing for a folder."""
    if path.is_dir():
        return b""
    with opened(path) as stream:
        start = stream.read(HEAD_BYTES)
    if not start:
        raise InputError(f"{path}: the file is empty. Export or copy it again.")
    return start


def content_hash(path: Path) -> str:
    """Hash a file, or the names and contents of the files in a folder.

    Parameters
    ----------
    path
        The file or folder.

    Returns
    -------
    str
        The SHA-256, in hexadecimal.

    Examples
    --------
    >>> _ = Path("abc.txt").write_text("abc")
    >>> api.content_hash(Path("abc.txt"))[:8]
    'ba7816bf'
    """
    if not path.is_dir():
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    files = sorted(file for file in path.rglob("*") if file.is_file())
    lines = (f"{file.relative_to(path).as_posix()} {content_hash(file)}\n" for file in files)
    return hashlib.sha256("".join(lines).encode()).hexdigest()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Write a file so that it appears whole or not at all.

    Parameters
    ----------
    path
        The file to make or replace. Missing folders are created. A failed write raises InputError.

    Yields
    ------
    Path
        A temporary file to write to. It replaces `path` if the block raises nothing.

    Examples
    --------
    >>> with api.atomic(Path("notes.txt")) as partial:
    ...     _ = partial.write_text("whole")
    >>> Path("notes.txt").read_text()
    'whole'
    """
    partial = partial_for(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        remove_leftovers(path.parent)
        partial.touch()
        yield partial
        partial.replace(path)
    except OSError as error:
        raise InputError(cannot_write(path, error)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    """Bytes of a file name that are not UTF-8 become escapes, which JSON reads back."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
