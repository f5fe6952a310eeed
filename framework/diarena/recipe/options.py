"""Turning what users write into an implementation with checked options."""

from collections.abc import Mapping
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from diarena.errors import InputError, suggestion

M = TypeVar("M", bound=BaseModel)


def build_options(
    model: type[M], options: Mapping[str, Any], label: str, folder: Path = Path()
) -> M:
    """Make an implementation from the options that a user wrote, or raise InputError.

    Parameters
    ----------
    model
        A class whose fields are options.
    options
        The values by name, which may still be text.
    label
        Starts the message of an error.
    folder
        Where relative paths start from.

    Returns
    -------
    Implementation
        An instance of `model`.

    Examples
    --------
    >>> api.build_options(api.Digest, {"missed_cleavages": "2"}, "digest").missed_cleavages
    2
    """
    values = {}
    for name, value in options.items():
        if name not in model.model_fields:
            raise InputError(
                f"{label} has no option '{name}'. " + suggestion(name, model.model_fields)
            )
        values[name] = _fitted(value, model.model_fields[name].annotation, folder)
    try:
        return model.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        reason = fault["msg"].removeprefix("Value error, ").rstrip(".")
        if not fault["loc"]:
            raise InputError(f"{label}: {reason}.") from None
        option, *within = fault["loc"]
        if fault["type"] == "missing":
            if not within:
                raise InputError(f"{label} needs the option '{option}'. Set it.") from None
            part = within[-1]
            reason = f"It lacks '{part}'. Add that"
            if isinstance(part, int):
                reason = f"It lacks value {part + 1}. Give them all, as in 2,2 for a range of one"
        raise InputError(
            f"{label}: option '{option}' cannot be {fault['input']!r}. {reason}."
        ) from None


def alternatives(annotation: Any) -> list[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [inner for part in get_args(annotation) for inner in alternatives(part)]
    return [annotation]


def _fitted(value: Any, annotation: Any, folder: Path) -> Any:
    """Make paths absolute, text with commas a list, and a number text, where only that will do."""
    kinds = [kind for kind in alternatives(annotation) if kind is not type(None)]
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A number from YAML knows its spelling, which a name such as 001 needs.
        is_name = kinds and all(kind in (str, Path) for kind in kinds)
        value = str(value) if is_name else value.real
    if isinstance(value, Mapping) and [get_origin(kind) for kind in kinds] == [dict]:
        inner = (*get_args(kinds[0]), Any, Any)[1]
        return {key: _fitted(item, inner, folder) for key, item in value.items()}
    if isinstance(value, str | Path) and Path in kinds:
        return (folder / Path(value).expanduser()).absolute()
    if kinds and all(get_origin(kind) in (tuple, list) for kind in kinds):
        if isinstance(value, str):
            value = [part.strip() for part in value.split(",") if part.strip()]
        if isinstance(value, list | tuple):
            return [_fitted(item, get_args(kinds[0])[0], folder) for item in value]
    return value


def files_of(model: BaseModel) -> list[Path]:
    """The files that options name."""
    values = [item for _, v in model for item in (v if isinstance(v, tuple | list) else [v])]
    return [value for value in values if isinstance(value, Path)]
