"""What the text in a pair of brackets means: an accession, a name, a formula or a mass."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from diarena.chemistry import unimod
from diarena.chemistry.masses import HYDROGEN, RESIDUE_MASSES, WATER
from diarena.chemistry.unimod import C_TERM, N_TERM, Modification

EXACT = 0.002  # Da, within which a mass names a modification
_TOLERANCE_BY_DECIMALS = (0.7, 0.1, 0.01)
_MASS = re.compile(r"([+-]?)(\d{1,5}(?:[.,](\d*))?)", re.ASCII)
_AMBIGUOUS = {
    "tmt": ("TMT6plex", "TMT"),  # Unimod's TMT is the rare reagent without labels
    "itraq": ("iTRAQ4plex", "iTRAQ8plex"),
}
_PROFORMA = re.compile(r"[:|]|#\w")  # a prefix, alternatives or a group
_ACETYL = unimod.COMMON[2]


@dataclass(frozen=True)
class Meaning:
    """An empty name means no modification. A mass of NaN has yet to be inferred."""

    name: str
    mass: float = math.nan
    entry: Modification | None = None
    candidates: tuple[Modification, ...] = ()  # those that the text fits
    rounded: tuple[float, ...] = ()  # the shifts that a written mass may stand for
    tolerance: float = EXACT

    @property
    def is_open(self) -> bool:
        return math.isnan(self.mass)


def known(entry: Modification) -> Meaning:
    return Meaning(entry.name, entry.mass, entry)


def is_silac(text: str) -> bool:
    """Such a name, as in K(SILAC) or R(SILAC-H), stands for another label on each residue."""
    return text.strip().lower().startswith("silac")


def entry_named(text: str) -> Modification | None:
    return next(filter(None, map(unimod.by_name, _names_in(text))), None)


def meanings(text: str, sites: str, declared: Mapping[str, float]) -> list[Meaning]:
    """`sites`: where the brackets stand, and then other places that they may refer to."""
    text = text.strip()
    for name, mass in declared.items():
        if name.casefold() == text.casefold():
            return [Meaning(re.sub("(?i)^unimod:", "UniMod:", name), mass, unimod.by_name(name))]
    if titles := _AMBIGUOUS.get(text.lower()):
        return [Meaning(text, candidates=tuple(filter(None, map(unimod.by_name, titles))))]
    for name in _names_in(text):
        if number := _MASS.fullmatch(name):
            return _from_number(number, sites)
        if entry := unimod.by_name(name):
            return [known(entry)]
    return [Meaning(text)] if _alternatives(text) else []


def settled(meaning: Meaning, inferred: float, sites: str) -> Meaning:
    """Decide an open meaning by the mass that the precursors imply, which may be NaN."""
    if near := _fitting(meaning.candidates, inferred, 0.05, ""):
        return known(min(near, key=lambda entry: abs(entry.mass - inferred)))
    if any(abs(inferred - shift) <= meaning.tolerance for shift in meaning.rounded):
        return _from_exact(inferred, sites)
    if meaning.candidates:
        return known(meaning.candidates[0])
    if meaning.rounded:
        return _unnamed(meaning.rounded[0])
    if abs(inferred) < 0.02:  # such as a neutral loss that is written as a modification
        return Meaning("", 0.0)
    if is_silac(meaning.name) and math.isfinite(inferred):
        entries = (entry for entry in (*unimod.COMMON, *unimod.everything()) if entry.is_label)
        labels = _fitting(entries, inferred, 0.02, sites)
        return known(labels[0]) if labels else _unnamed(inferred)
    if common := _fitting(unimod.COMMON, inferred, EXACT, sites):
        return known(common[0])
    return replace(meaning, mass=round(inferred, 5))


def _names_in(text: str) -> Iterator[str]:
    """The text, and what is left of it without ProForma's additions and notes on the site."""
    yield text
    for name in _alternatives(text):
        name = name.partition("@")[0]
        yield name
        yield re.sub(r"\s+\([^()]*\)$", "", name)


def _alternatives(text: str) -> list[str]:
    if not _PROFORMA.search(text):
        return [text]
    from diarena.chemistry.proforma import names_in

    return names_in(text)


def _fitting(
    entries: Iterable[Modification], mass: float, tolerance: float, sites: str
) -> list[Modification]:
    near = [entry for entry in entries if abs(entry.mass - mass) <= tolerance]
    return [entry for entry in near if not sites or any(site in entry.sites for site in sites)]


def _unnamed(mass: float) -> Meaning:
    return Meaning(f"{mass:+.4f}", round(mass, 4))


def _from_exact(mass: float, sites: str) -> Meaning:
    if abs(mass) <= EXACT:
        return Meaning("", 0.0)
    near = _fitting(unimod.COMMON, mass, EXACT, sites) or sorted(
        _fitting(unimod.everything(), mass, EXACT, sites), key=lambda entry: abs(entry.mass - mass)
    )
    return known(near[0]) if near else _unnamed(mass)


def _from_number(number: re.Match[str], sites: str) -> list[Meaning]:
    value = float(number[1] + number[2].replace(",", "."))
    decimals = len(number[3] or "")
    tolerance = _TOLERANCE_BY_DECIMALS[decimals] if decimals < 3 else EXACT
    shifts = [value]
    if not number[1]:  # M[147] is the whole residue, but M[15.9949] is a shift
        bare = {N_TERM: HYDROGEN, C_TERM: WATER - HYDROGEN}.get(sites[0])
        shift = value - (bare or float(RESIDUE_MASSES[ord(sites[0])]))
        if shift > -20:
            shifts.insert(0, shift)
    common = [one for shift in shifts for one in _fitting(unimod.COMMON, shift, tolerance, sites)]
    if len(common) == 1:
        return [known(common[0])]
    if not common and N_TERM in sites[1:]:  # Skyline adds the terminus to the first residue
        for entry in _fitting(unimod.COMMON, shifts[0] - _ACETYL.mass, tolerance, sites[0]):
            return [known(_ACETYL), known(entry)]
    if tolerance == EXACT and len(shifts) == 1:
        return [_from_exact(value, sites)]
    return [Meaning(number[0], math.nan, None, tuple(common), tuple(shifts), tolerance)]
