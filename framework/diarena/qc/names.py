"""Run names where there is little room."""

from collections.abc import Iterable, Sequence
from itertools import takewhile

_LISTED = 6


def distinct_parts(names: Sequence[str]) -> list[str]:
    """Without what all names start and end with. A number is never split."""
    start = _shared(names)
    end = _shared(name[start:][::-1] for name in names)
    return [name[start : len(name) - end] for name in names]


def _shared(names: Iterable[str]) -> int:
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return len("".join(letters[0] for letters in same).rstrip("0123456789"))


def shortened(names: Sequence[str], limit: int = 16) -> list[str]:
    """Long names lose what all of them share, and then their middle."""
    if len(names) > 1 and max(map(len, names)) > limit:
        names = [part or name for part, name in zip(distinct_parts(names), names, strict=True)]
    half = limit // 2
    return [n if len(n) <= limit else f"{n[: half - 1]}…{n[-half:]}" for n in names]


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more
