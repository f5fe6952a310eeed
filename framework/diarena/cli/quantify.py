"""`diarena quantify`."""

from pathlib import Path
from typing import Annotated

import typer

from diarena.cli import flags


def quantify(
    report: Annotated[
        Path, typer.Argument(metavar="REPORT", help="A report of Diarena or of another program.")
    ],
    out: flags.Out,
    fasta: flags.Fasta = None,
    recipe: flags.RecipeName = None,
    sets: flags.Sets = None,
    qvalue: flags.QValue = None,
    threads: flags.Threads = None,
    design: flags.Design = None,
) -> None:
    """Normalise a report, and compute protein quantities and matrices."""
    from diarena.workflows import quantify as workflow

    result = workflow.quantify(
        report,
        out=out,
        fasta=fasta or (),
        design=design,
        recipe=recipe,
        overrides=sets or (),
        qvalue=qvalue,
        threads=threads,
    )
    print(f"Quantified {len(result.runs):,} runs. The report is {result.folder / 'report.tsv'}")
