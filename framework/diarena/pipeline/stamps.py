"""Hashes that say whether a stored result still holds."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from diarena.formats.files import content_hash, head
from diarena.pipeline.options import files_of
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.run_result import FORMAT_VERSION


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def input_hash(path: Path) -> str:
    head(path)  # for its messages
    return content_hash(path)


@cache
def _code_hash() -> str:
    """Of Diarena and its plugins, so that no result outlives a correction or an edit."""
    hashed = hashlib.sha256()
    for name in sorted({entry.module.partition(".")[0] for entry in entry_points(group="diarena")}):
        if (spec := find_spec(name)) and spec.origin:
            origin = Path(spec.origin)
            for file in (
                sorted(origin.parent.rglob("*")) if spec.submodule_search_locations else [origin]
            ):
                if file.suffix in (".py", ".npz"):
                    hashed.update(file.read_bytes())
    return hashed.hexdigest()


def settings_stamp(recipe: Recipe, keys: Iterable[str], *more: Any) -> str:
    """Of some parts of a recipe, its seed, the files that they name, and the code."""
    settings, chosen = recipe.to_dict(), recipe.parts()
    keys = [key for key in keys if key in chosen]
    files = [path for key in keys for part in chosen[key].values() for path in files_of(part)]
    return digest(
        [
            FORMAT_VERSION,
            _code_hash(),
            recipe.seed,
            more,
            [settings[key] for key in keys],
            [*map(input_hash, files)],
        ]
    )
