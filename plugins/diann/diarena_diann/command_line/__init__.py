"""`diarena diann`: a DIA-NN command line. Every `--help` loads this module, so it is light."""

import inspect
from collections.abc import Sequence
from typing import Annotated

import typer

from diarena_diann.command_line.flags import overview


def diann(
    flags: Annotated[
        list[str] | None,
        typer.Argument(metavar="FLAG...", help="As in --f a.mzML --lib lib.tsv --out report.tsv"),
    ] = None,
) -> None:
    """Run a DIA-NN command line, and write the outputs under DIA-NN's names.

    Each flag is carried out, logged as needless, warned of, or refused with the alternative.
    docs/diann-flags.md describes them.
    """
    from diarena_diann.command_line.job import Job
    from diarena_diann.command_line.tasks import carry_out

    if failed := carry_out(Job(flags or [])):
        for name, cause in failed.items():
            print(f"{name}: FAILED. {cause}")
        raise typer.Exit(1)


def _check_arguments(arguments: Sequence[str]) -> None:
    """For a pipeline, before its first step: so files need not exist yet."""
    from diarena_diann.command_line.parsing import parse

    parse(arguments)


diann.__doc__ = f"{inspect.cleandoc(diann.__doc__ or '')}\n\n{overview()}"
vars(diann).update(
    context_settings={"ignore_unknown_options": True}, check_arguments=_check_arguments
)
