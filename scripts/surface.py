"""The public surface, which every later release keeps: python scripts/surface.py pins additions."""

import dataclasses
import inspect
import re
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

from diarena import hookspecs, registry
from diarena.cli.main import build_app
from diarena.formats import output_columns as columns
from diarena.implementation import Implementation
from diarena.recipe.recipe import CHOICES, SECTIONS
from diarena_diann.command_line.flags import FLAGS

PINNED = Path(__file__).parents[1] / "tests" / "public_surface.txt"
MODULES = (
    "diarena",
    "diarena.api",
    "diarena.testing",
    "diarena_benchmarks",
    "diarena_benchmarks.simulation",
)
# Modules of the framework share these members, and nobody else may rely on them.
_INTERNAL = {
    "Digest": {"within"},
    "Findings": {"aligned", "distinct", "of", "results", "take", "warn_of_mismatch"},
    "Fragments": {"keys"},
    "Recipe": {"parts"},
    "Result": {"run_files"},
    "RunResult": {"load", "save", "stamp"},
}
# Only the framework makes these, so their constructors are not public.
_HANDED_OVER = {
    *("Background", "Batch", "Benchmark", "ChosenPeaks", "Chromatograms", "Experiment", "Findings"),
    *("GroupEvidence", "GroupQuantities", "Measurements", "Outcome", "Precursors"),
    *("ProteinCandidates", "Recipe", "RunQuantities", "RunResult", "Trials", "Window"),
    *("DigestSlice", "MeasuredIons", "RunPeaks", "SearchPass", "Tuning"),
}

Surface = dict[str, list[str]]


def exports(module: str) -> dict[str, Any]:
    loaded = import_module(module)
    return {name: getattr(loaded, name) for name in sorted(loaded.__all__, key=str.casefold)}


def own_bases(kind: type) -> list[type]:
    return [base for base in kind.__mro__ if base.__module__.startswith("diarena")]


def is_public(kind: type, member: str) -> bool:
    if member == "__init__":
        return kind.__name__ not in _HANDED_OVER
    return not member.startswith(("_", "model_")) and member not in _INTERNAL.get(kind.__name__, ())


def commands() -> dict[str, Any]:
    """By their words; the empty name is the program itself."""

    def walk(name: str, command: Any) -> Iterator[tuple[str, Any]]:
        yield name, command
        for word, inner in getattr(command, "commands", {}).items():
            yield from walk(f"{name} {word}".strip(), inner)

    ours = {"", "library", *registry.built_in("commands")}
    found = dict(walk("", typer.main.get_command(build_app())))
    return {name: found[name] for name in sorted(found) if name in ours}


def _parameters(function: Any) -> list[str]:
    """A positional one has its place, as in 0:runs; an optional one ends in =."""
    words = []
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        prefix = f"{place}:" if own.kind is own.POSITIONAL_OR_KEYWORD else ""
        is_optional = own.default is not own.empty or "VAR" in own.kind.name
        words.append(prefix + own.name + "=" * is_optional)
    return words


def _class(name: str, kind: type) -> Iterator[tuple[str, list[str]]]:
    names = {n for base in own_bases(kind) for n in (*vars(base), *inspect.get_annotations(base))}
    if "__init__" in vars(kind) and not dataclasses.is_dataclass(kind):
        names |= {*re.findall(r"self\.(\w+)", inspect.getsource(kind.__init__))}
    members = sorted(n for n in names if is_public(kind, n) and n != "__init__")
    yield name, members
    if "__init__" in names and is_public(kind, "__init__"):
        yield f"{name}()", _parameters(kind)
    if abstract := sorted(getattr(kind, "__abstractmethods__", ())):
        yield f"{name} requires()", abstract
    for member in members:
        if inspect.isroutine(method := getattr(kind, member, None)) and callable(method):
            yield f"{name}.{member}()", _parameters(method)


def current() -> Surface:
    """A key that ends in () lists what a call takes."""
    surface: Surface = {}
    seen: set[int] = set()
    for module in MODULES:
        surface[module] = [*exports(module)]
        for name, value in exports(module).items():
            if id(value) not in seen and inspect.isclass(value) and own_bases(value):
                surface |= _class(name, value)
            elif id(value) not in seen and inspect.isfunction(getattr(value, "py_func", value)):
                surface[f"{name}()"] = _parameters(getattr(value, "py_func", value))
            seen.add(id(value))
    for kind in registry.KINDS:
        surface[f"hook diarena_{kind}()"] = _parameters(getattr(hookspecs, f"diarena_{kind}"))
        surface[f"built-in {kind}"] = [name.replace(" ", "/") for name in registry.built_in(kind)]
    for name, command in commands().items():
        surface[f"command {name}".strip() + "()"] = [
            flag + "=" * (not own.required)
            for own in command.params
            for flag in (*own.opts, *own.secondary_opts)
        ]
    surface["flags of diarena diann"] = [*FLAGS]
    models: dict[str, type[Implementation]] = dict(SECTIONS)
    for stage in CHOICES:
        models |= {f"{stage}={name}": model for name, model in registry.built_in(stage).items()}
    surface |= {f"options {name}": [*model.model_fields] for name, model in models.items()}
    for table in ("REPORT", "STATS", "ENTRAPMENT_STATS", "GENES"):
        surface[f"columns {table.lower()}"] = [*getattr(columns, table)]
    return surface


def pinned() -> Surface:
    lines = (line.partition(" |") for line in PINNED.read_text("utf-8").splitlines())
    return {key: words.split() for key, _, words in lines}


def breaks(before: Surface, after: Surface) -> list[str]:
    found = [f"{key} is gone" for key in before if key not in after]
    for key in before.keys() & after.keys():
        old, new = set(before[key]), set(after[key])
        found += [f"{key} has lost {word}" for word in old - new if f"{word}=" not in new]
        if key.endswith("()"):
            found += [f"{key} now needs {word}" for word in new - old if not word.endswith("=")]
    return sorted(found)


if __name__ == "__main__":
    now = current()
    if PINNED.exists() and (broken := breaks(pinned(), now)):
        sys.exit("These changes break programs written for a release:\n" + "\n".join(broken))
    text = "".join(" ".join([key, "|", *words]) + "\n" for key, words in now.items())
    PINNED.write_text(text, encoding="utf-8", newline="\n")
