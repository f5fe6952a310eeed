"""The last steps of every job that writes a result folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from diarena.data.library import Library
from diarena.pipeline.experiment.summary import summarise
from diarena.pipeline.folder import ResultFolder
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.result import Result
from diarena.qc.page import write_qc


def publish(
    folder: ResultFolder,
    library: Library,
    library_stamp: str,
    run_files: Sequence[Path],
    recipe: Recipe,
    fasta: Sequence[Path],
    failed: Mapping[str, str],
    **provenance: Any,
) -> Result:
    """The step across runs, the QC page, and the move of all new files into place."""
    with folder.clock.stage("experiment"):
        summarise(folder.staging, library, run_files, recipe, fasta)
    with folder.clock.stage("qc"):
        failures = [f"Run {name} failed: {cause}" for name, cause in failed.items()]
        write_qc(folder.staging, run_files, recipe, [*failures, *folder.warnings])
    return folder.finish(recipe, library_stamp, run_files, failed, **provenance)
