"""Hashes that say whether a stored result still holds."""

import hashlib
import json
from collections.abc import Iterable
from importlib.metadata import entry_points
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


def settings_stamp(recipe: Recipe, keys: Iterable[str], *more: Any) -> str:
    """Of some parts of a recipe, its seed, the files that they name, and the code that runs them."""
    settings, chosen = recipe.to_dict(), recipe.parts()
    keys = [key for key in keys if key in chosen]
    files = [path for key in keys for part in chosen[key].values() for path in files_of(part)]
    code = {e.dist.name: e.dist.version for e in entry_points(group="diarena") if e.dist}
    return digest(
        [
            FORMAT_VERSION,
            code,
            recipe.seed,
            more,
            [settings[key] for key in keys],
            [*map(input_hash, files)],
        ]
    )
