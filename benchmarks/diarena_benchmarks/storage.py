"""Small versioned records, and the keys under which work is kept."""

import hashlib
import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from diarena import api

FORMAT_VERSION = 1


def write_record(path: Path, content: Mapping[str, Any]) -> None:
    with api.atomic(path) as partial:
        text = json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1)
        partial.write_text(text, encoding="utf-8")


def read_record(path: Path) -> dict[str, Any] | None:
    """None if it is missing, damaged or of another version."""
    try:
        record = json.loads(path.read_bytes())
        return record if record["format_version"] == FORMAT_VERSION else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def key_of(*content: Any) -> str:
    text = json.dumps([FORMAT_VERSION, content], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Hashes:
    """Hashes of files and of code, each worked out once."""

    def __init__(self) -> None:
        self._known: dict[Path | str, str] = {}

    def file(self, path: Path) -> str:
        if path not in self._known:
            self._known[path] = api.content_hash(path)
        return self._known[path]

    def code(self, module: str) -> str:
        """Of a module, or of all in a package: whoever edits a plugin must not get old results."""
        if module not in self._known:
            source = Path(getattr(sys.modules.get(module), "__file__", None) or "")
            files = source.parent.rglob("*") if source.name == "__init__.py" else [source]
            kept = sorted(f for f in files if f.is_file() and "__pycache__" not in f.parts)
            self._known[module] = key_of(*map(api.content_hash, kept))
        return self._known[module]
