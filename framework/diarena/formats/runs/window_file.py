"""A user's list of isolation windows."""

import re
from pathlib import Path

from diarena.errors import InputError
from diarena.formats.runs.isolation import MAX_MZ
from diarena.formats.table_layout import header_key
from diarena.formats.tables import Column, read_table, table_headers
from diarena.formats.text import numbered_lines

_SPELLINGS = {
    "start": ("start", "low", "lower", "start m/z", "lower_offset", "min", "from", "begin"),
    "end": ("end", "high", "upper", "end m/z", "upper_offset", "max", "to", "stop"),
    "centre": ("centre", "center", "center m/z", "target", "m/z", "center mass (m/z)"),
    "width": ("width", "isolation width", "isolation window (m/z)"),
}
_PAIR = re.compile(r"(\d+(?:\.\d*)?)(?:\s*[,;]\s*|\s+)(\d+(?:\.\d*)?)")
_FORMAT = "Give one window a line, in the columns start and end, or centre and width."


def read_windows(path: Path) -> list[tuple[float, float]]:
    """The start and end m/z of each window, in the file's order."""
    words = [word for spellings in _SPELLINGS.values() for word in spellings]
    keys = set(map(header_key, table_headers(path, words)))
    named = {name for name in _SPELLINGS if keys & set(map(header_key, _SPELLINGS[name]))}
    for names in ({"start", "end"}, {"centre", "width"}):
        if names <= named:
            table = read_table(path, {name: Column(_SPELLINGS[name], "number") for name in names})
            if "centre" in names:
                half = table["width"] / 2
                table = table.assign(start=table["centre"] - half, end=table["centre"] + half)
            windows = list(zip(table["start"].tolist(), table["end"].tolist(), strict=True))
            break
    else:
        windows = _bare_pairs(path)
    if not windows:
        raise InputError(f"{path}: it lists no isolation windows. {_FORMAT}")
    for row, (start, end) in enumerate(windows, 1):
        if not 0 <= start < end <= MAX_MZ:
            raise InputError(f"{path}, window {row}: {start:g} to {end:g} is no window. {_FORMAT}")
    return windows


def _bare_pairs(path: Path) -> list[tuple[float, float]]:
    """Two numbers a line, under any header or none, as OpenSWATH takes them."""
    windows = []
    for number, line in numbered_lines(path):
        if pair := _PAIR.fullmatch(line.strip()):
            windows.append((float(pair[1]), float(pair[2])))
        elif line.strip() and (windows or line.strip()[0].isdigit()):
            raise InputError(f"{path}, line {number}: this is not two m/z values. {_FORMAT}")
    return windows
