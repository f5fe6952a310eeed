"""Reading TraML, the HUPO-PSI format of transition lists, with the user parameters of OpenMS."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from diarena.chemistry.spelling import letters_of, with_modifications
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.libraries.assembly import assemble
from diarena.formats.libraries.columns import FIELDS
from diarena.formats.libraries.draft import number
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.libraries.table import draft_of_rows
from diarena.formats.readers import LibraryReader
from diarena.formats.safe_xml import Element, elements, local_name
from diarena.formats.table_cells import FALSE, TRUE
from diarena.formats.text import preview

CHARGE, MZ, INTENSITY = "MS:1000041", "MS:1000827", "MS:1001226"
NORMALISED_RT, ORDINAL, LOSS = "MS:1000896", "MS:1000903", "MS:1001524"
TARGET, DECOY = "MS:1002007", "MS:1002008"
INVERSE_K0, DRIFT_TIME, CCS = "MS:1002815", "MS:1002476", "MS:1002954"
MOBILITY_TERMS = (INVERSE_K0, DRIFT_TIME)  # OpenMS and others write 1/K0 as a drift time
SERIES: dict[str, str] = {
    "MS:1001229": "a",
    "MS:1001224": "b",
    "MS:1001231": "c",
    "MS:1001228": "x",
    "MS:1001220": "y",
    "MS:1001230": "z",
    "MS:1001222": "b-H2O",
    "MS:1001223": "y-H2O",
    "MS:1001232": "b-NH3",
    "MS:1001233": "y-NH3",
    "MS:1001234": "a-H2O",
    "MS:1001235": "a-NH3",
    "MS:1001523": "precursor",
}
# What TraML has no term for: a library's column, and the name of its user parameter.
USER_PARAMETERS = {
    "genes": "GeneName",
    "protein_group": "protein_group",
    "protein_names": "protein_names",
    "elution_group": "elution_group",
    "q_value": "q_value",
    "proteotypic": "proteotypic",
}

_RT_TERMS = (NORMALISED_RT, "MS:1002005", "MS:1000895", "MS:1000894", "MS:1000897")
_TYPES = {"text": pa.string(), "number": pa.float64(), "flag": pa.bool_()}
_UNUSED = ("labelled_sequence", "shared", "excluded")
_SCHEMA = pa.schema({name: _TYPES[FIELDS[name].kind] for name in FIELDS if name not in _UNUSED})


class TramlReader(LibraryReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        text = preview(head).lstrip()
        return text.startswith("<") and ("<TraML" in text or ":TraML" in text)

    def read(self, path: Path, options: LibraryOptions) -> Library:
        rows = _rows(path)
        blocks = iter(lambda: list(islice(rows, 1 << 14)), [])
        tables = (pa.Table.from_pylist(block, _SCHEMA) for block in blocks)
        return assemble(draft_of_rows(path, tables), options)


def _rows(path: Path) -> Iterator[dict[str, Any]]:
    peptides: dict[str, dict[str, Any]] = {}
    for element in elements(path, ("Peptide", "Transition", "Protein", "Compound", "Target")):
        if (name := local_name(element)) == "Peptide":
            peptides[element.get("id", "")] = _peptide(element, path)
        elif name == "Transition":
            reference = element.get("peptideRef", "")
            if reference and reference not in peptides:
                raise InputError(
                    f"{path}, line {element.sourceline}: a transition refers to the peptide "
                    f"'{reference[:80]}', which the file lacks. Export it again."
                )
            yield _transition(element, peptides.get(reference) or _peptide(element, path))


def _parameters(element: Element | None) -> dict[str, str]:
    """The values of an element's own terms, by accession, and of its user parameters, by name."""
    children = () if element is None else element.iterchildren("{*}cvParam", "{*}userParam")
    return {one.get("accession") or one.get("name", ""): one.get("value", "") for one in children}


def _number(parameters: dict[str, str], *keys: str) -> float | None:
    return next((number(parameters[key]) for key in keys if parameters.get(key)), None)


def _flag(text: str) -> bool | None:
    return True if text.lower() in TRUE else False if text.lower() in FALSE else None


def _rt(element: Element) -> float | None:
    terms: dict[str, str] = {}
    for time in element.iter("{*}RetentionTime"):
        terms = _parameters(time) | terms
    return _number(terms, *_RT_TERMS)


def _peptide(element: Element, path: Path) -> dict[str, Any]:
    own = _parameters(element)
    sequence, full_name = element.get("sequence", ""), own.get("full_peptide_name", "")
    placed = [_modification(one, path) for one in element.iterchildren("{*}Modification")]
    # A name may have on an end residue what had to be placed on the terminus for OpenMS.
    on_residues = [(min(max(place, 1), len(sequence)), name) for place, name in placed]
    if placed and with_modifications(sequence, on_residues).upper() != full_name.upper():
        sequence = with_modifications(letters_of(sequence), placed)
    elif letters_of(full_name) == sequence:
        sequence = full_name
    return {
        **{column: own.get(name, "") for column, name in USER_PARAMETERS.items()},
        "q_value": _number(own, "q_value"),
        "proteotypic": _flag(own.get("proteotypic", "")),
        "modified_sequence": sequence,
        "assay": element.get("id", ""),
        "charge": _number(own, CHARGE),
        "rt": _rt(element),
        "mobility": _number(own, *MOBILITY_TERMS),
        "ccs": _number(own, CCS),
        "protein_ids": ";".join(one.get("ref", "") for one in element.iter("{*}ProteinRef")),
    }


def _modification(element: Element, path: Path) -> tuple[int, str]:
    own, location = _parameters(element), element.get("location", "")
    accession = next((key for key in own if key.upper().startswith("UNIMOD:")), None)
    mass = number(element.get("monoisotopicMassDelta"))
    name = own.get("name") or accession or (f"{mass:+.6f}" if abs(mass) < 1e5 else "")
    if not name or not -1 <= number(location) < 1e6:
        raise InputError(
            f"{path}, line {element.sourceline}: a modification lacks its location, or both its "
            "Unimod term and its mass. Export the file again."
        )
    return int(number(location)), name


def _transition(element: Element, peptide: dict[str, Any]) -> dict[str, Any]:
    own = _parameters(element)
    precursor, product = (_parameters(element.find(f"{{*}}{t}")) for t in ("Precursor", "Product"))
    readings = map(_parameters, element.iterfind("{*}Product//{*}Interpretation"))
    ion = min(readings, key=lambda one: _number(one, "MS:1000926") or 1, default={})
    return {
        **peptide,
        "mz": _number(precursor, MZ, "MS:1000040"),
        "charge": _number(precursor, CHARGE) or peptide["charge"],
        "rt": _rt(element) if peptide["rt"] is None else peptide["rt"],
        "mobility": _number(precursor, *MOBILITY_TERMS) or peptide["mobility"],
        "ccs": _number(precursor, CCS) or peptide["ccs"],
        "decoy": DECOY in own or bool(_flag(own.get("decoy", ""))),
        "fragment_mz": _number(product, MZ, "MS:1000040"),
        "fragment_charge": _number(product, CHARGE),
        "intensity": _number(own | product, INTENSITY, "library_intensity", "MS:1000042"),
        "series": next((SERIES[key] for key in ion if key in SERIES), ""),
        "number": _number(ion, ORDINAL),
        "loss": ion.get(LOSS, "").removeprefix("-"),  # OpenMS writes it as a shift
        "annotation": own.get("annotation", ""),
        "detecting": _flag(own.get("detecting_transition", "")),
        "quantifying": _flag(own.get("quantifying_transition", "")),
    }
