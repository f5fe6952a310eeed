"""Reading XML from strangers: streamed, without entities or network, and within limits."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TypeAlias

from lxml import etree

from diarena.errors import InputError
from diarena.formats.files import opened

Element: TypeAlias = etree._Element

MAX_RECORD_BYTES = 1 << 29  # of XML from one wanted element to the next
MAX_RECORD_TAGS = 1 << 22  # likewise, since a tag takes far more memory than its text
_BLOCK_BYTES = 1 << 18
_SAFE = {"resolve_entities": False, "no_network": True, "load_dtd": False, "huge_tree": True}


def elements(path: Path, names: Collection[str]) -> Iterator[Element]:
    """The elements with these names, in any namespace, each as soon as it is complete.

    An element is emptied when the next is asked for, unless it lies in another wanted one.
    """
    parser = StreamParser(path, names)
    with opened(path) as stream:
        while block := stream.read(_BLOCK_BYTES):
            yield from parser.feed(block)
    yield from parser.close()


def fragment(xml: bytes) -> Element:
    """One small element. Raises SyntaxError if it is not well-formed."""
    return etree.fromstring(xml, etree.XMLParser(**_SAFE))


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


class StreamParser:
    """`elements` for a caller that brings the bytes itself.

    If it leaves some out, line numbers are void, and it keeps `place` up to date instead.
    """

    def __init__(self, path: Path, names: Collection[str]) -> None:
        self.place = ""
        self._path = path
        self._tags = [f"{{*}}{name}" for name in names]
        self._parser = etree.XMLPullParser(
            tag=self._tags, remove_comments=True, remove_pis=True, **_SAFE
        )
        self._prolog: bytes | None = b""  # its last bytes; None after the first element
        self._pending_bytes = self._pending_tags = 0

    def feed(self, block: bytes) -> Iterator[Element]:
        self._guard(block)
        try:
            self._parser.feed(block)
        except etree.XMLSyntaxError as error:
            cause = str(error.msg).split(", line ")[0].strip().split("\n")[0][:200]
            raise self._refusal(f"the XML is damaged ({cause})", error.lineno) from None
        yield from self._completed()

    def close(self) -> Iterator[Element]:
        try:
            self._parser.close()
        except etree.XMLSyntaxError as error:
            raise self._refusal("the XML is cut off or damaged", error.lineno) from None
        yield from self._completed()

    def _guard(self, block: bytes) -> None:
        if self._prolog is not None:
            text = self._prolog + block.replace(b"\0", b"")  # the zeros of UTF-16
            if b"<!ENTITY" in text:
                raise self._refusal("it declares XML entities, which are not allowed")
            self._prolog = text[-8:]
        if self._pending_bytes > MAX_RECORD_BYTES or self._pending_tags > MAX_RECORD_TAGS:
            raise self._refusal(
                f"an XML element is beyond the limit of {MAX_RECORD_BYTES >> 20} MB "
                f"or {MAX_RECORD_TAGS:,} tags"
            )
        self._pending_bytes += len(block)
        self._pending_tags += block.count(b"<")

    def _completed(self) -> Iterator[Element]:
        for _, element in self._parser.read_events():
            self._prolog = None
            self._pending_bytes = self._pending_tags = 0
            yield element
            if next(element.iterancestors(*self._tags), None) is None:
                _forget(element)

    def _refusal(self, cause: str, line: int | None = None) -> InputError:
        place = self.place or (f"line {line}" if line else "")
        where = f"{self._path}, {place}" if place else self._path
        return InputError(f"{where}: {cause}. Export or copy the file again.")


def _forget(element: Element) -> None:
    element.clear()
    if (parent := element.getparent()) is not None:
        while element.getprevious() is not None:
            del parent[0]
