"""A library from a result folder."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.errors import InputError
from diarena.experiment.quantities.precursors import chosen_fragments
from diarena.formats.libraries.writers import writer_for
from diarena.log import log
from diarena.store.folder import ResultFolder
from diarena.store.outputs import check_outputs, replacing
from diarena.store.result import Result
from diarena.study.executors import InProcess, threads_for
from diarena.study.refinement.second_pass import at_peaks
from diarena.study.refinement.spectra import with_measured_spectra
from diarena.study.run_loader import RunLoader
from diarena.study.search_pass import SearchPass
from diarena.study.study import Study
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
    clean_ions: tuple[float, int] | None = None,
) -> pd.DataFrame:
    """Write a library of the targets that a search found, each as its best run shows it.

    Parameters
    ----------
    result
        The result of a search, or its folder.
    out
        The library to write; its suffix gives the format.
    qvalue
        The highest global q-value of a target, and of its form if the report is cut on forms.
    measured_rt
        Write RTs in minutes, and not on the scale of the searched library.
    restrict_fragments
        Keep the library's spectra, and mark as excluded all fragments but those that gave the
        quantities.
    threads
        The number of threads. By default all cores.
    clean_ions
        The least correlation of an ion with its peak, and the fewest such ions that a precursor
        needs to be written. By default, one with few clean ions keeps the library's spectrum.

    Returns
    -------
    pd.DataFrame
        The precursors that were written.

    Examples
    --------
    >>> len(diarena.library_from_results("result", "found.tsv"))
    115
    """
    result = result if isinstance(result, Result) else Result(result)
    if not 0 < qvalue <= 1:
        raise InputError(f"--qvalue {qvalue}: give a number above 0 and at most 1.")
    write, library, files = writer_for(Path(out)), result.library, result.run_files
    own = [*result.provenance["files"], result.provenance["library"]["file"], "provenance.json"]
    read = [*map(Path, result.provenance.get("inputs", ())), *files]
    read += [Path(run["path"]) for run in result.provenance["runs"].values()]
    check_outputs([Path(out)], [*read, *(result.folder / name for name in own)])
    if not len(library.fragments):
        raise InputError(
            f"{result.folder} comes from a report, which has no spectra. Name a search's result."
        )
    loader = RunLoader(result.recipe.input, threads_for(threads))
    runs = {} if restrict_fragments else _files_of(result)
    study = Study(runs, ResultFolder(result.folder, []), InProcess(), loader)
    by_run = dict(zip(result.runs, files, strict=True))
    done = SearchPass(library, result.recipe, study.threads, study, by_run)
    peaks = done.best_peaks(qvalue, cut_peptidoforms=result.recipe.report.cut_peptidoforms)
    table = library.precursors
    peaks = peaks[~(table["decoy"] | table["entrapment"]).to_numpy()[peaks.index]]
    if not len(peaks):
        raise InputError(
            f"{result.folder}: no precursor has a global q-value within {qvalue}. Raise --qvalue."
        )
    if measured_rt:
        peaks = peaks.assign(reference_rt=peaks["rt"])
    if restrict_fragments:
        used = chosen_fragments(library, files, result.recipe)
        library = replace(library, fragments=replace(library.fragments, excluded=~used))
        made = at_peaks(library, peaks)
    else:
        made = with_measured_spectra(at_peaks(library, peaks), done.measure(peaks), clean_ions)
    if not len(made):
        raise InputError(f"{result.folder}: no precursor has enough clean ions. Ask for less.")
    made = replace(made, precursors=made.precursors.assign(predicted=np.False_))
    with replacing([Path(out)], "library from-results"):
        write(made, Path(out))
    log.info("Wrote %s precursors to %s", f"{len(made):,}", out)
    return made.precursors


def _files_of(result: Result) -> dict[str, Path]:
    runs = {}
    for name in result.runs:
        try:
            runs[name] = searched_file(result, name)
        except InputError as error:
            log.warning("Precursors seen best in %s keep the library's spectra. %s", name, error)
    return runs
