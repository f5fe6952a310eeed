"""Hashes that say whether a stored result still holds."""

from __future__ import annotations

import hashlib
import json
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.metadata import distribution
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diarena import registry
from diarena.formats.files import content_hash, head
from diarena.recipe.options import files_of

if TYPE_CHECKING:
    from diarena.implementation import Implementation
    from diarena.recipe.recipe import Recipe

_READERS = {"input": "run_readers", "library": "library_readers"}


def hash_of(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def input_hash(path: Path) -> str:
    head(path)  # raises a helpful InputError if the file cannot be read
    return content_hash(path)


def settings_stamp(recipe: Recipe, keys: Iterable[str], *more: Any) -> str:
    """Hash some parts of a recipe with its seed, the files that they name, and their code."""
    chosen = recipe.parts()
    parts = [[*_stamps(key, chosen[key])] for key in keys if key in chosen]
    return hash_of([_own_code(), recipe.seed, more, parts])


def named_inputs(parts: Mapping[str, Any]) -> Iterator[Path]:
    """The files that a recipe's `parts` name, but for a calibration: its job stores it again."""
    for key, named in parts.items():
        for part in named.values() if key != "calibration" else ():
            yield from named_inputs(part) if key == "engines" else files_of(part)


def _stamps(key: str, named: Mapping[str, Any]) -> Iterator[Any]:
    for name, part in named.items():
        if key == "engines":
            yield name, [[*_stamps(stage, own)] for stage, own in part.items()]
        else:
            yield key, name, _options(part), _part_code(key, name, part)


def _options(part: Implementation) -> Any:
    """The options to hash, with each file's content hash in place of its path."""
    hashes = {str(path): input_hash(path) for path in files_of(part)}

    def replaced(value: Any) -> Any:
        if isinstance(value, list):
            return [*map(replaced, value)]
        return hashes.get(value, value) if isinstance(value, str) else value

    return {option: replaced(value) for option, value in part.model_dump(mode="json").items()}


def _part_code(key: str, name: str, part: Implementation) -> Any:
    if key in _READERS:
        return [*map(_class_code, registry.implementations(_READERS[key]).values())]
    if not name:
        return None
    is_offered = registry.implementations(key).get(name) is type(part)
    return _class_code(type(part)) if is_offered else _never_again()


def _class_code(kind: type) -> Any:
    """Hash the source of a class and its bases.

    A notebook's class can change with any cell, so it gets a value that never matches again.
    """
    hashes = [_foreign_code(base) for base in kind.__mro__]
    return _never_again() if None in hashes else sorted({str(h) for h in hashes} - {""})


def _never_again() -> str:
    return uuid.uuid4().hex


@cache
def _foreign_code(kind: type) -> str | None:
    """Hash the package or file that defines a class: empty for our own, None without a file.

    It is worked out once per class, as an edit takes effect only when the class is made anew.
    """
    top = kind.__module__.partition(".")[0]
    if top in (*_own_packages(), *sys.stdlib_module_names, "pydantic") and top != "__main__":
        return ""
    files = (getattr(sys.modules.get(name), "__file__", None) for name in (top, kind.__module__))
    file = next(filter(None, files), None)
    if not file or top == "__main__" or "<locals>" in kind.__qualname__:
        return None
    return _source_hash(Path(file))


@cache
def _own_packages() -> tuple[str, ...]:
    entries = distribution("diarena").entry_points.select(group="diarena")
    return tuple(sorted({entry.module.partition(".")[0] for entry in entries}))


@cache
def _own_code() -> str:
    """Hash Diarena and its built-in plugins, so that no stored result outlives a correction."""
    specs = filter(None, map(find_spec, _own_packages()))
    return hash_of([_source_hash(Path(spec.origin)) for spec in specs if spec.origin])


def _source_hash(file: Path) -> str:
    hashed = hashlib.sha256()
    for part in sorted(file.parent.rglob("*")) if file.name == "__init__.py" else [file]:
        if part.is_file() and "__pycache__" not in part.parts:
            hashed.update(part.read_bytes())
    return hashed.hexdigest()
