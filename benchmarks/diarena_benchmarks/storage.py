"""Small versioned records, and the keys under which work is kept."""

import hashlib
import json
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
    """Hashes of files, each worked out once."""

    def __init__(self) -> None:
        self._known: dict[Path, str] = {}

    def file(self, path: Path) -> str:
        if path not in self._known:
            self._known[path] = api.content_hash(path)
        return self._known[path]
