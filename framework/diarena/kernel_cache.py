"""numba's cache with checksums. numba alone would run damaged machine code, or fail on it."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile

_MARK = b"\ndiarena crc32 "  # after the pickle, where numba does not look


def add_checksums(dispatcher: Any) -> None:
    files = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    if type(files) is IndexDataCacheFile:  # not so with NUMBA_DISABLE_JIT
        files.__class__ = _CheckedFiles


class _CheckedFiles(IndexDataCacheFile):
    """A damaged entry counts as missing, so it is compiled and stored again."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # the cache only saves time
            super().save(key, data)

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):  # a broken pickle can raise anything
            _verify(self._index_path)
            return super()._load_index()
        return {}

    def _load_data(self, name: str) -> Any:
        with suppress(Exception):
            _verify(self._data_path(name))
            return super()._load_data(name)
        return None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (buffer := io.BytesIO())
        content = buffer.getvalue()
        with super()._open_for_write(filepath) as file:
            file.write(content + _MARK + _checksum(content))


def _verify(path: str) -> None:
    content, mark, checksum = Path(path).read_bytes().rpartition(_MARK)
    if mark and checksum != _checksum(content):
        raise ValueError(f"{path} fails its checksum")


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)
