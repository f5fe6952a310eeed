"""Reading XML from strangers: streamed, without entities or network, and within limits."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TypeAlias

from lxml import etree

from diarena.errors import InputError
from diarena.formats.files import opened

Element: TypeAlias = etree._Element

MAX_RECORD_BYTES = 1 << 29  # of XML between two wanted elements
_BLOCK_BYTES = 1 << 18


def elements(path: Path, names: Collection[str]) -> Iterator[Element]:
    """The elements with these names, in any namespace, each as soon as it is complete.

    An element is emptied when the next is asked for, unless it lies in another wanted one.
    """
    tags = [f"{{*}}{name}" for name in names]
    parser = etree.XMLPullParser(
        tag=tags,
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
    )
    with opened(path) as stream:
        pending = 0
        try:
            while block := stream.read(_BLOCK_BYTES):
                parser.feed(block)
                pending += len(block)
                for _, element in parser.read_events():
                    pending = 0
                    yield element
                    if next(element.iterancestors(*tags), None) is None:
                        _forget(element)
                if pending > MAX_RECORD_BYTES:
                    raise InputError(
                        f"{path}: one XML element is larger than the limit of "
                        f"{MAX_RECORD_BYTES >> 20} MB. Export the file again."
                    )
        except etree.XMLSyntaxError as error:
            raise InputError(
                f"{path}: the XML is damaged ({error.msg}). Export or copy the file again."
            ) from None
        try:
            parser.close()
        except etree.XMLSyntaxError as error:
            raise InputError(
                f"{path}, line {error.lineno}: the file is cut off. Export or copy it again."
            ) from None
    for _, element in parser.read_events():
        yield element


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def _forget(element: Element) -> None:
    element.clear()
    if (parent := element.getparent()) is not None:
        while element.getprevious() is not None:
            del parent[0]
