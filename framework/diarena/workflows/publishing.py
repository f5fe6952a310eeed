"""The last steps of every job that writes a result folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from diarena.qc.page import write_qc
from diarena.recipe.recipe import Recipe
from diarena.store.folder import ResultFolder
from diarena.store.result import Result


def publish(
    folder: ResultFolder,
    library_stamp: str,
    run_files: Sequence[Path],
    recipe: Recipe,
    failed: Mapping[str, str],
    **provenance: Any,
) -> Result:
    """Add the QC page to the tables, and move all new files into place."""
    with folder.clock.stage("qc"):
        failures = [f"Run {name} failed: {cause}" for name, cause in failed.items()]
        verdict = provenance.get("entrapment", {}).get("verdict", ())
        write_qc(folder.staging, run_files, recipe, [*failures, *folder.warnings], verdict)
    return folder.finish(recipe, library_stamp, run_files, failed, **provenance)
