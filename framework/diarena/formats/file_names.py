"""Names that a file system allows and a table does not, and the reverse."""

import hashlib
import os
import re

_LONGEST = 255  # bytes


def readable(name: str) -> str:
    """Bytes that are not UTF-8, which Python holds as lone surrogates, are read as Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), name)


def fitted(stem: str, suffix: str) -> str:
    """A file name. One that would be too long is cut, and kept distinct by a hash."""
    if len(whole := os.fsencode(stem + suffix)) <= _LONGEST:
        return stem + suffix
    suffix = f"-{hashlib.sha256(whole).hexdigest()[:8]}{suffix}"
    return os.fsencode(stem)[: _LONGEST - len(suffix)].decode("utf-8", "ignore") + suffix
