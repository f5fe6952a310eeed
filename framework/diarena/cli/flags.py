"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

Out: TypeAlias = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
RecipeName: TypeAlias = Annotated[
    str | None,
    typer.Option(
        "--recipe", metavar="NAME|FILE", help="A recipe; `diarena plugins` lists the names."
    ),
]
Sets: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="STAGE=NAME|STAGE.OPTION=VALUE", help="Change the recipe; can be repeated."
    ),
]
Fasta: TypeAlias = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Protein sequences; can be repeated.")
]
Design: TypeAlias = Annotated[
    Path | None,
    typer.Option(
        metavar="TABLE",
        help="The study's design: SDRF, or a table with Run and any of Condition, Sample and "
        "Fraction.",
    ),
]
QValue: TypeAlias = Annotated[
    float | None, typer.Option(metavar="Q", help="The highest q-value to report.  [default: 0.01]")
]
Threads: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", help="Threads.  [default: all cores]")
]
Seed: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", help="Fixes all that is random.  [default: 0]")
]
Cluster: TypeAlias = Annotated[
    str | None, typer.Option(metavar="ADDRESS|local:N", help="Spread the work over Dask workers.")
]
