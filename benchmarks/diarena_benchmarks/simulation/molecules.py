"""Random tryptic peptides, and how their sequence sets mass, charge, RT and spectrum.

The rules are the same for every seed, so what a predictor learns on one experiment carries over.
A peptide is a row of residue codes: 1 to 20 in the order of LETTERS, then 0 as padding.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

import numpy as np
from numpy.random import Generator

from diarena.api import PROTON, RESIDUE_MASSES, WATER, Bools, Floats, Ints

SHORTEST, LONGEST = 7, 25
SCAN_RANGE = (150.0, 1500.0)
IONS_KEPT = 24
AT_ONCE = 4096  # precursors whose ladders are held in memory

# Frequency in proteins (%), hydrophobicity, and atoms of C, H, N, O, S (C is carbamidomethylated).
_RESIDUES = {
    "A": (7.5, 1.0, 3, 5, 1, 1, 0),
    "C": (2.0, 0.3, 5, 8, 2, 2, 1),
    "D": (5.0, 0.2, 4, 5, 1, 3, 0),
    "E": (7.0, 0.5, 5, 7, 1, 3, 0),
    "F": (3.7, 9.5, 9, 9, 1, 1, 0),
    "G": (6.8, -0.2, 2, 3, 1, 1, 0),
    "H": (2.4, -2.5, 6, 7, 3, 1, 0),
    "I": (5.0, 7.3, 6, 11, 1, 1, 0),
    "K": (5.8, -2.6, 6, 12, 2, 1, 0),
    "L": (9.8, 8.4, 6, 11, 1, 1, 0),
    "M": (2.2, 5.4, 5, 9, 1, 1, 1),
    "N": (3.8, -0.8, 4, 6, 2, 2, 0),
    "P": (5.5, 1.7, 5, 7, 1, 1, 0),
    "Q": (4.4, -0.4, 5, 8, 2, 2, 0),
    "R": (5.5, -1.7, 6, 12, 4, 1, 0),
    "S": (7.6, -0.3, 3, 5, 1, 2, 0),
    "T": (5.4, 0.8, 4, 7, 1, 2, 0),
    "V": (6.4, 4.5, 5, 9, 1, 1, 0),
    "W": (1.2, 10.5, 11, 10, 2, 1, 0),
    "Y": (3.0, 4.2, 9, 9, 1, 2, 0),
}
LETTERS = "".join(_RESIDUES)
_CODE = np.array([LETTERS.find(chr(letter)) + 1 for letter in range(256)], np.uint8)


def _by_code(values: Mapping[str, float]) -> Floats:
    return np.array([0.0, *(values.get(letter, 0.0) for letter in LETTERS)])


_TABLE = np.array([(0.0,) * 7, *_RESIDUES.values()])
_FREQUENCY, _HYDROPHOBICITY, _ATOMS = _TABLE[:, 0], _TABLE[:, 1], _TABLE[:, 2:]
_MASS = _by_code({letter: RESIDUE_MASSES[ord(letter)] for letter in LETTERS})
_MASS += _by_code({"C": 57.021464})
_LABEL = _by_code({"K": 8.014199, "R": 10.008269})
_BASIC = _by_code({"H": 1, "K": 1, "R": 1})
# Natural abundance of each element's isotopes with one and two more neutrons, over its lightest.
_HEAVIER = np.array(
    [[0.01082, 0], [0.00012, 0], [0.00365, 0], [0.00038, 0.00205], [0.0079, 0.0447]]
)
# Log effect on a bond's cleavage of the residue before it, and of the one after it.
_BEFORE = _by_code({"P": -1.8, "G": -0.8, "S": -0.3, "N": -0.2, "D": 0.4, "E": 0.3, "H": 0.5})
_BEFORE += _by_code({"I": 0.6, "V": 0.6, "L": 0.4})
_AFTER = _by_code({"P": 1.6, "G": 0.5, "S": 0.4, "T": 0.1, "I": -0.3, "V": -0.3, "D": -0.2})


def random_peptides(lengths: Ints, rng: Generator) -> Ints:
    """Peptides that end in K or R, hold neither elsewhere, and do not start with P."""

    def draw(letters: str, shape: int | tuple[int, int]) -> Ints:
        weight = _FREQUENCY * _by_code(dict.fromkeys(letters, 1))
        return rng.choice(len(weight), shape, p=weight / weight.sum()).astype(np.uint8)

    count = len(lengths)
    inner = LETTERS.replace("K", "").replace("R", "")
    codes = draw(inner, (count, LONGEST))
    codes[:, 0] = draw(inner.replace("P", ""), count)
    codes[np.arange(count), lengths - 1] = draw("KR", count)
    codes[np.arange(LONGEST) >= lengths[:, None]] = 0
    return codes


def random_residues(count: int, rng: Generator) -> str:
    """Each letter as often as in proteins."""
    return "".join(rng.choice([*LETTERS], count, p=_FREQUENCY[1:] / _FREQUENCY.sum()))


def encode(sequences: Iterable[str]) -> Ints:
    letters = np.array([*sequences], f"S{LONGEST}").view(np.uint8).reshape(-1, LONGEST)
    return _CODE[letters]


def spell(codes: Ints) -> list[str]:
    letters = np.frombuffer(b"\0" + LETTERS.encode(), np.uint8)[codes]
    return letters.view(f"S{LONGEST}").ravel().astype(str).tolist()


def mass(codes: Ints) -> Floats:
    return _MASS[codes].sum(axis=1) + WATER


def prefix_masses(codes: Ints) -> Floats:
    """Column i is the mass of the first i + 1 residues."""
    return np.cumsum(_MASS[codes], axis=1)


def label_mass(codes: Ints) -> Floats:
    """What SILAC adds. All of it is on the last residue."""
    return _LABEL[codes].sum(axis=1)


def triple_charge_chance(codes: Ints) -> Floats:
    length = np.count_nonzero(codes, axis=1)
    return 1 / (1 + np.exp(-0.35 * (length - 19) - 2 * (_BASIC[codes].sum(axis=1) - 1)))


def retention(codes: Ints) -> Floats:
    """Elution on a scale where 0 to 1 holds most peptides. The first residues count less."""
    length = np.count_nonzero(codes, axis=1)
    weight = 1 - 0.5 * np.exp(-np.arange(LONGEST))
    index = (_HYDROPHOBICITY[codes] * weight).sum(axis=1) * (1.15 - 0.014 * length)
    return (index - 4) / 55


def heavy_atoms(codes: Ints) -> Floats:
    """Per peptide, the expected atoms with one extra neutron and with two."""
    per_residue = _ATOMS @ _HEAVIER
    return np.stack([column[codes].sum(axis=1) for column in per_residue.T], axis=1)


def envelope(atoms: Floats) -> Floats:
    """Shares of the first four isotopes, if both kinds of heavy atom are Poisson-distributed."""
    one, two = atoms[..., 0], atoms[..., 1]
    terms = [np.ones_like(one), one, one * one / 2 + two, one * (one * one / 6 + two)]
    return np.stack(terms, axis=-1) * np.exp(-one - two)[..., None]


@dataclass(frozen=True)
class Ions:
    """The strongest fragments: one row per precursor. Padding has a share of 0."""

    mz: Floats
    share: Floats  # a row sums to 1
    is_y: Ints
    number: Ints  # 0 for an ion that no library lists
    charge: Ints
    lost: Bools  # it has lost H3PO4

    def take(self, rows: Ints) -> "Ions":
        return Ions(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def joined(parts: Iterable["Ions"], axis: int = 0) -> "Ions":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Ions(*(np.concatenate(arrays, axis) for arrays in columns))


def fragment(codes: Ints, charge: Ints, rng: Generator) -> Ions:
    """b and y ions of charge 1 and 2. Part of their intensity is not explained by the sequence."""
    chunks = [slice(first, first + AT_ONCE) for first in range(0, len(codes), AT_ONCE)]
    return Ions.joined(
        strongest(codes[rows], _strengths(codes[rows], charge[rows], rng)) for rows in chunks
    )


def _strengths(codes: Ints, charge: Ints, rng: Generator) -> Floats:
    length = np.count_nonzero(codes, axis=1)[:, None]
    b_number = np.broadcast_to(np.arange(1, LONGEST), (len(codes), LONGEST - 1))
    y_number = length - b_number

    place = b_number / length
    cleavage = np.exp(_BEFORE[codes[:, :-1]] + _AFTER[codes[:, 1:]] - 4 * (place - 0.4) ** 2)
    cleavage *= (y_number > 0) * np.where(b_number == 1, 0.1, 1)
    b_yield = cleavage * 0.9 * np.exp(-0.2 * b_number) * (b_number > 1)
    b_yield *= 1 + np.cumsum(_BASIC[codes[:, :-1]], axis=1)
    # Long fragments of triply charged precursors tend to keep two protons.
    doubling = np.where(charge == 3, 0.7, 0.06)[:, None]
    y_double = doubling / (1 + np.exp(0.7 * (10 - y_number))) * (y_number > 3)
    b_double = doubling / (1 + np.exp(0.7 * (13 - b_number))) * (b_number > 3)

    strength = np.hstack(
        [
            b_yield * (1 - b_double),
            cleavage * (1 - y_double),
            b_yield * b_double,
            cleavage * y_double,
        ]
    )
    return strength * np.exp(0.3 * rng.standard_normal(strength.shape, np.float32))


def ladder(codes: Ints) -> tuple[Floats, Ints]:
    """The m/z and length of every ion. Columns: b+ of each bond, then y+, b++ and y++."""
    b_number = np.broadcast_to(np.arange(1, LONGEST), (len(codes), LONGEST - 1))
    y_number = np.count_nonzero(codes, axis=1)[:, None] - b_number
    b_mass = prefix_masses(codes[:, :-1])
    y_mass = mass(codes)[:, None] - b_mass
    mz = np.hstack([b_mass, y_mass, b_mass / 2, y_mass / 2]) + PROTON
    return mz, np.hstack([b_number, y_number] * 2)


def strongest(codes: Ints, strength: Floats) -> Ions:
    """`strength` has the columns of `ladder`."""
    mz, number = ladder(codes)
    strength = strength * ((mz > SCAN_RANGE[0]) & (mz < SCAN_RANGE[1]))
    best = np.argsort(-strength, axis=1, kind="stable")[:, :IONS_KEPT]
    mz, strength = (np.take_along_axis(a, best, axis=1) for a in (mz, strength))
    number = np.take_along_axis(number, best, axis=1)
    series = (best // (LONGEST - 1)).astype(np.int8)
    share = (strength / strength.sum(axis=1, keepdims=True)).astype(np.float32)
    lost = np.zeros(mz.shape, bool)
    return Ions(mz, share, series % 2, number.astype(np.int8), series // 2 + 1, lost)
