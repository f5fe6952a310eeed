"""Monoisotopic masses and elemental compositions."""

import re
from collections.abc import Mapping

import numpy as np

PROTON = 1.007276466621
"""The mass of a proton in Da."""
ISOTOPE_STEP = 1.0033548378  # 13C - 12C
"""The mass of carbon-13 less that of carbon-12, in Da."""

ELEMENT_MASSES = {
    "H": 1.00782503207,
    "C": 12.0,
    "N": 14.0030740048,
    "O": 15.99491461956,
    "P": 30.97376163,
    "S": 31.972071,
    "Se": 79.9165213,
}

RESIDUE_FORMULAS = {
    "A": "C3H5NO",
    "C": "C3H5NOS",
    "D": "C4H5NO3",
    "E": "C5H7NO3",
    "F": "C9H9NO",
    "G": "C2H3NO",
    "H": "C6H7N3O",
    "I": "C6H11NO",
    "J": "C6H11NO",
    "K": "C6H12N2O",
    "L": "C6H11NO",
    "M": "C5H9NOS",
    "N": "C4H6N2O2",
    "O": "C12H19N3O2",
    "P": "C5H7NO",
    "Q": "C5H8N2O2",
    "R": "C6H12N4O",
    "S": "C3H5NO2",
    "T": "C4H7NO2",
    "U": "C3H5NOSe",
    "V": "C5H9NO",
    "W": "C11H10N2O",
    "Y": "C9H9NO2",
}

_ATOMS = re.compile(r"([A-Z][a-z]?)(-?\d{1,4})?")


def composition(formula: str) -> dict[str, int]:
    """Atom counts of a formula such as C2H3NO or H-1N-1O."""
    counts: dict[str, int] = {}
    for element, count in _ATOMS.findall(formula):
        counts[element] = counts.get(element, 0) + int(count or 1)
    return counts


def mass_of(atoms: Mapping[str, int]) -> float:
    return sum(ELEMENT_MASSES[element] * count for element, count in atoms.items())


def formula_mass(formula: str) -> float | None:
    """None if the text is not a formula of the elements of peptides."""
    atoms = composition(formula)
    if not atoms or _ATOMS.sub("", formula) or not atoms.keys() <= ELEMENT_MASSES.keys():
        return None
    return mass_of(atoms)


WATER = mass_of(composition("H2O"))
"""The monoisotopic mass of water in Da."""
AMMONIA = mass_of(composition("NH3"))
CARBON_MONOXIDE = mass_of(composition("CO"))
HYDROGEN = ELEMENT_MASSES["H"]

# By ASCII code; NaN for what has no single mass, such as X, B and Z.
RESIDUE_MASSES = np.full(128, np.nan)
"""Monoisotopic residue masses in Da, indexed by ASCII code; NaN for a letter without one."""
for _letter, _formula in RESIDUE_FORMULAS.items():
    RESIDUE_MASSES[ord(_letter)] = mass_of(composition(_formula))

# By ASCII code: what an ion series adds to the sum of its residues. z is the radical, z+1.
SERIES_OFFSETS = np.full(256, np.nan)
SERIES_OFFSETS[list(b"abcxyz")] = (
    -CARBON_MONOXIDE,
    0.0,
    AMMONIA,
    WATER + CARBON_MONOXIDE - 2 * HYDROGEN,
    WATER,
    WATER - AMMONIA + HYDROGEN,
)
