"""The command `diarena rescore`."""

from pathlib import Path
from typing import Annotated

import typer

from diarena.cli import flags


def rescore(
    table: Annotated[Path, typer.Argument(help="An mProphet-style table or an .osw file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for scored.tsv.")],
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="STAGE=NAME | STAGE.OPTION=VALUE",
            help="Change classification or fdr, as in classification.learner=rbf-svm.",
        ),
    ] = None,
    recipe: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="Take both stages from a recipe, not pyprophet."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Seeds all that is random.")] = None,
    threads: flags.Threads = None,
) -> None:
    """Give another program's peak groups scores and q-values."""
    import diarena

    scored = diarena.rescore(
        table, out, recipe=recipe, overrides=overrides or (), seed=seed, threads=threads
    )
    best = scored[(scored["peak_group_rank"] == 1) & (scored["decoy"] == 0)]
    typer.echo(
        f"{(best['q_value'] <= 0.01).sum():,} of {len(best):,} target groups at q <= 0.01. "
        f"Results: {out / 'scored.tsv'}"
    )
