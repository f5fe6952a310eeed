"""The names of fragment ions and neutral losses: y7-H2O^2, b3-18/0.01, 1(+H3+O4+P)."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from diarena.chemistry.masses import composition, formula_mass, mass_of

# Of two with one nominal mass, the first is meant.
_FORMULAS = "H2O NH3 CO H3PO4 CH4OS HPO3 CO2 H4O2 H5NO H6N2 CH2O2 CH3NO H5PO5 H6NPO4 H6P2O8"
LOSSES = {formula: mass_of(composition(formula)) for formula in _FORMULAS.split()}
_WORDS = {"": 0.0, "noloss": 0.0, "none": 0.0, "na": 0.0, "#n/a": 0.0}
_WORDS |= {"water": LOSSES["H2O"], "ammonia": LOSSES["NH3"]}

_CHANGES = r"(?: ?[-+](?:\d+\.\d+|\d*[A-Z][A-Za-z\d]*|\d+))*"
_ION = re.compile(
    rf"(?:\d+@)?([abcxyz])(\d{{1,3}})({_CHANGES})(?:\^(\d\d?)|\((\d)\+\)|(\++))?({_CHANGES})",
    re.ASCII,
)


class Ion(NamedTuple):
    """As in `Fragments`; 0 where unknown, and NaN for a loss of unknown mass."""

    series: int = 0
    number: int = 0
    charge: int = 0
    loss: float = 0.0


def parse_ion(annotation: str) -> Ion:
    """The first annotation of a peak, if it is a monoisotopic ion of a series."""
    return _parse_ion(re.split(r"[/,;*]|\s(?!-)", annotation.strip("\"'[ "), maxsplit=1)[0][:100])


@lru_cache(1 << 16)
def _parse_ion(text: str) -> Ion:
    if not (match := _ION.fullmatch(text)) or int(match[2]) > 255:
        return Ion()
    changes = re.findall(r"([-+])([^-+ ]+)", match[3] + match[7])
    loss = sum(parse_loss(part) * (1 if sign == "-" else -1) for sign, part in changes)
    charge = int(match[4] or match[5] or len(match[6] or "+"))
    return Ion(ord(match[1]), int(match[2]), charge, snapped(loss))


@lru_cache(1 << 12)
def parse_loss(text: str) -> float:
    """The mass lost; NaN if the text does not say."""
    text = text.strip()[:100]
    if (word := text.lower().replace(" ", "")) in _WORDS:
        return _WORDS[word]
    if re.fullmatch(r"-?\d+[.,]\d+", text, re.ASCII):
        return snapped(float(text.replace(",", ".")))
    if re.fullmatch(r"\d+", text, re.ASCII):
        nominal = (mass for mass in (0.0, *LOSSES.values()) if round(mass) == int(text))
        return next(nominal, math.nan)
    parts = re.findall(r"(\d+)\(([^()]*)\)", text) or re.findall(r"^(\d*)-?(.+)", text)
    masses = ((count, formula_mass(formula.replace("+", "").upper())) for count, formula in parts)
    return snapped(sum(int(count or 1) * (mass or math.nan) for count, mass in masses))


def snapped(loss: float) -> float:
    """The exact mass of a common loss that was rounded to two decimals or more."""
    return next((mass for mass in LOSSES.values() if abs(mass - loss) < 0.006), loss)


def loss_name(loss: float) -> str:
    """A text that `parse_loss` reads back; empty for no loss."""
    formula = next((name for name, mass in LOSSES.items() if abs(mass - loss) < 1e-4), None)
    return formula or (f"{loss:.6f}" if loss else "")


def ion_name(ion: Ion) -> str:
    """In the notation of mzPAF; empty if the series or the number is unknown."""
    if not ion.series or not ion.number:
        return ""
    change = f"+{-ion.loss:.6f}" if ion.loss < 0 else f"-{loss_name(ion.loss)}" if ion.loss else ""
    return f"{chr(ion.series)}{ion.number}{change}^{ion.charge}"
