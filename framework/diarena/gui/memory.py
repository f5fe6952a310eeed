"""The forms and steps of a start folder. A browser would keep them by port, which changes."""

import hashlib
import json
import os
import threading
from pathlib import Path
from typing import Any

from diarena.formats.files import write_text
from diarena.store.user_cache import cache_folder
from diarena.version import __version__

_writing = threading.Lock()


def recalled() -> dict[str, Any]:
    try:
        content = json.loads(_file().read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def remember(values: dict[str, Any]) -> None:
    with _writing:
        write_text(_file(), json.dumps(recalled() | values))


def _file() -> Path:
    """Relative paths mean something else in another folder, so each has its own memory."""
    key = hashlib.sha256(os.fsencode(f"{__version__} {Path.cwd()}")).hexdigest()[:16]
    return cache_folder() / "gui" / f"{key}.json"
