"""Fixed and variable modifications, and all the forms that they make of a peptide.

A site holds one modification: a variable one takes the place of a fixed one. Labels come on top.
The variable labels are applied all together or not at all, which gives a light and a heavy form.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from diarena.chemistry import unimod
from diarena.chemistry.cleavage import ENDS_PROTEIN, STARTS_PROTEIN
from diarena.chemistry.masses import RESIDUE_FORMULAS
from diarena.chemistry.peptides import MASS_NAME, Peptides
from diarena.data.arrays import Floats, Ints, offsets_of
from diarena.errors import InputError

_LETTERS = "".join(RESIDUE_FORMULAS)
_SITE = re.compile(rf"\*?[nc]|\^?[{_LETTERS}]|[{_LETTERS.lower()}]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?", re.ASCII)
_FORM = "Write NAME[,MASS],SITES[,label], as in Oxidation,M or UniMod:1,*n or Heavy,8.0142,K,label."


@dataclass(frozen=True)
class Rule:
    name: str
    mass: float
    sites: tuple[str, ...]  # K; ^Q if first; n and c for termini; *n and *c for a protein's
    label: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        name, *fields = (field.strip() for field in text.split(","))
        label = len(fields) > 1 and fields[-1].lower() == "label"
        fields = fields[: len(fields) - label]
        mass = float(fields.pop(0)) if len(fields) == 2 and _NUMBER.fullmatch(fields[0]) else None
        if len(fields) != 1 or not name or not fields[0] or _SITE.sub("", fields[0]):
            raise InputError(f"The modification '{text}' cannot be read. {_FORM}")
        if MASS_NAME.fullmatch(name):
            mass = float(name) if mass is None else mass
        elif entry := unimod.by_name(name):
            if mass is None or abs(mass - entry.mass) < 0.001:
                name, mass, label = entry.name, entry.mass, label or entry.is_label
        elif set(name) & set("()"):
            raise InputError(f"The name of the modification '{text}' has brackets. Remove them.")
        if mass is None:
            raise InputError(f"The modification '{name}' is not in Unimod. Give its mass. {_FORM}")
        sites = (
            f"^{site.upper()}" if site.islower() and site[-1] not in "nc" else site
            for site in _SITE.findall(fields[0])
        )
        return cls(name, mass, tuple(dict.fromkeys(sites)), label)


class Modifier:
    """Applies rules to unmodified peptides.

    Each peptide of n residues has n + 2 slots, of which the first and last are its termini.
    """

    def __init__(self, fixed: Sequence[str], variable: Sequence[str], most: int) -> None:
        self._fixed, self._variable = ([Rule.parse(t) for t in part] for part in (fixed, variable))
        self._most = most
        self.masses: dict[str, float] = {}
        for rule in self._fixed + self._variable:
            if self.masses.setdefault(rule.name, rule.mass) != rule.mass:
                raise InputError(f"The modification '{rule.name}' has two masses. Rename one.")
        _require_one_per_site([rule for rule in self._fixed if not rule.label])
        for part in (self._fixed, self._variable):
            _require_one_per_site([rule for rule in part if rule.label])
        rules = self._fixed + self._variable
        self._plain = ["", *dict.fromkeys(rule.name for rule in rules if not rule.label)]
        self._labels = ["", *dict.fromkeys(rule.name for rule in rules if rule.label)]
        self.labels = tuple(self._labels[1:])

    def count(self, peptides: Peptides, termini: Ints) -> Floats:
        """How many forms each peptide has, without making them."""
        slots = _Slots(peptides, termini)
        owner, _, _, onward = self._options(slots, self._codes(slots, self._fixed, self._plain))
        end = np.searchsorted(owner, owner, "right")
        forms, ways = np.ones(len(peptides)), np.ones(len(owner))
        for _ in range(self._most):  # ways: the choices of so many options that begin with this one
            forms += np.bincount(owner, ways, len(peptides))
            total = np.r_[0, np.cumsum(ways)]
            ways = total[end] - total[onward]
            if not ways.any():
                break
        return forms * (1 + self._channels(slots)[2])

    def forms(self, peptides: Peptides, termini: Ints) -> tuple[Peptides, Ints]:
        """All forms, peptide by peptide, and the row of each one's peptide."""
        slots = _Slots(peptides, termini)
        fixed = self._codes(slots, self._fixed, self._plain)
        owner, slot, code, onward = self._options(slots, fixed)
        rows, chosen = _combinations(len(peptides), owner, onward, self._most)
        light, heavy, has_heavy = self._channels(slots)
        form = np.repeat(np.arange(len(rows)), 1 + has_heavy[rows])
        rows, chosen, is_heavy = rows[form], chosen[form], np.diff(form, prepend=-1) == 0

        sizes = np.diff(slots.offsets)[rows]
        bounds = offsets_of(sizes)
        moved = bounds[:-1] - slots.offsets[rows]
        source = np.arange(bounds[-1]) - np.repeat(moved, sizes)
        codes = fixed[source]
        for option in chosen.T:
            has = option >= 0
            codes[slot[option[has]] + moved[has]] = code[option[has]]
        if len(self._labels) > 1:
            labels = np.where(np.repeat(is_heavy, sizes), heavy[source], light[source])
            codes += labels * len(self._plain)
        inner = np.ones(len(codes), np.bool_)
        inner[bounds[:-1]] = inner[bounds[1:] - 1] = False
        pairs = [(plain, label) for label in self._labels for plain in self._plain]
        return replace(
            peptides,
            offsets=offsets_of(sizes - 2),
            residues=slots.letters[source][inner],
            modification=codes[inner],
            n_term=codes[bounds[:-1]],
            c_term=codes[bounds[1:] - 1],
            names=tuple(")(".join(filter(None, pair)) for pair in pairs),
            shifts=np.array([sum(self.masses.get(name, 0.0) for name in pair) for pair in pairs]),
        ), rows

    @staticmethod
    def _codes(slots: "_Slots", rules: list[Rule], names: list[str]) -> Ints:
        """For each slot, the place in `names` of what these rules put there."""
        codes = np.zeros(len(slots.letters), np.int16)
        pairs = [(site, rule.name) for rule in rules if rule.name in names for site in rule.sites]
        for site, name in sorted(pairs, key=lambda pair: len(pair[0])):  # the narrower site wins
            codes[slots.at(site)] = names.index(name)
        return codes

    def _options(self, slots: "_Slots", fixed: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Each option: its peptide, slot and code, and the first option of a later slot."""
        keys = [
            slots.at(site) * len(self._plain) + self._plain.index(rule.name)
            for rule in self._variable
            if not rule.label
            for site in rule.sites
        ]
        ordered = np.sort(np.concatenate([np.zeros(0, np.int64), *keys]))
        slot, code = np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], len(self._plain))
        changes = fixed[slot] != code
        slot, code = slot[changes], code[changes]
        return slots.owner(slot), slot, code, np.searchsorted(slot, slot, "right")

    def _channels(self, slots: "_Slots") -> tuple[Ints, Ints, Ints]:
        """Each slot's label in the light and the heavy form; 1 for peptides where they differ."""
        light = self._codes(slots, [rule for rule in self._fixed if rule.label], self._labels)
        heavy = self._codes(slots, [rule for rule in self._variable if rule.label], self._labels)
        heavy = np.where(heavy > 0, heavy, light)
        differs = np.zeros(len(slots.offsets) - 1, np.int64)
        differs[slots.owner(np.flatnonzero(heavy != light))] = 1
        return light, heavy, differs


class _Slots:
    def __init__(self, peptides: Peptides, termini: Ints) -> None:
        self.offsets, self._termini = offsets_of(peptides.lengths + 2), termini
        self.letters = np.zeros(self.offsets[-1], np.uint8)
        self.letters[self.offsets[:-1]], self.letters[self.offsets[1:] - 1] = b"nc"
        self.letters[self.letters == 0] = peptides.residues

    def at(self, site: str) -> Ints:
        if site == "*n":
            return self.offsets[:-1][self._termini & STARTS_PROTEIN > 0]
        if site == "*c":
            return self.offsets[1:][self._termini & ENDS_PROTEIN > 0] - 1
        if site[0] == "^":
            first = self.offsets[:-1] + 1
            return first[self.letters[first] == ord(site[1])]
        return np.flatnonzero(self.letters == ord(site))

    def owner(self, slots: Ints) -> Ints:
        return np.searchsorted(self.offsets, slots, "right") - 1


def _require_one_per_site(rules: list[Rule]) -> None:
    taken: dict[str, str] = {}
    for rule in rules:
        for site in rule.sites:
            if (other := taken.setdefault(site, rule.name)) != rule.name:
                raise InputError(f"'{other}' and '{rule.name}' both claim every {site}. Keep one.")


def _combinations(peptides: int, owner: Ints, onward: Ints, most: int) -> tuple[Ints, Ints]:
    """Each choice of up to `most` options on different slots: its peptide; its options or -1."""
    rows: list[Ints] = [np.arange(peptides)]
    levels = [np.zeros((peptides, 0), np.int64)]
    end = np.searchsorted(owner, rows[0], "right")
    first: Ints = np.searchsorted(owner, rows[0])
    while len(levels) <= most and (counts := end[rows[-1]] - first).any():
        parent = np.repeat(np.arange(len(counts)), counts)
        option = np.arange(len(parent)) + (first - offsets_of(counts)[:-1])[parent]
        levels.append(np.c_[levels[-1][parent], option])
        rows.append(owner[option])
        first = onward[option]
    width = len(levels) - 1
    padded = [np.pad(c, ((0, 0), (0, width - c.shape[1])), constant_values=-1) for c in levels]
    order = np.argsort(np.concatenate(rows), kind="stable")
    return np.concatenate(rows)[order], np.concatenate(padded)[order]
