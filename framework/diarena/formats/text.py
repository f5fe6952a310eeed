"""Text as people save it. This is the one place where bytes are decoded."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from diarena.errors import InputError
from diarena.formats.files import head, opened
from diarena.formats.workbooks import is_workbook, sheet_blocks
from diarena.log import log

MAX_LINE_BYTES = 1 << 24
MAX_TEXT_BYTES = 1 << 30  # of a file that is read whole
BLOCK_BYTES = 1 << 22

# For the bytes that are not UTF-8, so that one stray byte spoils nothing around it.
_WINDOWS_1252 = {0xDC00 + at: bytes([at]).decode("cp1252", "replace") for at in range(128, 256)}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Read a whole text file, unpacked and decoded.

    Parameters
    ----------
    path
        The file, which may be compressed.

    Returns
    -------
    str
        The text. Every line ends in a line feed.

    Examples
    --------
    >>> api.read_text(Path("recipe.yaml")).splitlines()[0]
    'format_version: 1'
    """
    text = bytearray()
    for _, block in line_blocks(path):
        text += block
        if len(text) > MAX_TEXT_BYTES:
            raise InputError(
                f"{path}: the text is over the limit of {MAX_TEXT_BYTES >> 20} MB. Split the file."
            )
    return text.decode()


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, trimmed, without holding the file in memory."""
    in_sheet = path.is_file() and path.stat().st_size and is_workbook(head(path))
    for first, block in sheet_blocks(path) if in_sheet else line_blocks(path):
        for number, line in enumerate(block.decode().split("\n"), first):
            if line := line.strip():
                yield number, line


def preview(start: bytes) -> str:
    """The start of a file as text, good enough to recognise its format."""
    text = start.decode(_wide_encoding(start) or "utf-8-sig", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def line_blocks(path: Path) -> Iterator[tuple[int, bytes]]:
    """Blocks of whole lines in UTF-8 with line feeds, each with the number of its first line."""
    line, warned = 1, False
    for block in _whole_lines(path):
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (place := block.find(b"\0")) >= 0:
            raise InputError(
                f"{path}, line {line + _line_feeds(block[:place])}: a zero byte shows that this "
                "is not text, or is damaged. Save it again as UTF-8 text."
            )
        if not block.isascii():
            block = block.replace(codecs.BOM_UTF8, b"")  # joined files have several
            try:
                block.decode()
            except UnicodeDecodeError as error:
                if not warned:
                    log.warning(
                        f"{path}, line {line + _line_feeds(block[: error.start])}: this is not "
                        "UTF-8, and is read as Windows-1252. If names look wrong, save it as UTF-8."
                    )
                warned = True
                block = block.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode()
        yield line, block
        line += _line_feeds(block)


def _line_feeds(block: bytes) -> int:
    if len(block) < BLOCK_BYTES // 2:
        return block.count(b"\n")
    import numpy as np  # several times faster, and recipes are read without it

    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _whole_lines(path: Path) -> Iterator[bytes]:
    rest = b""
    for chunk in _narrow_chunks(path):
        # A carriage return at the very end may be half of a pair.
        end = (chunk.rfind(b"\n") + 1) or (chunk.rfind(b"\r", 0, -1) + 1)
        if end:
            yield rest + memoryview(chunk)[:end]
            rest = b""
        rest += chunk[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{path}: a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB. "
                "Check that this is the right file."
            )
    if rest := rest.rstrip(b"\x1a"):  # the end mark of DOS
        yield rest if rest.endswith((b"\n", b"\r")) else rest + b"\n"


def _narrow_chunks(path: Path) -> Iterator[bytes]:
    """The file's bytes, with UTF-16 and UTF-32 turned into UTF-8."""
    with opened(path) as stream:
        chunk = stream.read(BLOCK_BYTES)
        encoding = _wide_encoding(chunk)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        while chunk:
            following = stream.read(BLOCK_BYTES)
            try:
                yield decoder.decode(chunk, not following).encode() if decoder else chunk
            except UnicodeError:
                raise InputError(
                    f"{path}: the {encoding} text is damaged or cut off. Save it again as UTF-8."
                ) from None
            chunk = following


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:200:2].count(0), start[1:200:2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(start[:200]) / 4:
        return "utf-16-le" if odd else "utf-16-be"
    return None
