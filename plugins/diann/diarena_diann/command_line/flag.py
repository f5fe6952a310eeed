"""What there is to know of one flag."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Scope: TypeAlias = Literal[
    "any", "convert", "search", "fragments", "digest", "prediction", "export", "results"
]
Status: TypeAlias = Literal["implemented", "needless", "warned", "refused"]


@dataclass(frozen=True)
class Flag:
    value: str
    """What follows it: nothing, N (a whole number), X (a number), [X] (optional), or a text."""
    effect: str = ""
    option: str = ""
    """The recipe option that takes its value."""
    sets: Mapping[str, Any] = field(default_factory=dict)
    scope: Scope = "any"
    """The part of the work that it bears on; without that part, it is logged as needless."""
    status: Status = "implemented"
