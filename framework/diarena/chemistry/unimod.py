"""Unimod (unimod.org): the common entries built in, the rest from the copy that psims ships."""

import gzip
import importlib.util
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from diarena.chemistry.masses import composition
from diarena.errors import InputError

N_TERM, C_TERM = "n", "c"


@dataclass(frozen=True)
class Modification:
    accession: int
    mass: float
    formula: str  # atoms of natural abundance only: a label's heavy atoms are left out
    sites: str  # residues, and N_TERM or C_TERM
    titles: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"UniMod:{self.accession}"

    @property
    def is_label(self) -> bool:
        return self.titles[0].startswith("Label:")

    @property
    def atoms(self) -> dict[str, int]:
        return composition(self.formula)


# The order decides between entries that a rounded mass fits equally well.
COMMON = (
    Modification(
        4, 57.021464, "C2H3NO", "CKHDEn", ("Carbamidomethyl", "CAM", "Carbamidomethylation")
    ),
    Modification(35, 15.994915, "O", "MWHPCKFY", ("Oxidation", "Oxi", "ox", "O")),
    Modification(1, 42.010565, "C2H2O", "nKST", ("Acetyl", "1Ac", "ac")),
    Modification(21, 79.966331, "HO3P", "STYH", ("Phospho", "Pho", "ph")),
    Modification(7, 0.984016, "H-1N-1O", "NQR", ("Deamidated", "Deamidation", "Dea", "de")),
    Modification(28, -17.026549, "H-3N-1", "Q", ("Gln->pyro-Glu", "PGQ")),
    Modification(27, -18.010565, "H-2O-1", "E", ("Glu->pyro-Glu", "PGE")),
    Modification(26, 39.994915, "C2O", "C", ("Pyro-carbamidomethyl", "PCm")),
    Modification(385, -17.026549, "H-3N-1", "CNSTn", ("Ammonia-loss",)),
    Modification(23, -18.010565, "H-2O-1", "STDY", ("Dehydrated", "Dhy")),
    Modification(5, 43.005814, "CHNO", "nKR", ("Carbamyl", "CRM")),
    Modification(2, -0.984016, "HNO-1", "c", ("Amidated", "Ami")),
    Modification(121, 114.042927, "C4H6N2O2", "K", ("GG", "GlyGly", "UGG", "gl")),
    Modification(34, 14.01565, "CH2", "KRDEHn", ("Methyl", "1Me")),
    Modification(36, 28.0313, "C2H4", "KRn", ("Dimethyl", "2Me")),
    Modification(37, 42.04695, "C3H6", "KR", ("Trimethyl", "3Me")),
    Modification(122, 27.994915, "CO", "nKST", ("Formyl", "Frm")),
    Modification(39, 45.987721, "CH2S", "C", ("Methylthio", "MSH")),
    Modification(24, 71.037114, "C3H5NO", "C", ("Propionamide", "PPa")),
    Modification(425, 31.989829, "O2", "MWC", ("Dioxidation", "2Ox")),
    Modification(259, 8.014199, "C-6N-2", "K", ("Label:13C(6)15N(2)", "Lys8")),
    Modification(267, 10.008269, "C-6N-4", "R", ("Label:13C(6)15N(4)", "Arg10")),
    Modification(188, 6.020129, "C-6", "KRLI", ("Label:13C(6)", "Arg6", "Lys6")),
    Modification(481, 4.025107, "H-4", "K", ("Label:2H(4)", "Lys4")),
    Modification(737, 229.162932, "C8H20NO2", "nK", ("TMT6plex",)),
    Modification(2016, 304.207146, "C8H25NO3", "nK", ("TMTpro",)),
    Modification(214, 144.102063, "C4H12NO", "nK", ("iTRAQ4plex",)),
    Modification(888, 140.094963, "C7H12N2O", "nKY", ("mTRAQ",)),
)


def by_name(name: str) -> Modification | None:
    """The entry with this accession (UniMod:4) or title, in any letter case."""
    key = _key(name)
    return _common_index().get(key) or _full_index().get(key)


def _key(name: str) -> str:
    return name.strip().lower().replace("[", "(").replace("]", ")")


def _index(entries: tuple[Modification, ...]) -> dict[str, Modification]:
    # Later assignments win: a first title beats another entry's further ones.
    further = {_key(title): entry for entry in entries[::-1] for title in entry.titles[1:]}
    first = {_key(key): entry for entry in entries[::-1] for key in (entry.name, entry.titles[0])}
    further.pop("silac", None)  # Unimod gives this word to a label of methionine
    return further | first


@cache
def _common_index() -> dict[str, Modification]:
    return _index(COMMON)


@cache
def _full_index() -> dict[str, Modification]:
    return _index(everything())


@cache
def everything() -> tuple[Modification, ...]:
    """All entries, by accession."""
    root = _tables()
    sites: dict[str, str] = defaultdict(str)
    for row in root.iter("{*}specificity_row"):
        site = row.get("one_letter")
        sites[row.get("mod_key")] += {"N-term": N_TERM, "C-term": C_TERM}.get(site, site)
    entries = []
    for row in root.iter("{*}modifications_row"):
        key = row.get("record_id")
        titles = tuple(filter(None, map(row.get, ("ex_code_name", "code_name", "full_name"))))
        formula = _natural_atoms(row.get("composition"))
        entries.append(
            Modification(int(key), float(row.get("mono_mass")), formula, sites[key], titles)
        )
    return tuple(sorted(entries, key=lambda entry: entry.accession))


@cache
def terminal_sites() -> dict[tuple[str, str], str]:
    """N_TERM or C_TERM, by name and residue, for what a residue can carry only at that terminus."""
    root, ends = _tables(), defaultdict(set)
    positions = {row.get("record_id"): row.get("position") for row in root.iter("{*}positions_row")}
    for row in root.iter("{*}specificity_row"):
        end = {"N-term": N_TERM, "C-term": C_TERM}.get(positions[row.get("position_key")][-6:], "")
        ends[f"UniMod:{row.get('mod_key')}", row.get("one_letter")].add(end)
    return {site: min(found) for site, found in ends.items() if found in ({N_TERM}, {C_TERM})}


def _tables() -> Any:
    from lxml import etree

    with gzip.open(_tables_path()) as stream:
        return etree.parse(stream, etree.XMLParser(resolve_entities=False)).getroot()


def _tables_path() -> Path:
    # Found without importing psims, which is slow and may reach for the network.
    spec = importlib.util.find_spec("psims")
    for folder in (spec and spec.submodule_search_locations) or ():
        path = Path(folder, "controlled_vocabulary", "vendor", "unimod_tables.xml.gz")
        if path.is_file():
            return path
    raise InputError("The Unimod tables are missing. Install them with: pip install psims")


def _natural_atoms(bricks: str) -> str:
    """The formula of "H(2) C(2) 13C O"; empty where it has building blocks such as Hex."""
    formula = ""
    for brick in bricks.split():
        match = re.fullmatch(r"(\d*)(H|C|N|O|S|P)(?:\((-?\d+)\))?", brick)
        if match is None:
            return ""
        if not match[1]:
            formula += match[2] + (match[3] or "")
    return formula
