"""`diarena plugins`."""

import inspect
import json
import textwrap
from collections.abc import Iterator
from typing import Any

import typer

from diarena import registry


def plugins(context: typer.Context) -> None:
    """List the implementations of each stage, and their options."""
    if context.invoked_subcommand:
        return
    from diarena.pipeline.recipe import CHOICES, SECTIONS

    for stage in CHOICES:
        print(stage)
        for name, implementation in registry.implementations(stage).items():
            summary = inspect.cleandoc(implementation.__doc__ or "").partition("\n")[0]
            print(f"  {name}: {summary}", *_options(implementation, stage), sep="\n")
    for section, model in SECTIONS.items():
        print(section, *_options(model, section), sep="\n")
    for kind in ("recipes", "run_readers", "library_readers"):
        print(f"{kind}\n  {', '.join(registry.implementations(kind))}")


def _options(model: Any, key: str) -> Iterator[str]:
    from pydantic_core import to_jsonable_python

    for name, field in model.model_fields.items():
        default = (
            "..."
            if field.is_required()
            else to_jsonable_python(field.get_default(call_default_factory=True))
        )
        yield f"      {key}.{name}={default if isinstance(default, str) else json.dumps(default)}"
        if field.description:
            yield textwrap.fill(
                field.description, 100, initial_indent=" " * 10, subsequent_indent=" " * 10
            )
