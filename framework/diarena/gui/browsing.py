"""Folders, for the file picker. A browser's own picker would hide the paths."""

import os
import re
import string
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from diarena.errors import InputError
from diarena.gui.paths import absolute, exists, short


def listing(text: str, nearest: bool = False) -> dict[str, Any]:
    """The folder's entries; or, if `nearest`, those of the closest folder above that exists."""
    folder = Path(os.path.normpath(absolute(text)))
    if nearest:
        folders = (place for place in (folder, *folder.parents) if exists(place) and place.is_dir())
        folder = next(folders, Path.cwd())
    try:
        found = [entry for entry in folder.iterdir() if not entry.name.startswith(".")]
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{folder}: cannot be opened ({cause}). Choose another folder.") from None
    entries = sorted(map(_entry, found), key=lambda e: (not e["folder"], _natural(e["name"])))
    places = {"Start folder": Path.cwd(), "Home": Path.home()}
    if sys.platform == "win32":
        drives = {f"{letter}:": Path(f"{letter}:\\") for letter in string.ascii_uppercase}
        places |= {name: drive for name, drive in drives.items() if exists(drive)}
    return {
        "folder": str(folder),
        "path": short(folder),
        "parent": str(folder.parent),
        "separator": os.sep,
        "entries": entries,
        "places": {name: str(place) for name, place in places.items()},
    }


def _entry(path: Path) -> dict[str, Any]:
    entry = {"name": path.name, "path": short(path), "folder": False, "size": None}
    with suppress(OSError):  # a broken link is still listed
        entry |= {"folder": True} if path.is_dir() else {"size": path.stat().st_size}
    return entry


def _natural(name: str) -> list[str]:
    """run2 goes before run10."""
    return [p.zfill(20) if p.isdecimal() else p for p in re.split(r"(\d+)", name.casefold())]
