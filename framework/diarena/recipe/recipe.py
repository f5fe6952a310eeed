"""Recipes: which implementation runs at each stage, and with which options."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from diarena import api, registry
from diarena.chemistry.digestion import Digest
from diarena.errors import InputError, suggestion
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.runs.options import RunOptions
from diarena.formats.yaml_files import parse_yaml, place_in_yaml, read_yaml, write_yaml
from diarena.implementation import Implementation
from diarena.recipe.options import build_options
from diarena.recipe.sections import ProteinOptions, QcOptions, ReportOptions, SearchOptions
from diarena.recipe.stamps import settings_stamp
from diarena.unpackaged import name_of

DEFAULT_RECIPE = "hybrid"
FORMAT_VERSION = 2
STAGES = (
    *("decoys", "calibration", "extraction", "peak_detection", "scoring", "joint_scoring"),
    *("classification", "conflicts", "fdr", "peptidoforms", "quantification"),
)
"""The stages of one run, in order."""
_ENGINE_STAGES = tuple(stage for stage in STAGES if stage != "decoys")
_DEFAULT_CHOICES = {
    "joint_scoring": "none",
    "peptidoforms": "none",
    "peak_translation": "none",
    "mobility_prediction": "none",
    "screen": "detection",
    "alignment": "library",
    "refinement": "second_pass",
    "combiner": "auto",
    "normalisation": "rt",
    "protein_inference": "greedy",
    "protein_fdr": "decoys",
    "protein_quantities": "top,maxlfq",
}
# What a recipe of version 1 means where it is silent. Later ones name these themselves.
_VERSION_1 = {"spectrum_prediction": "deep", "rt_prediction": "deep", "peak_translation": "diann"}
# Stages that run only if their option of `search` is on. Overriding one turns that on.
SWITCHES = {"refinement": "search.second_pass", "peak_translation": "search.peak_translation"}
_SEVERAL = ("scoring", "joint_scoring", "refinement", "protein_quantities")
CHOICES = tuple(dict.fromkeys([*STAGES, *_VERSION_1, *_DEFAULT_CHOICES]))
"""The keys that name an implementation."""
SECTIONS: dict[str, type[Implementation]] = {
    "search": SearchOptions,
    "input": RunOptions,
    "library": LibraryOptions,
    "digest": Digest,
    "proteins": ProteinOptions,
    "report": ReportOptions,
    "qc": QcOptions,
}

Overrides: TypeAlias = Mapping[str, Any] | Iterable[str]
"""Changes to a recipe, as `Recipe.load` takes them."""
_Chosen: TypeAlias = dict[str, dict[str, Any]]  # see Recipe.parts


@dataclass(frozen=True)
class Recipe:
    """A complete choice of stages and options. Make one with `Recipe.load`."""

    decoys: api.DecoyGenerator
    calibration: api.Calibrator
    extraction: api.Extractor
    peak_detection: api.PeakDetector
    scoring: tuple[api.Scorer, ...]
    joint_scoring: tuple[api.JointScorer, ...]
    classification: api.Classifier
    conflicts: api.ConflictResolver
    fdr: api.FdrEstimator
    peptidoforms: api.PeptidoformScorer
    quantification: api.Quantifier
    spectrum_prediction: api.SpectrumPredictor
    rt_prediction: api.RtPredictor
    mobility_prediction: api.MobilityPredictor
    peak_translation: api.PeakTranslator
    screen: api.Screen
    alignment: api.Aligner
    refinement: tuple[api.Refinement, ...]
    combiner: api.Combiner
    normalisation: api.Normaliser
    protein_inference: api.ProteinInference
    protein_fdr: api.ProteinFdr
    protein_quantities: tuple[api.ProteinQuantifier, ...]
    search: SearchOptions
    input: RunOptions
    library: LibraryOptions
    digest: Digest
    proteins: ProteinOptions
    report: ReportOptions
    qc: QcOptions
    names: Mapping[str, tuple[str, ...]]  # stage -> the names of its implementations
    engines: Mapping[str, Recipe]
    """Of a consensus: each engine's recipe. This one's stages of a run are then the first's."""

    @classmethod
    def load(
        cls, recipe: Recipe | str | PathLike[str] | None = None, overrides: Overrides = ()
    ) -> Recipe:
        """Load a recipe, and change it as `--set` does.

        Parameters
        ----------
        recipe
            A recipe, its name or its file. By default `hybrid`.
        overrides
            Texts such as "classification=pyprophet" and "fdr.null_model=normal", or a mapping with
            such keys. In a mapping, an implementation or its class can stand for a name.

        Returns
        -------
        Recipe
            With every stage and option filled in and checked.

        Examples
        --------
        >>> diarena.Recipe.load("diann", ["classification=pyprophet"]).names["classification"]
        ('pyprophet',)
        """
        if isinstance(recipe, Recipe):  # an engine that is added to it may rely on the defaults
            chosen = _defaults(_DEFAULT_CHOICES) | recipe.parts()
        else:
            chosen = _read(recipe or DEFAULT_RECIPE)
        given = parse_overrides(overrides)
        switched = {option: True for stage, option in SWITCHES.items() if stage in given}
        for key, value in _ordered(switched | given):
            section, *path = key.split(".")
            for option in reversed(path):
                value = {option: value}
            _apply(chosen, section, value, f"--set {key}", Path())
        return cls._assembled(chosen, str(recipe))

    @classmethod
    def _assembled(cls, chosen: _Chosen, source: str) -> Recipe:
        chosen = dict(chosen)
        engines = {
            name: cls._assembled(chosen | own | {"engines": {}}, f"engine '{name}'")
            for name, own in chosen.get("engines", {}).items()
        }
        chosen |= next(iter(chosen.pop("engines", {}).values()), {})
        if missing := [stage for stage in CHOICES if stage not in chosen]:
            raise InputError(
                f"{source}: the recipe names nothing for {', '.join(missing)}. "
                f"Name them, or add a line such as 'extends: {DEFAULT_RECIPE}'."
            )
        values: dict[str, Any] = {key: next(iter(named.values())) for key, named in chosen.items()}
        values |= {stage: tuple(chosen[stage].values()) for stage in _SEVERAL}
        names = {stage: tuple(chosen[stage]) for stage in CHOICES}
        return cls(**values, names=names, engines=engines)

    @property
    def seed(self) -> int:
        return self.search.seed

    def to_dict(self) -> dict[str, Any]:
        """Every stage and option, as a recipe file would hold them."""
        return _dumped(self.parts())

    def save(self, path: str | PathLike[str]) -> None:
        """Write every stage and option as YAML, which `load` reads."""
        write_yaml(Path(path), self.to_dict(), FORMAT_VERSION)

    def stamp(self, keys: Iterable[str] | None = None) -> str:
        """Hash the settings, to tell whether a stored result still holds.

        Parameters
        ----------
        keys
            The stages and sections to cover. By default all.

        Returns
        -------
        str
            A hash of their options, the files that they name, the seed and the code.
        """
        return settings_stamp(self, self.parts() if keys is None else keys)

    def parts(self) -> _Chosen:
        """The recipe as nested mappings: stage or section -> implementation name -> object.

        A section has one entry, with the empty name. Under "engines", each engine has such
        mappings.
        """
        chosen: _Chosen = {}
        for stage, names in self.names.items():
            objects = getattr(self, stage) if stage in _SEVERAL else [getattr(self, stage)]
            chosen[stage] = dict(zip(names, objects, strict=True))
        if self.engines:
            chosen = {stage: chosen[stage] for stage in chosen if stage not in _ENGINE_STAGES}
            chosen["engines"] = {
                name: _own_stages(engine.parts()) for name, engine in self.engines.items()
            }
        return chosen | {section: {"": getattr(self, section)} for section in SECTIONS}


def _own_stages(chosen: _Chosen) -> _Chosen:
    return {stage: chosen[stage] for stage in _ENGINE_STAGES if stage in chosen}


def _dumped(chosen: _Chosen) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, named in chosen.items():
        if key == "engines":
            content[key] = {name: _dumped(own) for name, own in named.items()}
            continue
        entries = [
            ({"use": name} if name else {}) | part.model_dump(mode="json")
            for name, part in named.items()
        ]
        content[key] = entries if key in _SEVERAL else entries[0]
    return content


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    """`KEY=VALUE` texts as a mapping. A value in brackets or braces, and `null`, is YAML."""
    if isinstance(overrides, Mapping):
        return dict(overrides)
    parsed = {}
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--set {text}: write STAGE=NAME or STAGE.OPTION=VALUE.")
        structured = value in ("", "null") or value[0] in "[{"
        parsed[key] = parse_yaml(value, f"--set {key}") if structured else value
    return parsed


def _ordered(overrides: dict[str, Any]) -> list[tuple[str, Any]]:
    """Sort overrides so that a stage's implementation is chosen before its options are set.

    The options of a single implementation are merged into its choice, since it may require them.
    """
    for key, name in list(overrides.items()):
        stage = re.sub(r"^engines\.[^.]+\.", "", key)
        if stage in CHOICES and stage not in _SEVERAL and isinstance(name, str) and "," not in name:
            own = [option for option in overrides if option.rpartition(".")[0] == key]
            overrides[key] = {"use": name} | {o.rpartition(".")[2]: overrides.pop(o) for o in own}
    return sorted(overrides.items(), key=lambda item: item[0].count("."))


def _defaults(choices: Mapping[str, str]) -> _Chosen:
    return {stage: _choose(stage, {}, names, Path()) for stage, names in choices.items()}


def _read(
    recipe: str | PathLike[str], folder: Path = Path(), children: tuple[Path, ...] = ()
) -> _Chosen:
    installed = registry.implementations("recipes")
    path = installed.get(str(recipe)) or folder / recipe
    if not path.is_file():
        within = f"{children[-1]}: " if children else ""
        raise InputError(
            f"{within}'{recipe}' is neither a recipe file nor the name of a recipe. "
            + suggestion(str(recipe), installed)
        )
    if any(path.samefile(child) for child in children):
        raise InputError(f"{path}: this recipe extends itself. Remove one 'extends'.")
    content = read_yaml(path, "recipe", FORMAT_VERSION)
    if (parent := content.pop("extends", None)) is not None:
        chosen = _read(str(parent), path.parent, (*children, path))
    else:
        chosen = {section: {"": model()} for section, model in SECTIONS.items()}
        chosen |= _defaults(_DEFAULT_CHOICES | (_VERSION_1 if content.version == 1 else {}))
    for key, value in content.items():
        # A heading whose options are all commented out has no value.
        _apply(
            chosen,
            key,
            {} if value is None else value,
            place_in_yaml(path, content, key),
            path.parent,
        )
    return chosen


def _apply(chosen: _Chosen, key: str, value: Any, where: str, folder: Path) -> None:
    """Apply one entry of a recipe. A stage keeps its options unless its implementation changes."""
    try:
        if key in SECTIONS:
            if not isinstance(value, Mapping):
                raise InputError(f"'{key}' takes options, as in {key}.OPTION=VALUE.")
            chosen[key] = {"": _changed(chosen[key][""], value, f"'{key}'", folder)}
        elif key == "engines":
            chosen[key] = _engines(chosen.get(key, {}), value, folder)
        elif key in _ENGINE_STAGES and chosen.get("engines"):
            first = next(iter(chosen["engines"]))
            raise InputError(f"each engine has its own {key}. Set it as in engines.{first}.{key}.")
        elif key not in CHOICES:
            known = [*CHOICES, *SECTIONS, "engines", "extends"]
            raise InputError(f"'{key}' is no part of a recipe. " + suggestion(key, known))
        elif isinstance(value, Mapping) and "use" not in value:
            chosen[key] = _with_options(key, chosen.get(key, {}), value, folder)
        else:
            chosen[key] = _choose(key, chosen.get(key, {}), value, folder)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _engines(before: dict[str, _Chosen], value: Any, folder: Path) -> dict[str, _Chosen]:
    """A list of recipes replaces the engines; a mapping of names to stages adds or changes some."""
    if not isinstance(value, Mapping):
        recipes = [
            str(r).strip() for r in (value if isinstance(value, list) else str(value).split(","))
        ]
        names = [Path(recipe).stem for recipe in recipes]
        before, value = (
            {},
            {
                name + (str(i + 1) if names.count(name) > 1 else ""): {"extends": recipe}
                for i, (name, recipe) in enumerate(zip(names, recipes, strict=True))
            },
        )
    engines = dict(before)
    for name, entries in value.items():
        entries = dict(entries) if isinstance(entries, Mapping) else {"extends": entries}
        parent = entries.pop("extends", None)
        engines[name] = _own_stages(_read(str(parent), folder) if parent else before.get(name, {}))
        for stage, entry in entries.items():
            if stage not in _ENGINE_STAGES:
                raise InputError(
                    f"engines share their '{stage}'. " + suggestion(stage, _ENGINE_STAGES)
                )
            _apply(engines[name], stage, entry, f"engine '{name}'", folder)
    if len(engines) < 2:
        raise InputError("a consensus needs at least two engines. Name them, as in [diann, diana].")
    return engines


def _choose(
    stage: str, before: dict[str, Implementation], value: Any, folder: Path
) -> dict[str, Implementation]:
    entries = value.split(",") if isinstance(value, str) else value
    entries = entries if isinstance(entries, list | tuple) else [entries]
    if not entries or (len(entries) > 1 and stage not in _SEVERAL):
        raise InputError(f"{stage} takes one implementation. Name exactly one.")
    after: dict[str, Implementation] = {}
    for entry in entries:
        options = dict(entry) if isinstance(entry, Mapping) else {"use": entry}
        use: Any = options.pop("use", "")
        is_code = isinstance(use, type | Implementation)
        name = _name_of_code(stage, use) if is_code else str(use).strip()
        label = f"{stage} '{name}'"
        if name in after:
            raise InputError(f"{label} is named twice. Name it once.")
        if isinstance(use, type):
            after[name] = build_options(use, options, label, folder)
        elif is_code:
            after[name] = _changed(use, options, label, folder)
        elif name in before and not _is_replaced(stage, name, before[name]):
            after[name] = _changed(before[name], options, label, folder)
        else:
            after[name] = build_options(registry.find(stage, name), options, label, folder)
    return after


def _is_replaced(stage: str, name: str, chosen: Implementation) -> bool:
    """Whether the name now stands for another class, as after `use_plugin` on an edited file."""
    return registry.implementations(stage).get(name, type(chosen)) is not type(chosen)


def _name_of_code(stage: str, code: type | Implementation) -> str:
    kind, offers = code if isinstance(code, type) else type(code), registry.implementations(stage)
    name = next((name for name, offer in offers.items() if offer is kind), name_of(kind))
    if fault := registry.fault_in(stage, name, kind):
        raise InputError(f"{kind.__name__} {fault}")
    if offers.get(name, kind) is not kind and name in registry.built_in(stage):
        raise InputError(f"{stage} '{name}' is built in. Rename the class {kind.__name__}.")
    return name


def _with_options(
    stage: str, before: dict[str, Implementation], options: Mapping[str, Any], folder: Path
) -> dict[str, Implementation]:
    """An option goes to each chosen implementation that has it, or to the one that it names."""
    if not before:
        raise InputError(f"{stage} has options but no implementation. Add 'use: NAME'.")
    changes: dict[str, dict[str, Any]] = {name: {} for name in before}
    for option, value in options.items():
        if option in before and isinstance(value, Mapping):
            changes[option] |= value
            continue
        owners = [name for name, chosen in before.items() if option in type(chosen).model_fields]
        for name in owners or before:
            changes[name][option] = value
    return {
        name: _changed(chosen, changes[name], f"{stage} '{name}'", folder)
        for name, chosen in before.items()
    }


def _changed(
    before: Implementation, options: Mapping[str, Any], label: str, folder: Path
) -> Implementation:
    if not options:
        return before
    values = {name: getattr(before, name) for name in before.model_fields_set}
    for name, value in options.items():
        both_mappings = isinstance(value, Mapping) and isinstance(values.get(name), Mapping)
        values[name] = {**values[name], **value} if both_mappings else value
    return build_options(type(before), values, label, folder)
