"""The search of one cell. As a program, it takes the cell's folder, and warms up first."""

import logging
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from diarena import api

from ..simulation import Design, simulate
from ..storage import read_record, write_record
from .calls import calls_of_result

# Just enough hits for every learner to be fitted, and so for all code to be loaded.
_WARM_UP = Design(
    precursors=700, absent=0, interference=0.2, minutes=1.5, windows=4, noise=30, signal=500
)


def search_cell(
    folder: Path, job: dict[str, Any], recipe: api.Recipe
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The calls, and what they cost."""
    if job["calibration"]:
        held = {"use": "stored", "path": job["calibration"]}
        recipe = api.Recipe.load(recipe, {"calibration": held})
    result = api.search(
        job["runs"],
        out=folder / "result",
        library=job["library"],
        fasta=job["fasta"] or (),
        recipe=recipe,
        threads=job["threads"],
    )
    if result.failed:
        raise api.InputError(" ".join(f"Run {run}: {why}" for run, why in result.failed.items()))
    return calls_of_result(result), _cost(result.provenance)


def _cost(provenance: dict[str, Any]) -> dict[str, Any]:
    stages: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for part in (provenance, *provenance["runs"].values()):
        for name, cost in part["stages"].items():
            total = stages[name]
            total["seconds"] += cost["seconds"]
            total["peak_memory_mb"] = max(total["peak_memory_mb"], cost["peak_memory_mb"])
    return {key: provenance[key] for key in ("seconds", "peak_memory_mb")} | {"stages": stages}


def _warm_up(job: dict[str, Any], recipe: api.Recipe) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        made = simulate(_WARM_UP, folder)
        source: Any = {"library": made.library} if job["library"] else {"fasta": made.fasta}
        try:
            api.search(
                made.runs, out=Path(folder, "out"), recipe=recipe, threads=job["threads"], **source
            )
        except api.InputError as error:  # as with a recipe that names files of the real runs
            print(f"The warm-up stopped early, so the times may include compiling: {error}")


def main(folder: Path) -> None:
    job, recipe = read_record(folder / "job.json"), api.Recipe.load(folder / "recipe.yaml")
    assert job is not None
    api.log.addHandler(quiet := logging.NullHandler())
    _warm_up(job, recipe)
    api.log.removeHandler(quiet)
    api.log.addHandler(logging.StreamHandler())
    try:
        calls, cost = search_cell(folder, job, recipe)
    except api.InputError as error:
        sys.exit(str(error))
    calls.to_parquet(folder / "calls.parquet")
    write_record(folder / "search.json", cost)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
