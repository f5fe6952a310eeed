"""A checksum of a whole parquet file, in its own footer. Parquet's own cover only the pages."""

import mmap
from pathlib import Path

import deflate

_MARK = b"crc32 of all other bytes="
_DIGITS = 8
PLACEHOLDER = {"diarena.checksum": _MARK.decode() + "0" * _DIGITS}
"""Metadata to write with the file, for `seal` to fill in."""


def seal(path: Path) -> None:
    with path.open("r+b") as stream:
        with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
            place = content.rfind(_MARK) + len(_MARK)
            checksum = _checksum(content, place)
        stream.seek(place)
        stream.write(checksum)


def fails_checksum(path: Path) -> bool:
    """False for a file that has none, as those of the first release."""
    if not path.stat().st_size:
        return True
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        place = data.rfind(_MARK) + len(_MARK)
        return place >= len(_MARK) and data[place : place + _DIGITS] != _checksum(data, place)


def _checksum(content: mmap.mmap, place: int) -> bytes:
    with memoryview(content) as view:
        return b"%08x" % deflate.crc32(view[place + _DIGITS :], deflate.crc32(view[:place]))
