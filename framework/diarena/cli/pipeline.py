"""`diarena pipeline`."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer


def pipeline(
    file: Annotated[Path, typer.Argument(metavar="FILE.yaml", help="The steps.")],
    restart: Annotated[bool, typer.Option("--restart", help="Run finished steps too.")] = False,
) -> None:
    """Run commands in order, and skip those that are finished and unchanged."""
    from diarena.jobs.pipelines import run_pipeline

    # As an exception, the signal also ends the step that is running.
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        steps = run_pipeline(file, restart=restart)
    finally:
        signal.signal(signal.SIGTERM, before)
    for row in steps.to_dict("records"):
        time = f" in {row['seconds']:.1f} s" if row["status"] == "done" else ""
        print(f"{row['step']}: {row['status']}{time}")
    if codes := steps["exit_code"][steps["status"] == "failed"].tolist():
        raise typer.Exit(2 if codes == [2] else 1)
