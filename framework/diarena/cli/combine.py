"""`diarena combine`."""

from pathlib import Path
from typing import Annotated

import typer

from diarena import registry
from diarena.cli import flags


def combine(
    results: Annotated[
        list[Path],
        typer.Argument(metavar="RESULT...", help="Result folders, or reports of other programs."),
    ],
    out: flags.Out,
    combiner: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="joint, budget, union or intersection.  [default: auto]",
            autocompletion=lambda: list(registry.implementations("combiner")),
        ),
    ] = None,
    fasta: flags.Fasta = None,
    entrapment: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Part of the name of proteins that no sample holds."),
    ] = None,
    recipe: flags.RecipeName = None,
    sets: flags.Sets = None,
    qvalue: flags.QValue = None,
    report_decoys: Annotated[
        bool, typer.Option("--report-decoys", help="Report shared decoys too.")
    ] = False,
    seed: flags.Seed = None,
    threads: flags.Threads = None,
) -> None:
    """Combine the results of several engines into one list whose FDR holds."""
    from diarena.workflows import combine as workflow

    result = workflow.combine(
        results,
        out=out,
        combiner=combiner,
        fasta=fasta or (),
        entrapment=entrapment,
        recipe=recipe,
        overrides=sets or (),
        qvalue=qvalue,
        report_decoys=report_decoys or None,
        seed=seed,
        threads=threads,
    )
    about = result.provenance["consensus"]
    for title, counts in (
        ("Precursors at 1% FDR", {**about["engines"], "combined": about["lists"]["combined"]}),
        ("Classes", about["classes"]),
    ):
        print(f"{title}: " + "; ".join(f"{name} {count:,}" for name, count in counts.items()))
    print(
        f"The report is {result.folder / 'report.tsv'}; consensus.html beside it shows the classes."
    )
