"""Reading mzSpecLib 1.0, the HUPO-PSI format of spectral libraries, as text or JSON."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from diarena.chemistry.ions import parse_ion
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.files import head as head_of
from diarena.formats.libraries.assembly import assemble
from diarena.formats.libraries.draft import Collector, number
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.libraries.spectra import PeakList
from diarena.formats.libraries.traml import CCS, MOBILITY_TERMS
from diarena.formats.readers import LibraryReader
from diarena.formats.text import numbered_lines, preview, read_text

Terms = list[tuple[str, str]]  # accessions and values
Sets = dict[tuple[str, str], Terms]  # by the kind of section, and name

_SET_NAME, _ORIGIN, _PEAK_COUNT = "MS:1003212", "MS:1003072", "MS:1003059"
_SEQUENCE = ("MS:1003270", "MS:1003169", "MS:1000889", "MS:1000888")
_MZ = ("MS:1003053", "MS:1003208", "MS:1000744")
_RT = ("MS:1000896", "MS:1000894")
_DECOY_ORIGINS = ("decoy", "MS:1003192", "MS:1003193", "MS:1003194", "MS:1003195", "MS:1003196")
_SECTION = re.compile(r"<(AttributeSet )?(\w+)(?:[= ](.*))?>")
_TERM = re.compile(r'(?:\[\d+\])?([^|]+)\|(?:"[^"]*"|[^=]*)=(.*)')


@dataclass
class _Spectrum:
    peaks: PeakList
    terms: Terms = field(default_factory=list)
    analytes: list[Terms] = field(default_factory=list)


class MzSpecLibReader(LibraryReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        text = preview(head).lstrip()
        is_json = text.startswith("{") and '"MS:' in text and '"attributes"' in text
        return is_json or text.startswith("<mzSpecLib")

    def read(self, path: Path, options: LibraryOptions) -> Library:
        collector = Collector(path, measured=True)
        sets: Sets = defaultdict(list)
        is_json = preview(head_of(path)).lstrip().startswith("{")
        for spectrum in (_from_json if is_json else _from_text)(path, sets):
            peaks, terms = spectrum.peaks, _expanded(spectrum.terms, "spectrum", sets)
            peaks.check_count(dict(terms).get(_PEAK_COUNT))
            if len(spectrum.analytes) > 1:
                collector.draft.dropped["spectra of several analytes"] += 1
                continue
            for analyte in spectrum.analytes:
                terms += _expanded(analyte, "analyte", sets)
            collector.add(_precursor(terms), peaks.mz, peaks.intensity, peaks.ions)
        return assemble(collector.finish(), options)


def _expanded(terms: Terms, kind: str, sets: Sets) -> Terms:
    """The terms of the sets that apply, and then the section's own, which override them."""
    names = dict.fromkeys(["all", *(value for key, value in terms if key == _SET_NAME)])
    return [term for name in names for term in sets.get((kind, name), ())] + terms


def _precursor(terms: Terms) -> dict[str, Any]:
    values = dict(terms)

    def first(*accessions: str) -> str:
        return next((values[key] for key in accessions if key in values), "")

    sequence = first(*_SEQUENCE)
    return {
        "modified_sequence": sequence,
        "charge": number(first("MS:1000041") or sequence.rpartition("/")[2]),
        "mz": number(first(*_MZ)),
        "rt": number(first(*_RT)),
        "mobility": number(first(*MOBILITY_TERMS)),
        "ccs": number(first(CCS)),
        "decoy": any(mark in first(_ORIGIN) for mark in _DECOY_ORIGINS),
        "protein_ids": ";".join(value for key, value in terms if key == "MS:1000885"),
        "protein_names": ";".join(value for key, value in terms if key == "MS:1000886"),
    }


def _from_text(path: Path, sets: Sets) -> Iterator[_Spectrum]:
    spectrum: _Spectrum | None = None
    terms: Terms | None = []  # those of the current section; None among peaks
    for line, text in numbered_lines(path):
        if section := _SECTION.fullmatch(text):
            terms, kind = [], section[2].lower()
            if section[1]:
                terms = sets[kind, section[3]]
            elif kind == "spectrum":
                if spectrum:
                    yield spectrum
                spectrum = _Spectrum(PeakList(path, line), terms)
            elif kind == "analyte" and spectrum:
                spectrum.analytes.append(terms)
            elif kind == "peaks":
                terms = None
        elif terms is None:
            if spectrum and not text.startswith("#"):
                spectrum.peaks.add(line, text)
        elif term := _TERM.fullmatch(text):
            terms.append((term[1], term[2].strip('"')))
    if spectrum:
        yield spectrum


def _from_json(path: Path, sets: Sets) -> Iterator[_Spectrum]:
    text = read_text(path)
    try:
        document = json.loads(text)
        for kind in ("spectrum", "analyte"):
            for name, attributes in document.get(f"{kind}_attribute_sets", {}).items():
                sets[kind, name] = _json_terms(attributes)
        for entry in document["spectra"]:
            mz = [float(value) for value in entry["mzs"]]
            intensity = [float(one) for one, _ in zip(entry["intensities"], mz, strict=True)]
            notes = entry.get("peak_annotations") or [""] * len(mz)
            firsts = (note[0] if isinstance(note, list) and note else note for note in notes)
            ions = [parse_ion(str(note)) for note, _ in zip(firsts, mz, strict=True)]
            analytes = [
                _json_terms(one["attributes"]) for one in entry.get("analytes", {}).values()
            ]
            peaks = PeakList(path, 1, mz, intensity, ions)
            yield _Spectrum(peaks, _json_terms(entry["attributes"]), analytes)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError) as e:
        raise InputError(
            f"{path}: this is not complete mzSpecLib JSON ({str(e)[:100]}). Export it again."
        ) from None


def _json_terms(attributes: list[dict[str, Any]]) -> Terms:
    # Encoding refuses the lone surrogates that JSON can spell.
    return [
        (str(one["accession"]), str(one.get("value", "")).encode().decode()) for one in attributes
    ]
