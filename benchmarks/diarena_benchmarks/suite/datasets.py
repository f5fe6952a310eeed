"""The data sets of a suite: real files, or a design for the simulator."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from diarena import api

from ..public.addresses import is_address
from ..simulation import Design, dilution_series, three_species
from ..simulation.design import ENTRAPMENT_SPECIES, FILE_FIELDS
from .entries import Entry

SHUFFLED = "shuffled"
_PRESETS: dict[str, Callable[[], Design]] = {
    "three-species": three_species,
    "dilution-series": dilution_series,
}
_COMMON = ("set", "reference", "seeds")
_SIMULATED = ("simulate", "preset", "library_free", *_COMMON)
_KNOWN = ("conditions", "truth")
_REAL = ("runs", "library", "fasta", "contaminants", "entrapment", "ratio", *_KNOWN, *_COMMON)
_MOST_SEEDS = 1000


@dataclass
class Dataset:
    name: str
    entry: Entry
    runs: list[Path] = field(default_factory=list)
    library: Path | None = None
    fasta: list[Path] = field(default_factory=list)
    contaminants: list[Path] = field(default_factory=list)
    marker: str = ""  # the part of a protein's name that makes it an entrapment
    foreign: Path | None = None  # a library or FASTA file of entrapments, to be merged in
    shuffled: bool = False
    ratio: float | None = None  # r, if there is no library to count it in
    truth: Path | None = None  # a table of the precursors that real runs hold
    designs: list[Design] = field(default_factory=list)  # one per seed
    search_seeds: list[int] = field(default_factory=list)  # real runs are searched once with each
    library_free: bool = False
    conditions: dict[str, str] = field(default_factory=dict)  # run: its condition
    amounts: dict[str, dict[str, float]] = field(default_factory=dict)  # by condition and species

    @property
    def species(self) -> list[str]:
        return list(next(iter(self.amounts.values()), {}))

    @property
    def has_entrapments(self) -> bool:
        return bool(self.marker or self.foreign or self.shuffled)

    @property
    def searchable(self) -> bool:
        return bool(self.designs or (self.runs and (self.library or self.fasta)))

    def adjusted(self, recipe: api.Recipe, reading: bool = False) -> api.Recipe:
        """With the data set's own `set`. Headers only matter for `reading` its library."""
        settings = self.entry.child("set")
        kept = [key for key in settings if reading or key != "library.headers"]
        return changed(recipe, settings, kept)


def changed(recipe: api.Recipe, settings: Entry, keys: list[str]) -> api.Recipe:
    # Implementations before their options, as on the command line.
    for key in sorted(keys, key=lambda key: "." in key):
        with settings.blamed(key):
            recipe = api.Recipe.load(recipe, {key: settings.setting(settings.content[key])})
    return recipe


def read_dataset(name: str, entry: Entry) -> Dataset:
    is_simulated = "simulate" in entry or "preset" in entry
    entry.allow(_SIMULATED if is_simulated else ("simulate", "preset", *_REAL))
    return _simulated(name, entry) if is_simulated else _real(name, entry)


def _simulated(name: str, entry: Entry) -> Dataset:
    start = _PRESETS.get(entry.choice("preset", _PRESETS), Design)()
    given = entry.child("simulate")
    given.allow(Design.model_fields)
    files = {key: given.file(key) for key in FILE_FIELDS if key in given}
    fields = start.model_dump() | dict(given.content) | files
    try:
        design = api.build_options(Design, fields, "the design")
    except api.InputError as error:
        named = [key for key in given if f"option '{key}'" in str(error)]
        raise given.fault(next(iter(named), ""), str(error)) from None
    amounts = {
        condition: {f"_{species}": levels.get(species, 1.0) for species in design.species}
        for condition, levels in design.conditions.items()
    }
    return Dataset(
        name,
        entry,
        marker=f"_{ENTRAPMENT_SPECIES}" if design.entrapment else "",
        designs=[design.model_copy(update={"seed": seed}) for seed in _seeds(entry, design.seed)],
        library_free=entry.flag("library_free"),
        amounts=amounts if len(amounts) > 1 else {},
    )


def _seeds(entry: Entry, first: int) -> list[int]:
    seeds: Any = entry.content.get("seeds", 1)
    if isinstance(seeds, list):
        seeds = [int(seed) if str(seed).isdecimal() else seed for seed in seeds]
    elif str(seeds).isdecimal():
        seeds = int(seeds)
    if type(seeds) is int and seeds <= _MOST_SEEDS:
        seeds = [*range(first, first + seeds)]
    usable = isinstance(seeds, list) and all(type(seed) is int and seed >= 0 for seed in seeds)
    if not usable or not seeds or len(set(seeds)) < len(seeds):
        raise entry.fault(
            "seeds",
            f"'seeds' cannot be {entry.content['seeds']!r}. Give how many (1 to {_MOST_SEEDS}), or "
            "a list of different ones, as in [1, 2].",
        )
    return seeds


def _real(name: str, entry: Entry) -> Dataset:
    data = Dataset(name, entry, entry.files("runs"), entry.file("library"), entry.files("fasta"))
    data.contaminants, data.search_seeds = entry.files("contaminants"), _seeds(entry, 0)
    names = [api.run_name(run).casefold() for run in data.runs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise entry.fault("runs", f"two runs have the name '{repeated[0]}'. Rename or drop one.")
    data.truth = entry.file("truth")
    _read_entrapment(data, entry)
    _read_conditions(data, entry.child("conditions"))
    return data


def _read_entrapment(data: Dataset, entry: Entry) -> None:
    text, is_listed = entry.text("entrapment"), bool(data.library or data.fasta)
    if text == SHUFFLED:
        data.shuffled = True
    elif is_address(text):
        data.foreign = entry.file("entrapment")
    elif text and entry.names_file(text) and entry.located(text).is_file():
        data.foreign = entry.located(text)
    else:
        data.marker = text
    if (data.shuffled and not data.library) or (data.foreign and not is_listed):
        raise entry.fault("entrapment", "these entrapments need a library to join. Add 'library'.")
    if "ratio" in entry:
        if is_listed or not data.marker:
            raise entry.fault(
                "ratio", "'ratio' is only for an 'entrapment' without library or FASTA. Remove it."
            )
        data.ratio = entry.number("ratio")
    elif data.marker and not is_listed:
        raise entry.fault(
            "entrapment",
            "the entrapments searched cannot be counted. Add the 'library', or their number per "
            "other precursor as 'ratio'.",
        )


def _read_conditions(data: Dataset, conditions: Entry) -> None:
    known = [api.run_name(run) for run in data.runs]
    for name in conditions:
        entry = conditions.child(name, f"condition '{name}'")
        entry.allow(("runs", "amounts"))
        amounts = entry.child("amounts")
        data.amounts[name] = {species: amounts.number(species) for species in amounts}
        if "runs" not in entry or not data.species or {*data.amounts[name]} != {*data.species}:
            raise entry.fault(
                "amounts",
                f"condition '{name}' needs 'runs', and 'amounts' of the same species as the "
                "others. Write it as {runs: [a, b], amounts: {_HUMAN: 1, _YEAST: 2}}.",
            )
        for text in entry.texts("runs"):
            run = api.run_name(Path(text))
            # Without files, a text that names no file, such as "WT +/+", is a report's run.
            if text in known or (not known and run == Path(text).name):
                run = text
            if known and run not in known:
                raise entry.fault("runs", f"there is no run '{run}'. {api.suggestion(run, known)}")
            if data.conditions.setdefault(run, name) != name:
                raise entry.fault("runs", f"the run '{run}' is in two conditions. Choose one.")
