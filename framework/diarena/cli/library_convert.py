"""`diarena library convert`."""

from pathlib import Path
from typing import Annotated

import typer

from diarena.cli import flags


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A library in any format.")],
    target: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="Ends in .tsv, .tsv.gz, .TraML, .pqp, .parquet, .blib or .diarena."
        ),
    ],
    format: Annotated[
        str | None,
        typer.Option(
            help="tsv, traml, pqp, parquet, blib or diarena, whatever OUT ends in.",
            autocompletion=lambda: ["tsv", "traml", "pqp", "parquet", "blib", "diarena"],
        ),
    ] = None,
    min_fragments: Annotated[
        int, typer.Option(min=1, help="Drop precursors that have fewer fragments.")
    ] = 1,
    max_fragments: Annotated[
        int | None, typer.Option(min=1, help="Keep this many of each precursor's tallest.")
    ] = None,
    sets: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="library.OPTION=VALUE", help="How the library is read."),
    ] = None,
    threads: flags.Threads = None,
) -> None:
    """Write a library as OpenSWATH text, TraML, PQP or our fast form."""
    from diarena.workflows.library_conversion import convert_library

    convert_library(
        source,
        target,
        format=format,
        min_fragments=min_fragments,
        max_fragments=max_fragments,
        overrides=sets or (),
        threads=threads,
    )
