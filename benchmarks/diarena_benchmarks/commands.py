"""The commands of this plugin. Every command loads this, so it stays light."""

from pathlib import Path
from typing import Annotated

import typer

_Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
_Threads = Annotated[int | None, typer.Option(metavar="N", help="Threads.  [default: all cores]")]


def demo(out: _Out = Path("diarena-demo"), threads: _Threads = None) -> None:
    """Simulate a small run, search it, and compare the result with the truth."""
    from . import demonstration

    print(demonstration.as_text(demonstration.demo(out, threads=threads)))
    print(f"\nThe report is {out / 'report.tsv'}; the simulated files are in {out / 'simulated'}")


def _shipped_suites() -> list[str]:
    from .suite.reading import shipped_suites

    return list(shipped_suites())


def benchmark(
    suite: Annotated[
        str,
        typer.Argument(
            metavar="SUITE",
            help="A YAML file, or a shipped suite such as quick.",
            autocompletion=_shipped_suites,
        ),
    ],
    out: _Out,
    threads: _Threads = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS|local:N", help="Spread cells over Dask workers.")
    ] = None,
    timed: Annotated[
        bool | None,
        typer.Option(
            "--timed/--untimed",
            help="Search in fresh processes after a warm-up, to measure time and memory.  "
            "[default: as the suite says]",
        ),
    ] = None,
) -> None:
    """Compare methods on the same data, and test whether their FDR is true."""
    from . import runner
    from .report.ranking import as_text

    result = runner.benchmark(suite, out=out, threads=threads, cluster=cluster, timed=timed)
    print(as_text(result))
    print(f"The results are {out / 'results.tsv'} and {out / 'report.html'}")
    if result.failed:
        raise typer.Exit(1)


def list_data() -> None:
    """List the public data sets, each with its size, licence and citation."""
    from .public.catalogue import catalogue

    for name, data in catalogue().items():
        facts = {
            "size": data.size,
            "licence": data.licence,
            "cite": data.citation,
            "page": data.page,
        }
        if data.by_hand:
            facts["note"] = f"to be downloaded by hand, since {data.by_hand}"
        print(
            f"{name}: {data.title}", *(f"  {key:9}{text}" for key, text in facts.items()), sep="\n"
        )
    print("\nRun 'diarena data fetch NAME', and then 'diarena benchmark NAME --out DIR'.")


def fetch_data(
    suite: Annotated[
        str,
        typer.Argument(
            metavar="NAME|SUITE.yaml", help="A public data set, or a suite whose files are URLs."
        ),
    ],
) -> None:
    """Download a suite's files into the user's cache, which DIARENA_CACHE moves."""
    import shlex

    from .public.fetching import fetch

    print("\n".join(map(str, fetch(suite))) or "The suite names no file to download.")
    print(f"\nNext: diarena benchmark {shlex.quote(suite)} --out DIR")


def entrap(
    library: Annotated[Path, typer.Argument(metavar="LIBRARY", help="The sample's library.")],
    out: Annotated[
        Path, typer.Argument(metavar="OUT", help="The library to write, such as out.tsv.")
    ],
    foreign: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A library of an absent species.  [default: shuffles]"),
    ] = None,
    fasta: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="The sample's proteome, or contaminants; can be repeated."
        ),
    ] = None,
    fragments: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Fragments per precursor.  [default: 6 with --foreign, else all]"
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the shuffles.")] = 0,
    threads: _Threads = None,
) -> None:
    """Add entrapments to a library: those of a foreign species, or a shuffle of each target."""
    from .entrapment import merging

    table = merging.entrap(
        library,
        out,
        foreign=foreign,
        fasta=fasta or (),
        fragments=fragments,
        seed=seed,
        threads=threads,
    )
    (row,) = table.to_dict("records")
    if foreign:
        print(
            f"Of {row['foreign_given']:,} foreign precursors, {row['foreign_shared']:,} may be in "
            "the sample too, and are left out."
        )
    print(
        f"{out} has {row['targets']:,} of the {row['targets_given']:,} targets, and "
        f"{row['entrapments']:,} entrapments: r = {row['r']:.4g}.\n"
        f"In a suite, write 'entrapment: {merging.MARKER}'."
    )
