"""ProForma (HUPO-PSI), parsed by pyteomics. It is slow to import, so import this on first need.

pyteomics would look names up in vocabularies that it downloads. So it is never asked what a name
means: names come back as text, and are looked up in our own table.
"""

from functools import lru_cache
from typing import Any

from pyteomics import proforma
from pyteomics.auxiliary import PyteomicsError

_UNPLACED = ("labile_modifications", "unlocalized_modifications", "intervals", "isotopes")
_SQUARE = str.maketrans("()", "[]")


class _TagTexts(proforma.TagParser):
    """Tags as written: parsed ones are looked up at once, and lose the decimals of +42.0."""

    def process(self) -> list[str]:
        texts = ["".join(characters) for characters in self.tokenize()]
        self.reset()
        return texts


class _Parser(proforma.Parser):
    def __init__(self, spelling: str) -> None:
        super().__init__(spelling)
        self.current_tag = _TagTexts()

    def handle_fixed(self, character: str) -> None:
        super().handle_fixed(character)
        self.depth = int(character == "[")  # else <[Cation:Fe[II]]@D> ends at its first ]

    def handle_unlocalized_count(self, character: str) -> None:
        raise ValueError("unplaced")  # pyteomics would make that many copies, however many


def peptidoform(spelling: str) -> tuple[str, list[tuple[int, str]]] | None:
    """The residues and their tags, global ones included, placed as `with_modifications` takes them.

    None unless it is one peptide whose modifications all have a place, as fragment masses need.
    """
    head, mark, sequence = spelling.rpartition(">")
    bare = sequence.isascii() and sequence.isalpha()
    # A library's global modifications are the same throughout, and parsing them is slow.
    if (parsed := _parsed(head + mark + "A" if bare else spelling)) is None:
        return None
    positions, found = parsed
    if not bare:
        sequence = "".join(residue for residue, _ in positions)
    sequence = sequence.upper()
    placed = [
        (place, rule.modification_tag)
        for rule in found["fixed_modifications"]
        for target in rule.targets
        for place in _places(target, sequence)
    ]
    slots = [found["n_term"], *(tags for _, tags in positions), found["c_term"]]
    return sequence, placed + [(at, tag) for at, tags in enumerate(slots) for tag in tags or ()]


@lru_cache(maxsize=64)
def _parsed(spelling: str) -> tuple[list[Any], dict[str, Any]] | None:
    try:
        positions, found = _Parser(spelling).parse()
    except (PyteomicsError, ValueError, IndexError):
        return None
    if any(found[kind] for kind in _UNPLACED) or not all(residue for residue, _ in positions):
        return None
    return positions, found


def _places(target: proforma.ModificationTarget, sequence: str) -> list[int]:
    if target.n_term:
        return [0] if target.aa in (None, sequence[0]) else []
    if target.c_term:
        return [len(sequence) + 1] if target.aa in (None, sequence[-1]) else []
    return [place for place, residue in enumerate(sequence, 1) if residue == target.aa]


def names_in(tag: str) -> list[str]:
    """The names and signed masses that a tag gives its modification; none for a mere remark."""
    names = (_name(part.strip()) for part in proforma.split_tags(tag))
    return [name for name in names if name]


def _name(part: str) -> str:
    try:
        tag = proforma.TagBase.parse(part)
        if isinstance(tag, proforma.FormulaModification | proforma.GlycanModification):
            # These two need no vocabulary. An isotope's brackets were made round with all others.
            return f"{type(tag)(tag.value.translate(_SQUARE)).mass:+.6f}"
    except Exception:  # pyteomics raises many kinds, even the bare one, for other programs' names
        return part
    if not isinstance(tag, proforma.ModificationBase | proforma.MassModification):
        return ""
    value = part.partition(":")[2].strip()
    if isinstance(tag, proforma.UnimodModification):
        return f"UniMod:{value}" if value.isdigit() else value
    if isinstance(tag, proforma.MassModification):
        return value or part
    is_mass = value.startswith(("+", "-")) and not isinstance(tag, proforma.GenericModification)
    return value if is_mass else part
