"""`diarena convert`."""

from pathlib import Path
from typing import Annotated

import typer

from diarena.cli import flags


def convert(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Runs in any format.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for NAME.diarena.")],
    sets: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="input.OPTION=VALUE", help="How runs are read."),
    ] = None,
    threads: flags.Threads = None,
) -> None:
    """Store runs in a form that `diarena search` opens at once."""
    from diarena.workflows.convert import convert as convert_runs

    for row in convert_runs(runs, out, overrides=sets or (), threads=threads).to_dict("records"):
        spectra = f"{row['spectra']:,} spectra in {row['windows']:,} windows"
        content = spectra if row["spectra"] else f"{row['chromatograms']:,} chromatograms"
        print(f"{row['file']}: {content}")
