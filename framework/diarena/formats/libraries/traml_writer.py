"""Writing TraML 1.0, with the user parameters that OpenMS reads."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import pandas as pd

from diarena.chemistry import unimod
from diarena.chemistry.peptides import MASS_NAME, Peptides, parts_of
from diarena.data.library import Library
from diarena.formats.files import atomic
from diarena.formats.libraries import traml
from diarena.formats.libraries.export import chunks, exported_fragments, exported_precursors

_HEADER = """<?xml version="1.0" encoding="UTF-8"?>
<TraML version="1.0.0" xmlns="http://psi.hupo.org/ms/traml">
<cvList>
<cv id="MS" fullName="PSI-MS" version="unknown" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UNIMOD" fullName="Unimod" version="unknown" URI="http://www.unimod.org/obo/unimod.obo"/>
</cvList>
"""
_SERIES_TERMS = {series: accession for accession, series in traml.SERIES.items()}
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_traml(library: Library, path: Path) -> None:
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(_document(library))


def _quoted(value: Any) -> str:
    return quoteattr(_NOT_XML.sub(" ", str(value)))


def _term(accession: str, name: str, value: Any = None) -> str:
    shown = "" if value is None else f' value="{value}"'
    vocabulary = accession.partition(":")[0]
    return f'<cvParam cvRef="{vocabulary}" accession="{accession}" name="{name}"{shown}/>'


def _user(name: str, value: Any) -> str:
    return f'<userParam name="{name}" type="xsd:string" value={_quoted(value)}/>'


def _document(library: Library) -> Iterator[str]:
    table = exported_precursors(library)
    yield _HEADER
    if proteins := sorted({name for names in table["protein_ids"] for name in _split(names)}):
        yield "<ProteinList>\n"
        yield from (f"<Protein id={_quoted(name)}><Sequence/></Protein>\n" for name in proteins)
        yield "</ProteinList>\n"
    yield "<CompoundList>\n"
    peptides = Peptides.split(library.precursors["modified_sequence"])
    masses = {part: 0.0 for name in peptides.names for part in parts_of(name)}
    for name in masses:
        masses[name] = Peptides.parse([f"G({name})"], library.modifications).shifts[1]
    for row, precursor in enumerate(table.itertuples()):
        yield _peptide(
            precursor, "".join(_modifications(peptides, row, precursor.sequence, masses))
        )
    yield "</CompoundList>\n<TransitionList>\n"
    for start, stop in chunks(library):
        owners = list(table.iloc[start:stop].itertuples())
        for fragment in exported_fragments(library, start, stop).itertuples():
            yield _transition(owners[fragment.owner - start], fragment)
    yield "</TransitionList>\n</TraML>\n"


def _split(names: str) -> list[str]:
    return [name for name in names.split(";") if name]


def _modifications(
    peptides: Peptides, row: int, sequence: str, masses: dict[str, float]
) -> Iterator[str]:
    inner = peptides.modification[peptides.offsets[row] : peptides.offsets[row + 1]].tolist()
    for place, code in enumerate([peptides.n_term[row], *inner, peptides.c_term[row]]):
        for name in parts_of(peptides.names[code]) if code else ():
            if name.startswith("UniMod:") and (entry := unimod.by_name(name)):
                term = _term(name.upper(), _quoted(entry.titles[0])[1:-1])
            else:
                term = "" if MASS_NAME.fullmatch(name) else _user("name", name)
            shift = f'monoisotopicMassDelta="{masses[name]}"'
            location = _location(name, place, sequence)
            yield f'<Modification location="{location}" {shift}>{term}</Modification>'


def _location(name: str, place: int, sequence: str) -> int:
    """OpenMS knows pyro-Glu and its like only as modifications of the terminus."""
    if place not in (1, len(sequence)):
        return place
    end = unimod.terminal_sites().get((name, sequence[place - 1]))
    moved = {(1, unimod.N_TERM): 0, (len(sequence), unimod.C_TERM): len(sequence) + 1}
    return moved.get((place, end or ""), place)


def _peptide(precursor: Any, modifications: str) -> str:
    values = {name: getattr(precursor, column) for column, name in traml.USER_PARAMETERS.items()}
    time = _term(traml.NORMALISED_RT, "normalized retention time", f"{precursor.rt:.9g}")
    time = f"<RetentionTimeList><RetentionTime>{time}</RetentionTime></RetentionTimeList>"
    parts = (
        f'<Peptide id={_quoted(precursor.assay)} sequence="{precursor.sequence}">',
        _term(traml.CHARGE, "charge state", precursor.charge),
        _mobility(precursor.mobility) if pd.notna(precursor.mobility) else "",
        _user("full_peptide_name", precursor.modified_sequence),
        *(_user(name, value) for name, value in values.items() if pd.notna(value) and value != ""),
        *(f"<ProteinRef ref={_quoted(name)}/>" for name in _split(precursor.protein_ids)),
        modifications,
        time if pd.notna(precursor.rt) else "",
    )
    return "".join(parts) + "</Peptide>\n"


def _mobility(value: float) -> str:
    """Under its own term, and under the one at which OpenMS looks for it."""
    names = ("inverse reduced ion mobility", "ion mobility drift time")
    terms = zip(traml.MOBILITY_TERMS, names, strict=True)
    return "".join(_term(accession, name, f"{value:.9g}") for accession, name in terms)


def _transition(precursor: Any, fragment: Any) -> str:
    ion = ""
    if fragment.series:
        if fragment.number > 0:
            ion += _term(traml.ORDINAL, "product ion series ordinal", fragment.number)
        ion += _term(_SERIES_TERMS[fragment.series], f"frag: {fragment.series} ion")
        if fragment.loss > 0:
            ion += _term(traml.LOSS, "fragment neutral loss", f"{fragment.loss:.6f}")
        ion = f"<InterpretationList><Interpretation>{ion}</Interpretation></InterpretationList>"
    kind = (traml.DECOY, "decoy") if precursor.decoy else (traml.TARGET, "target")
    parts = (
        f'<Transition id="t{fragment.id}" peptideRef={_quoted(precursor.assay)}><Precursor>',
        _term(traml.MZ, "isolation window target m/z", precursor.mz),
        "</Precursor><Product>",
        _term(traml.CHARGE, "charge state", fragment.charge),
        _term(traml.MZ, "isolation window target m/z", f"{fragment.mz:.9g}"),
        f"{ion}</Product>",
        _term(traml.INTENSITY, "product ion intensity", f"{fragment.intensity:.9g}"),
        _term(kind[0], f"{kind[1]} SRM transition"),
        _user("annotation", fragment.annotation) if fragment.annotation else "",
        _user("quantifying_transition", "false") if fragment.excluded else "",
    )
    return "".join(parts) + "</Transition>\n"
