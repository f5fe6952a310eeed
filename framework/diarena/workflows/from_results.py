"""A library from a result folder."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.libraries.writers import writer_for
from diarena.log import log
from diarena.pipeline.executors import executor_for, threads_for
from diarena.pipeline.experiment.precursor_quantities import chosen_fragments
from diarena.pipeline.folder import ResultFolder
from diarena.pipeline.refinement.second_pass import refined
from diarena.pipeline.refinement.sightings import best_sightings
from diarena.pipeline.result import Result
from diarena.pipeline.study import Study
from diarena.workflows.search import File
from diarena.workflows.searched_runs import searched_file


def library_from_results(
    result: Result | File,
    out: File,
    *,
    qvalue: float = 0.01,
    measured_rt: bool = False,
    restrict_fragments: bool = False,
    threads: int | None = None,
) -> pd.DataFrame:
    """Write the targets within a global q-value, each as its best run shows it; return them.

    RTs are on the scale of the searched library, or in minutes with `measured_rt`. With
    `restrict_fragments` the spectra stay the library's, and all fragments but those that gave the
    quantities are marked as excluded.
    """
    result = result if isinstance(result, Result) else Result(result)
    if not 0 < qvalue <= 1:
        raise InputError(f"--qvalue {qvalue}: give a number above 0 and at most 1.")
    write, library, files = writer_for(Path(out)), result.library, result.run_files
    if not len(library.fragments):
        raise InputError(
            f"{result.folder} comes from a report, which has no spectra. Name a search's result."
        )
    sightings = best_sightings(library, files, qvalue)
    sightings = sightings[~library.precursors["decoy"].to_numpy()[sightings.index]]
    if not len(sightings):
        raise InputError(
            f"{result.folder}: no precursor has a global q-value within {qvalue}. Raise --qvalue."
        )
    if measured_rt:
        sightings = sightings.assign(reference_rt=sightings["rt"])
    if restrict_fragments:
        used = chosen_fragments(library, files, result.recipe)
        library = replace(library, fragments=replace(library.fragments, excluded=~used))
        made = refined(None, library, sightings, files, result.recipe)
    else:
        made = _with_spectra(result, sightings, threads_for(threads))
    made = replace(made, precursors=made.precursors.assign(predicted=np.False_))
    write(made, Path(out))
    log.info("Wrote %s precursors to %s", f"{len(made):,}", out)
    return made.precursors


def _with_spectra(result: Result, sightings: pd.DataFrame, threads: int) -> Library:
    runs = {}
    for name in result.runs:
        try:
            runs[name] = searched_file(result, name)
        except InputError as error:
            log.warning("Precursors seen best in %s keep the library's spectra. %s", name, error)
    with executor_for(None) as executor:
        study = Study(runs, ResultFolder(result.folder, []), executor, threads)
        return refined(study, result.library, sightings, result.run_files, result.recipe)
