"""What the page and the server tell each other about forms."""

from dataclasses import dataclass, field
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from diarena.recipe.options import alternatives

Kind = Literal["text", "number", "bool", "choice", "several", "range", "lines", "path", "paths"]


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    kind: Kind
    help: str = ""
    value: Any = None
    placeholder: str = ""
    choices: dict[str, str] = field(default_factory=dict)  # each with what it does
    names: tuple[str, ...] = ()  # offered in a field that takes other texts too
    optional: bool = False  # whether leaving it empty sets it to null
    output: bool = False  # a path that need not exist
    changed: bool = False  # from the recipe's value
    featured: bool = False  # shown without opening its group


@dataclass(frozen=True)
class Group:
    """A stage with its choice of implementation, or a section of the recipe."""

    key: str
    label: str
    choice: Field | None
    fields: list[Field]


class Form(BaseModel):
    """What the user has filled in."""

    command: str
    values: dict[str, str | bool | list[str]] = {}  # by the command's parameter
    sets: dict[str, str] = {}  # of a search, as for --set
    extra: str = ""


@dataclass
class Plan:
    """What a form comes to. Faults are by the key of the field that shows them."""

    commands: list[list[str]] = field(default_factory=list)
    folder: str = ""
    recipe: str = ""  # of a search: what `groups` were made from
    groups: list[Group] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)  # shown once the user tries to run
    absent: dict[str, str] = field(default_factory=dict)  # files; an earlier step may make them
    doubts: dict[str, str] = field(default_factory=dict)  # valid, but probably not what was meant
    sets: dict[str, str] = field(default_factory=dict)  # of a search: the form's, each at its field
    unused: list[str] = field(default_factory=list)  # those of `sets` that have no field now
    labels: dict[str, str] = field(default_factory=dict)  # of the fields, by flag or option


def label_of(name: str) -> str:
    spelt = {"mz": "m/z", "qvalue": "q-value", "q": "q", "pi0": "pi0", "swissprot": "Swiss-Prot"}
    short = {"rt", "fdr", "ms1", "ms2", "lc", "pep", "sd", "fasta", "pdf", "faims", "gb", "qc"}
    words = name.replace("q_value", "qvalue").replace("-", "_").split("_")
    text = " ".join(word.upper() if word in short else spelt.get(word, word) for word in words)
    return text if text.startswith(("m/z", "q-", "pi0")) else text[:1].upper() + text[1:]


def kind_of(annotation: Any) -> Kind:
    """Whatever has no control of its own is typed as for --set."""
    only, *others = [one for one in alternatives(annotation) if one is not NoneType] or [str]
    origin, parts = get_origin(only), get_args(only)
    if others:
        return "path" if Path in (only, *others) else "text"
    if origin is Literal:
        return "choice"
    if origin is tuple and parts in ((int, int), (float, float)):
        return "range"
    if origin is list or (origin is tuple and parts[-1:] == (...,)):
        items: dict[Kind, Kind] = {"path": "paths", "text": "lines", "number": "lines"}
        return items.get(kind_of(parts[0]), "text")
    simple: dict[Any, Kind] = {bool: "bool", int: "number", float: "number", Path: "path"}
    return simple.get(only, "text")
