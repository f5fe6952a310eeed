"""What the readers of mzML and mzXML share: telling the root element, and a cut-off end."""

import re
from pathlib import Path

from diarena.errors import InputError
from diarena.formats.files import opened

_PROLOG = re.compile(rb"<\?.*?\?>|<!--.*?-->", re.DOTALL)
_TAIL_BYTES = 1 << 16


def root_name(head: bytes) -> str:
    """The first element of a document in UTF-8, UTF-16 or a code page; "" for other files."""
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    found = text.startswith(b"<") and re.search(rb"<(?:\w+:)?(\w+)", _PROLOG.sub(b"", text[:8192]))
    return found[1].decode() if found else ""


def check_end(path: Path) -> None:
    """Refuse a plain file whose root is not closed. A packed one shows that only when read."""
    with opened(path) as stream, path.open("rb") as raw:
        head = stream.read(8192)
        if raw.read(8192) != head:
            return
        raw.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        tail = raw.read().replace(b"\0", b"")
    root = root_name(head)
    if not re.search(rb"</(?:\w+:)?%s\s*>" % root.encode(), tail):
        raise InputError(
            f"{path}: the file is cut off: it ends at byte {path.stat().st_size} without "
            f"</{root}>. Convert or copy it again."
        )
