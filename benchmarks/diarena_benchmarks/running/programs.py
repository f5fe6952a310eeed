"""The search of one cell by an outside program, through its adapter."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from diarena import api


def search_with(
    program: api.Program,
    job: dict[str, Any],
    folder: Path,
    threads: int,
    run_timed: Callable[..., dict[str, float]],
) -> tuple[Path, dict[str, float]]:
    """The report, and the cost of the program's own commands: our conversions do not count."""
    cost = {"seconds": 0.0}

    def execute(*command: object, environment: dict[str, str] | None = None) -> None:
        step = run_timed([*map(str, command)], folder, environment)
        cost["seconds"] += step["seconds"]
        if "peak_memory_mb" in step:
            cost["peak_memory_mb"] = max(cost.get("peak_memory_mb", 0), step["peak_memory_mb"])

    library = api.read_library(job["library"])
    targets = library.take(~library.precursors["decoy"].to_numpy())
    runs = [*map(Path, job["runs"])]
    report = program.search(api.ProgramJob(runs, targets, folder, threads, job["seed"], execute))
    if not report.exists():
        raise api.InputError(f"The program wrote no {report.name}. Look for the cause above.")
    return report, cost
