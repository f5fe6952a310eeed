"""Splits mzML into records: each a layout and its values.

An XML parser reads the document. But a record that repeats an earlier one byte for byte,
apart from some attribute values and its arrays, is well-formed and has the same layout. Those
are matched against a template and bypass the parser, which is several times faster.
"""

import re
from collections.abc import Generator, Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from diarena.formats.runs.mzml_layout import Layout, Terms, label_of, layout_of, terms_of
from diarena.formats.runs.spectrum import Damage
from diarena.formats.safe_xml import Element, StreamParser, fragment, local_name

_BLOCK_BYTES = 1 << 20
_MAX_TEMPLATES = 48
_MAX_TEMPLATE_BYTES = 1 << 15
_RECORD_START = re.compile(rb"\s*<(?:spectrum|chromatogram)\s")
_RECORD_END = re.compile(rb"</(?:spectrum|chromatogram)>")
_ARRAY = re.compile(rb"(?<=<binary>)[^<]*")
# All values may vary but the name of a "non-standard data array", which the layout depends on.
_VARYING = re.compile(
    rb'(?<!data array")(\s(?:value|id|index|spectrumRef|externalSpectrumID|\w+Length)=")[^"<]*'
)
_VALUE = rb'([^"<&]*+(?:&[a-z]+;[^"<&]*+)*+)'  # "&#50;" could be a digit, and needs the parser
_MARK = "\ue000".encode()  # a private character; the value's position follows it


class Record(NamedTuple):
    layout: Layout
    values: Sequence[Any]
    size: int  # roughly, in bytes of the file

    @property
    def place(self) -> str:
        return f"{self.layout.kind} '{label_of(self.values)}'"


def records(path: Path, xml: BinaryIO) -> Iterator[Record]:
    scanner, rest = _Scanner(path), b""
    while block := xml.read(_BLOCK_BYTES):
        rest = yield from scanner.scan(rest + block)
    yield from scanner.finish(rest)


class _Template:
    def __init__(self, xml: bytes, groups: dict[str, Terms]) -> None:
        self._patterns: list[re.Pattern[bytes]] = []  # for the text between the arrays
        marked, count = b"", 0
        for segment in _ARRAY.split(xml):
            *heads, tail = _VARYING.split(segment)
            literals = [b"".join(pair) for pair in zip(heads[::2], heads[1::2], strict=True)]
            literals.append(tail)
            self._patterns.append(re.compile(_VALUE.join(map(re.escape, literals))))
            for literal in literals:
                marked += literal + _MARK + b"%d" % count
                count += 1
        self.layout, values = layout_of(fragment(marked.rpartition(_MARK)[0]), groups)
        self._constants = [value for value in values if not value.startswith(_MARK)]
        constant_at = iter(range(count, count + len(values)))
        self._pick = itemgetter(
            *(int(v[len(_MARK) :]) if v.startswith(_MARK) else next(constant_at) for v in values), 0
        )

    def match(self, data: bytes, view: memoryview, start: int) -> Record | None:
        found: list[Any] = []
        end = start
        for pattern in self._patterns:
            if (match := pattern.match(data, end)) is None:
                return None
            found += match.groups()
            stop = match.end()
            end = max(data.find(b"<", stop), stop)
            found.append(view[stop:end])
        return Record(self.layout, self._pick(found + self._constants), stop - start)


class _Scanner:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._parser = StreamParser(path, ["spectrum", "chromatogram", "referenceableParamGroup"])
        self._groups: dict[str, Terms] = {}
        self._templates: list[_Template] = []
        self._attempts = 0
        self._between_records = False  # whether the parser surely stands right after one
        self._last: Record | None = None

    def scan(self, data: bytes) -> Generator[Record, None, bytes]:
        """Yield the complete records, and return the bytes that are left."""
        view, start = memoryview(data), 0
        while True:
            if self._between_records and (record := self._matched(data, view, start)):
                self._last = record
                start += record.size
                yield record
            elif end := _RECORD_END.search(data, start):
                yield from self._parse_through_record(data[start : end.end()])
                start = end.end()
            elif len(data) - start > 4 * _BLOCK_BYTES:  # too long to wait for its end
                self._between_records = False
                yield from self._parse(data[start:])
                return b""
            else:
                return data[start:]

    def finish(self, rest: bytes) -> Iterator[Record]:
        yield from self._parse(rest)
        yield from self._interpret(self._parser.close())

    def _matched(self, data: bytes, view: memoryview, start: int) -> Record | None:
        for rank, template in enumerate(self._templates):
            if record := template.match(data, view, start):
                if rank:
                    self._templates.insert(0, self._templates.pop(rank))
                return record
        return None

    def _parse_through_record(self, xml: bytes) -> Iterator[Record]:
        parsed = list(self._parse(xml))
        plain = len(parsed) == 1 and b"<!" not in xml and b"<?" not in xml
        if plain and self._between_records and self._attempts < _MAX_TEMPLATES:
            self._learn(xml, parsed[0])
        self._between_records = plain
        yield from parsed

    def _learn(self, xml: bytes, parsed: Record) -> None:
        if not _RECORD_START.match(xml) or len(_ARRAY.sub(b"", xml)) > _MAX_TEMPLATE_BYTES:
            return
        self._attempts += 1
        try:
            template = _Template(xml, self._groups)
        except (SyntaxError, ValueError):  # it leans on the document's encoding or prefixes
            return
        matched = template.match(xml, memoryview(xml), 0)
        if matched and matched.layout == parsed.layout:
            self._templates.insert(0, template)

    def _parse(self, xml: bytes) -> Iterator[Record]:
        for start in range(0, len(xml), _BLOCK_BYTES):
            self._note_place()
            yield from self._interpret(self._parser.feed(xml[start : start + _BLOCK_BYTES]))
        self._note_place()

    def _note_place(self) -> None:
        if self._last:
            self._parser.place = f"after {self._last.place}"

    def _interpret(self, elements: Iterator[Element]) -> Iterator[Record]:
        for element in elements:
            kind, label = local_name(element), element.get("id", "")
            try:
                if kind == "referenceableParamGroup":
                    self._groups[label] = terms_of(element, self._groups)
                    continue
                layout, values = layout_of(element, self._groups)
            except Damage as damage:
                raise damage.at(self._path, f"{kind} '{label[:200]}'") from None
            self._last = Record(layout, values, sum(map(len, values)))
            yield self._last
