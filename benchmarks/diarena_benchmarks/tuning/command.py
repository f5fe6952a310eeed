"""`diarena tune`. Every command loads this, so it stays light."""

from pathlib import Path
from typing import Annotated

import typer


def tune(
    suite: Annotated[str, typer.Argument(metavar="SUITE", help="A YAML file with a part 'tune'.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the recipe and report.")],
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Threads.  [default: all cores]")
    ] = None,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS|local:N", help="Spread each trial over Dask workers."),
    ] = None,
) -> None:
    """Search a recipe's options for depth, and test the best on data that it was not tuned on."""
    from . import job

    print(job.tune(suite, out=out, threads=threads, cluster=cluster).summary)
    print(f"The results are {out / 'recipe.yaml'} and {out / 'report.html'}")
