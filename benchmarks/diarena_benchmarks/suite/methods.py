"""The methods of a suite. A grid or an ablation stands for several."""

from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from diarena import api
from diarena.api import Recipe

from .datasets import Dataset, changed
from .entries import Entry

_RECIPE_KEYS = ("set", "second_pass", "calibration")
_KINDS = {
    "program": ("program", "path", "set"),
    "command": ("command", "report"),
    "report": ("report",),
    "union": ("union",),
    "ablation": ("ablation", "stages", *_RECIPE_KEYS),
    "recipe": ("recipe", "grid", *_RECIPE_KEYS),
}
_LARGEST_GRID = 1000
_VERSIONS: dict[tuple, str] = {}


@dataclass(frozen=True)
class Method:
    name: str
    entry: Entry
    datasets: list[str]
    recipe: Recipe | None = None
    baseline: str = ""  # the method that this one is a change of
    holds_calibration: bool = False  # that of the baseline
    reports: dict[str, Path] = field(default_factory=dict)  # by data set
    command: list[Any] = field(default_factory=list)
    union: list[str] = field(default_factory=list)
    program: api.Program | None = None
    version: str = ""  # of the program
    skipped: str = ""  # why its program cannot run; it then has no data sets

    @property
    def searches(self) -> bool:
        return bool(self.recipe or self.command or self.program)


def read_methods(name: str, entry: Entry, datasets: dict[str, Dataset]) -> list[Method]:
    entry.allow({"datasets", *(key for keys in _KINDS.values() for key in keys)})
    kind = next((kind for kind in _KINDS if kind in entry), "recipe")
    for key in entry:
        if key not in (*_KINDS[kind], "datasets"):
            raise entry.fault(key, f"'{key}' does not go with '{kind}'. Remove one of them.")
    chosen = _known_datasets(entry, "datasets", entry.texts("datasets"), [*datasets])
    method = Method(name, entry, chosen or [*datasets])
    if kind == "program":
        return [_with_program(method, datasets)]
    if kind == "command":
        return [replace(method, command=_arguments(entry))]
    if kind == "report":
        real = [name for name, data in datasets.items() if not data.designs]
        return [_with_reports(method, chosen or real or method.datasets)]
    if kind == "union":
        return [replace(method, union=entry.texts("union"))]
    if kind == "ablation":
        return _ablation(method)
    method = replace(method, recipe=_recipe(entry, "recipe", entry.text("recipe")))
    if "calibration" in entry and "grid" not in entry:
        raise entry.fault(
            "calibration", "'calibration' is for a grid or an ablation. Put it under 'set'."
        )
    return _grid(method) if "grid" in entry else [method]


def _known_datasets(entry: Entry, key: str, names: list[str], known: list[str]) -> list[str]:
    for name in names:
        if name not in known:
            raise entry.fault(key, f"there is no data set '{name}'. {api.suggestion(name, known)}")
    return names


def _with_program(method: Method, datasets: dict[str, Dataset]) -> Method:
    entry, known = method.entry, api.implementations("programs")
    name, settings = entry.choice("program", known), entry.child("set")
    for data in map(datasets.__getitem__, method.datasets):
        if data.library_free or (data.fasta and not data.library):
            raise entry.fault(
                "program",
                f"a program searches a library, and data set '{data.name}' has none. Make one with "
                "'diarena library predict', or name the other data sets under 'datasets'.",
            )
    options = {key: settings.setting(settings.content[key]) for key in settings}
    if "path" in entry:
        options["path"] = entry.located(entry.text("path"))
    with entry.blamed("set"):
        program = api.build_options(known[name], options, f"the program '{name}'")
    try:
        with entry.blamed("program"):
            return replace(method, program=program, version=_version(program))
    except OSError as error:
        remedy = f"{program.installation} Then put it on the PATH, or give its 'path'."
        return replace(method, datasets=[], skipped=f"{error}. {remedy}")


def _version(program: api.Program) -> str:
    """Asked once for an executable, since some take many seconds to start."""
    path = program.executable()
    key = (type(program), program.model_dump_json(), path, path.stat().st_mtime_ns)
    if key not in _VERSIONS:
        _VERSIONS[key] = program.version()
    return _VERSIONS[key]


def _recipe(entry: Entry, key: str, name: str) -> Recipe:
    is_file = name not in api.implementations("recipes") and name and entry.names_file(name)
    with entry.blamed(key):
        recipe = Recipe.load(entry.located(name) if is_file else name or None)
    if "second_pass" in entry:
        wanted = entry.flag("second_pass")
        with entry.blamed("second_pass"):
            recipe = Recipe.load(recipe, {"search.second_pass": wanted})
    settings = entry.child("set")
    return changed(recipe, settings, [*settings])


def _holds_calibration(entry: Entry, default: str) -> bool:
    return entry.choice("calibration", ("fixed", "own"), default) == "fixed"


def _variant(base: Method, name: str, recipe: Recipe, hold: bool) -> Method:
    assert base.recipe is not None
    if hold and (base.recipe.engines or recipe.engines):
        raise base.entry.fault(
            "calibration", "each engine of a consensus calibrates itself. Write 'calibration: own'."
        )
    # A change to the calibration cannot be tested while that is held.
    hold = hold and recipe.calibration == base.recipe.calibration and recipe != base.recipe
    return replace(base, name=name, recipe=recipe, baseline=base.name, holds_calibration=hold)


def _grid(method: Method) -> list[Method]:
    """The first value of every axis makes the baseline."""
    grid = method.entry.child("grid")
    axes = {key: grid.content[key] for key in sorted(grid, key=lambda key: "." in key)}
    for key, values in axes.items():
        if not isinstance(values, list) or not values:
            raise grid.fault(key, f"'{key}' needs the values to try. Write them as [one, other].")
    if not axes or prod(map(len, axes.values())) > _LARGEST_GRID:
        raise grid.fault("", f"a grid needs 1 to {_LARGEST_GRID} points. Change its lists.")
    hold = _holds_calibration(method.entry, "own")
    methods: list[Method] = []
    short = [key.rpartition(".")[2] for key in axes]
    labels = short if len(set(short)) == len(short) else [*axes]
    for values in product(*axes.values()):
        recipe = method.recipe
        for key, value in zip(axes, values, strict=True):
            with grid.blamed(key):
                recipe = Recipe.load(recipe, {key: grid.setting(value)})
        assert recipe is not None
        point = ",".join(f"{k}={_spelt(v)}" for k, v in zip(labels, values, strict=True))
        name = f"{method.name}/{point}"
        first = replace(method, name=name, recipe=recipe)
        methods.append(_variant(methods[0], name, recipe, hold) if methods else first)
    return methods


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(_spelt, value))
    if isinstance(value, dict):
        return " ".join(map(_spelt, value.values()))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _ablation(method: Method) -> list[Method]:
    """The first recipe, that with each stage of the second in turn, and the second."""
    entry = method.entry
    names = entry.texts("ablation")
    if len(names) != 2:
        raise entry.fault("ablation", "an ablation needs two recipes. Write it as [diann, diana].")
    start, end = (_recipe(entry, "ablation", name) for name in names)
    if start.engines or end.engines:
        raise entry.fault("ablation", "a consensus has no single stages to swap. Use a grid.")
    before, after = start.to_dict(), end.to_dict()
    differing = [stage for stage in start.names if before[stage] != after[stage]]
    if not differing:
        raise entry.fault("ablation", "these recipes differ in no stage. Name two that do.")
    for stage in entry.texts("stages"):
        if stage not in differing:
            raise entry.fault(
                "stages",
                f"the recipes do not differ in '{stage}'. {api.suggestion(stage, differing)}",
            )
    first, last = (f"{method.name}/{Path(name).stem}" for name in names)
    base, hold = replace(method, name=first, recipe=start), _holds_calibration(entry, "fixed")
    # Setting a stage such as `refinement` would also switch it on, which is a second change.
    kept = {f"search.{key}": value for key, value in before["search"].items()}
    methods = [base]
    for stage in entry.texts("stages") or differing:
        name = f"{method.name}/{stage}={'+'.join(end.names[stage])}"
        swapped = Recipe.load(start, {stage: after[stage], **kept})
        methods.append(_variant(base, name, swapped, hold))
    return [*methods, _variant(base, last, end, hold=False)]


def _with_reports(method: Method, usual: list[str]) -> Method:
    entry = method.entry
    if not isinstance(entry.content["report"], dict):
        reports = dict.fromkeys(usual, _report(entry, "report"))
        return replace(method, datasets=usual, reports=reports)
    each = entry.child("report")
    names = _known_datasets(entry, "report", [*each], method.datasets)
    return replace(method, datasets=names, reports={name: _report(each, name) for name in names})


def _report(entry: Entry, key: str) -> Path:
    path = entry.file(key)
    assert path is not None
    return path


def _arguments(entry: Entry) -> list[Any]:
    """Texts, and lists of texts that are repeated for each run."""
    command = entry.content["command"]
    parts = command if isinstance(command, list) else []
    flat = [item for part in parts for item in (part if isinstance(part, list) else [part])]
    if (
        not flat
        or not isinstance(parts[0], str)
        or any(isinstance(i, bool) or not isinstance(i, str | int | float) for i in flat)
    ):
        raise entry.fault(
            "command",
            "'command' is a list of arguments, and no shell reads it. Write it as "
            "[program, '{runs}', --out, '{out}'], with quotes around braces, true and false.",
        )
    return [[*map(str, part)] if isinstance(part, list) else str(part) for part in parts]
