"""`diarena search`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from diarena.cli import flags

if TYPE_CHECKING:
    from diarena.store.result import Result


def search(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="DIA runs, such as mzML files.")
    ],
    out: flags.Out,
    library: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A spectral library.")
    ] = None,
    fasta: flags.Fasta = None,
    entrap: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|shuffled",
            help="Measure the FDP with entrapments from a FASTA file or library of a species that "
            "the sample lacks. 'shuffled' needs no file, and is the weaker test.",
        ),
    ] = None,
    design: flags.Design = None,
    recipe: flags.RecipeName = None,
    sets: flags.Sets = None,
    qvalue: flags.QValue = None,
    report_decoys: Annotated[
        bool, typer.Option("--report-decoys", help="Report decoys too.")
    ] = False,
    second_pass: Annotated[
        bool | None,
        typer.Option(
            "--second-pass/--no-second-pass",
            help="Search again, with what all runs have shown. hybrid does so for 3 or more runs.",
        ),
    ] = None,
    pdf: Annotated[bool, typer.Option("--pdf", help="Write the QC page as qc.pdf too.")] = False,
    threads: flags.Threads = None,
    seed: flags.Seed = None,
    cluster: flags.Cluster = None,
) -> None:
    """Find and quantify peptides in DIA runs."""
    import diarena

    result = diarena.search(
        runs,
        out=out,
        library=library,
        fasta=fasta or (),
        entrap=entrap,
        design=design,
        recipe=recipe,
        overrides=[*(sets or ()), *(["qc.pdf=true"] if pdf else [])],
        qvalue=qvalue,
        report_decoys=report_decoys or None,
        second_pass=second_pass,
        seed=seed,
        threads=threads,
        cluster=cluster,
    )
    print_summary(result)


def print_summary(result: "Result") -> None:
    """Ends the program with exit code 1 if a run failed."""
    for name, count in zip(result.runs, result.stats["Precursors.Identified"], strict=True):
        run = result.run(name, [])
        settings = f"; {run.calibration.summary()}" if run.calibration else ""
        print(f"{name}: {count:,} precursors at 1% FDR{settings}")
    for line in result.provenance.get("entrapment", {}).get("verdict", ()):
        print(line)
    for name, cause in result.failed.items():
        print(f"{name}: FAILED. {cause}")
    print(f"Done in {result.provenance['seconds']:.1f} s. Report: {result.folder / 'report.tsv'}")
    if result.failed:
        raise typer.Exit(1)
