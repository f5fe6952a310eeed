"""Small versioned records, and the keys under which work is kept."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from diarena import api

FORMAT_VERSION = 1


def write_record(path: Path, content: Mapping[str, Any], files: Iterable[Path] = ()) -> None:
    """With a checksum of itself, and of the `files` beside or below it that it vouches for."""
    record = {"format_version": FORMAT_VERSION, **content}
    if hashes := {f.relative_to(path.parent).as_posix(): api.content_hash(f) for f in files}:
        record["sha256"] = hashes
    record["checksum"] = key_of(json.loads(json.dumps(record)))
    with api.atomic(path) as partial:
        partial.write_text(json.dumps(record, indent=1), encoding="utf-8")


def read_record(path: Path) -> dict[str, Any] | None:
    """None if it is of another version, or if it or one of its files is missing or damaged."""
    try:
        record = json.loads(path.read_bytes())
        checksum = record.pop("checksum", None)  # the first release wrote none
        if record["format_version"] != FORMAT_VERSION or checksum not in (None, key_of(record)):
            return None
        hashes = record.pop("sha256", {})
        is_whole = all(api.content_hash(path.parent / name) == hashes[name] for name in hashes)
        return record if is_whole else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def key_of(*content: Any) -> str:
    text = json.dumps([FORMAT_VERSION, content], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def file_name(name: str) -> str:
    """One that every system allows, and that differs for names that differ."""
    plain = re.sub(r"[^a-z0-9_-]+", "-", name.lower())[:60]
    return plain if plain == name else f"{plain.strip('-')}-{key_of(name)[:6]}"


class Hashes:
    """Hashes of files, each worked out once."""

    def __init__(self) -> None:
        self._known: dict[Path, str] = {}

    def file(self, path: Path) -> str:
        if path not in self._known:
            self._known[path] = api.content_hash(path)
        return self._known[path]
