"""The release of a program, from what it prints."""

import re
from pathlib import Path

from diarena import api


def version_in(output: str, pattern: str, executable: Path) -> str:
    """The pattern's group. A program that cannot say it would not search either."""
    if match := re.search(pattern, output):
        return match[1]
    last_line = output.strip().rpartition("\n")[2][-300:]
    raise api.InputError(
        f"{executable} does not print its version, but {last_line!r}. Repair it, or give the "
        "right program as 'path'."
    )
