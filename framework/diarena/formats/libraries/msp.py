"""Reading NIST's .msp and SpectraST's .sptxt, also as Prosit and MS2PIP write them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from diarena.chemistry.spelling import letters_of, with_modifications
from diarena.data.library import Library
from diarena.formats.libraries.assembly import assemble
from diarena.formats.libraries.draft import Collector, number
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.libraries.spectra import PeakList
from diarena.formats.readers import LibraryReader
from diarena.formats.table_cells import TRUE
from diarena.formats.table_layout import header_key
from diarena.formats.text import numbered_lines, preview

_ION_NAME = re.compile(r"(?:^|\bID=)(\S+?)/(\d\d?)(?!\d)")
_COMMENT = re.compile(r"""(?<!\S)([\w.]+)=("[^"]*"|\S*)""")
_PLACED = re.compile(r"[/(](-?\d{1,3}),([^,]*),((?:[^/()]|\([^(),]*\))+)")
_MASCOT = re.compile(r"""Mods='"(?:\d+ )?([^",]+)";(\w)\.(\w+)\.(\w)'""")
_RT_KEYS = ("irt", "normalizedretentiontime", "retentiontime", "rt", "rtinseconds")
_MOBILITY_KEYS = ("ionmobility", "precursorionmobility", "inversereducedionmobility")
_CCS_KEYS = ("ccs", "collisioncrosssection", "collisionalcrosssection")


class MspReader(LibraryReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        lines = (line.strip() for line in preview(head).split("\n"))
        first = next((line for line in lines if line and not line.startswith("#")), None)
        # SpectraST's preamble can be longer than the head.
        return first.lower().startswith("name:") if first else head.startswith(b"###")

    def read(self, path: Path, options: LibraryOptions) -> Library:
        collector = Collector(path, measured=True)
        for fields, peaks in _entries(path):
            peaks.check_count(fields.get("numpeaks"))
            collector.add(_precursor(fields), peaks.mz, peaks.intensity, peaks.ions)
        return assemble(collector.finish(), options)


def _entries(path: Path) -> Iterator[tuple[dict[str, str], PeakList]]:
    fields: dict[str, str] = {}
    peaks = PeakList(path, 0)
    for line, text in numbered_lines(path):
        if text[0].isdigit():
            several = ";" in text and not re.search(r"[^\d\s.;eE+-]", text)
            for peak in filter(str.strip, text.split(";")) if several else (text,):
                peaks.add(line, peak)
        elif text[0] != "#":
            key, _, value = text.partition(":")
            if (key := header_key(key)) == "name":
                if fields:
                    yield fields, peaks
                fields, peaks = {}, PeakList(path, line)
            fields[key] = value.strip()
    if fields:
        yield fields, peaks


def _precursor(fields: dict[str, str]) -> dict[str, Any]:
    comment = fields.get("comment") or fields.get("comments", "")
    said = {header_key(key): value.strip('"') for key, value in _COMMENT.findall(comment)} | fields
    name = _ION_NAME.search(fields.get("name", "")[:4000])

    def first(keys: tuple[str, ...]) -> float:
        return number(next((said[key].split(",")[0] for key in keys if key in said), None))

    return {
        "modified_sequence": _modified(name[1], said) if name else "",
        "charge": number(name[2] if name else None),
        "mz": number(said.get("precursormz") or said.get("parent") or said.get("mzexact")),
        "rt": first(_RT_KEYS),
        "mobility": first(_MOBILITY_KEYS),
        "ccs": first(_CCS_KEYS),
        "decoy": "DECOY" in said.get("remark", "").upper() or _is_true(said.get("decoy", "")),
        "protein_ids": said.get("protein", "").split(" ")[0],
    }


def _is_true(text: str) -> bool:
    return text.lower() in TRUE


def _modified(spelling: str, said: dict[str, str]) -> str:
    """Mods= has exact names, where the entry's name has rounded masses or nothing."""
    sequence, placed = letters_of(spelling), []
    if mascot := _MASCOT.search(said["name"]):  # a digit for each terminus and residue
        digits = mascot[2] + mascot[3] + mascot[4]
        placed = [(place, mascot[1]) for place, digit in enumerate(digits) if digit != "0"]
    for text, residue, name in _PLACED.findall(said.get("mods", "")):
        index = int(text)  # from 0; SpectraST has -1 and -2 for the termini
        from_one = index > 0 and sequence[index : index + 1] != residue == sequence[:index][-1:]
        placed.append((len(sequence) + 1 if index == -2 else index + (not from_one), name))
    return with_modifications(sequence, placed) if placed else spelling
