"""`diarena plugins`."""

import inspect
import json
import textwrap
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from diarena import registry


def plugins(context: typer.Context) -> None:
    """List the implementations of each stage, and their options."""
    if context.invoked_subcommand:
        return
    from diarena.recipe.recipe import CHOICES, SECTIONS

    for stage in CHOICES:
        print(stage)
        for name, implementation in registry.implementations(stage).items():
            summary = inspect.cleandoc(implementation.__doc__ or "").partition("\n")[0]
            print(f"  {name}: {summary}", *_options(implementation, stage), sep="\n")
    for section, model in SECTIONS.items():
        print(section, *_options(model, section), sep="\n")
    for kind in (
        "recipes",
        "run_readers",
        "library_readers",
        "report_readers",
        "metrics",
        "programs",
    ):
        print(f"{kind}\n  {', '.join(registry.implementations(kind))}")


def _stages() -> list[str]:
    from diarena.recipe.recipe import CHOICES

    return list(CHOICES)


def new(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="Of the folder, package and implementation.")
    ],
    stage: Annotated[
        str,
        typer.Option(
            metavar="STAGE",
            help="Any stage that `diarena plugins` lists, such as fdr or normalisation.",
            autocompletion=_stages,
        ),
    ] = "scoring",
) -> None:
    """Write a working plugin package, with tests and a benchmark suite, into the folder NAME."""
    import diarena

    source = diarena.new_plugin(name, stage=stage)
    print(f"Wrote {name}. Your code goes in {source}. Next:\n")
    print(f"  pip install -e ./{name}\n  diarena plugins check {name}")
    print(f"  diarena benchmark {name}/suite.yaml --out {name}/results")


def check(
    name: Annotated[str, typer.Argument(metavar="NAME", help="An implementation, or a plugin.")],
    stage: Annotated[
        str | None,
        typer.Option(
            metavar="STAGE", help="Only this stage.  [default: all]", autocompletion=_stages
        ),
    ] = None,
    sets: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="STAGE.OPTION=VALUE", help="An option of it; can be repeated."
        ),
    ] = None,
) -> None:
    """Check that an implementation keeps its stage's contract, and time it."""
    from diarena.testing import check_plugin

    table = check_plugin(name, stage=stage, overrides=sets or ())
    for (kind, implementation), rows in table.groupby(["stage", "name"], sort=False):
        print(f"{kind} '{implementation}'")
        for row in rows.itertuples():
            note = f": {row.note}" if row.note else ""
            print(f"  {'ok  ' if row.passed else 'FAIL'}  {row.check}{note}")
    failures, skipped = (~table["passed"]).sum(), table.attrs["skipped"]
    for reason in skipped:
        print(f"Skipped {reason}")
    if failures:
        print(f"{failures} of {len(table)} checks failed.")
        raise typer.Exit(1)
    print(
        f"{len(table)} checks passed; {len(skipped)} skipped." if skipped else "All checks passed."
    )


def default_of(field: Any) -> str:
    """An option's default, as --set would take it."""
    from pydantic_core import to_jsonable_python

    if field.is_required():
        return "..."
    default = to_jsonable_python(field.get_default(call_default_factory=True))
    return default if isinstance(default, str) else json.dumps(default)


def _options(model: Any, key: str) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield f"      {key}.{name}={default_of(field)}"
        if field.description:
            yield textwrap.fill(
                field.description, 100, initial_indent=" " * 10, subsequent_indent=" " * 10
            )
