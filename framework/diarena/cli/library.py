"""`diarena library predict`, `from-results` and `decoys`."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from diarena.cli import flags

_Out: TypeAlias = Annotated[
    Path,
    typer.Argument(
        metavar="OUT", help="The library to write: .tsv, .parquet, .blib, .diarena, .traml or .pqp."
    ),
]


def predict(
    source: Annotated[
        list[Path], typer.Argument(metavar="FASTA|LIBRARY", help="FASTA files, or one library.")
    ],
    out: _Out,
    recipe: flags.RecipeName = None,
    sets: flags.Sets = None,
    prosit: Annotated[
        bool, typer.Option("--prosit", help="Write the CSV that Prosit takes instead.")
    ] = False,
    threads: flags.Threads = None,
) -> None:
    """Predict a library from proteins, or replace a library's spectra and RTs."""
    import diarena

    diarena.predict_library(
        source, out, recipe=recipe, overrides=sets or (), prosit=prosit, threads=threads
    )


def from_results(
    result: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    out: _Out,
    qvalue: Annotated[float, typer.Option(metavar="Q", help="The highest global q-value.")] = 0.01,
    measured_rt: Annotated[
        bool,
        typer.Option(
            "--measured-rt", help="RTs in minutes, and not on the searched library's scale."
        ),
    ] = False,
    restrict_fragments: Annotated[
        bool,
        typer.Option(
            "--restrict-fragments",
            help="Keep the spectra, and mark the fragments not used for quantities.",
        ),
    ] = False,
    threads: flags.Threads = None,
) -> None:
    """Make a library of the precursors that a search found."""
    import diarena

    diarena.library_from_results(
        result,
        out,
        qvalue=qvalue,
        measured_rt=measured_rt,
        restrict_fragments=restrict_fragments,
        threads=threads,
    )


def decoys(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A library in any format.")],
    out: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="The library to write: .tsv, .parquet, .diarena, .traml or .pqp."
        ),
    ],
    all_decoys: Annotated[
        bool, typer.Option("--all-decoys", help="All that the recipe makes, not one per target.")
    ] = False,
    recipe: flags.RecipeName = None,
    sets: flags.Sets = None,
    threads: flags.Threads = None,
) -> None:
    """Write a library with our decoys, for another program to search."""
    import diarena

    diarena.add_decoys(
        source, out, all_decoys=all_decoys, recipe=recipe, overrides=sets or (), threads=threads
    )
