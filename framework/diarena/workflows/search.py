"""A search: runs and a library or FASTA files in, a result folder out."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from diarena.consensus.engines import combine_engines
from diarena.errors import InputError, suggestion
from diarena.experiment.entrapment import SHUFFLED
from diarena.experiment.proteins.index import read_database
from diarena.log import muted
from diarena.qc.conditions import replicates_of
from diarena.recipe.recipe import Overrides, Recipe, parse_overrides
from diarena.recipe.stamps import input_hash, named_inputs
from diarena.store.folder import writing
from diarena.store.result import Result
from diarena.study.entrapment.hiding import Entrapments
from diarena.study.executors import executor_for, threads_for
from diarena.study.passes import search_study
from diarena.study.run_loader import RunLoader
from diarena.study.schedule import schedule_of
from diarena.study.study import Study, checked_runs
from diarena.threads import using_threads
from diarena.workflows.publishing import publish

File: TypeAlias = str | PathLike[str]
"""The path of a file or folder."""


def search(
    runs: File | Iterable[File],
    *,
    out: File,
    library: File | None = None,
    fasta: File | Iterable[File] = (),
    entrap: File | None = None,
    design: File | None = None,
    recipe: Recipe | File | None = None,
    overrides: Overrides = (),
    qvalue: float | None = None,
    report_decoys: bool | None = None,
    second_pass: bool | None = None,
    seed: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
) -> Result:
    """Search runs, write the result folder `out`, and open it.

    The arguments are the flags of `diarena search`; those left out come from the recipe. Unusable
    input raises InputError, and leaves earlier results whole.

    Parameters
    ----------
    runs
        One DIA run or several, such as mzML files.
    out
        The result folder to write.
    library
        A spectral library. Without one, the digest of `fasta` is searched.
    fasta
        Protein sequences: one FASTA file or several.
    entrap
        A FASTA file or library of a species that the sample lacks, or "shuffled". Its precursors
        are searched too, stay out of the tables, and measure the FDP in `.stats`.
    design
        The study's design: SDRF, or a table with Run and any of Condition, Sample and Fraction.
    recipe
        A recipe, its name or its file. By default `hybrid`.
    overrides
        Changes to the recipe, as for `--set` and `Recipe.load`.
    qvalue
        The highest q-value to report.
    report_decoys
        Report decoys too.
    second_pass
        Search again, with what all runs have shown. `hybrid` does so for three or more runs.
    seed
        Fixes all that is random.
    threads
        The number of threads. By default all cores.
    cluster
        "local:N" or the address of a Dask scheduler, to spread the work over its workers.

    Returns
    -------
    Result
        Its `.report` is the main table. A run that fails among good ones is listed in `.failed`.

    Examples
    --------
    >>> result = diarena.search("run.mzML", library="library.tsv", out="result")  # doctest: +SKIP
    """
    flags = {
        "report.qvalue": qvalue,
        "report.design": design and Path(design),
        "report.decoys": report_decoys,
        "search.second_pass": second_pass,
        "search.seed": seed,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    recipe = Recipe.load(recipe, parse_overrides(overrides) | given)
    threads = threads_for(threads, cluster)
    paths, libraries, fastas = checked_runs(as_paths(runs)), as_paths(library), as_paths(fasta)
    _check_call(paths, libraries, fastas, recipe)
    foreign = _foreign(entrap, recipe)
    hashed = [*libraries, *fastas, *foreign, *as_paths(recipe.report.design)]
    inputs = {str(path): input_hash(path) for path in hashed}
    read = [*paths.values(), *libraries, *fastas, *foreign, *named_inputs(recipe.parts())]

    with (
        writing(Path(out), "search", read) as folder,
        executor_for(cluster) as executor,
        using_threads(threads),
    ):
        proteins = read_database(fastas, recipe)
        schedule = schedule_of(recipe, len(paths), bool(libraries))
        reads_once = libraries and schedule.is_one_pass and not recipe.search.join_digest
        scratch = None if reads_once else folder.scratch.absolute()
        study = Study(paths, folder, executor, RunLoader(recipe.input, threads, scratch))
        # The first run is read while the library loads, unless its result may be stored.
        if libraries and threads > 1 and not (cluster or (folder.path / "runs").exists()):
            first = next(iter(study.runs.values()))
            study.loader.start(study.runs.get(recipe.search.settings_from or "", first))
        file = (libraries[0], inputs[str(libraries[0])]) if libraries else None
        entrapments = None
        if entrap is not None:
            entrapments = Entrapments(next(iter(foreign), None), proteins, recipe, threads)
        found = search_study(study, file, proteins, recipe, schedule, combine_engines, entrapments)
        provenance = found.provenance | {"inputs": inputs, "threads": threads}
        return publish(
            folder, found.library.stamp, [*found.files.values()], recipe, study.failed, **provenance
        )


def as_paths(files: File | Iterable[File] | None) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else [*map(Path, files or ())]


def _foreign(entrap: File | None, recipe: Recipe) -> list[Path]:
    """The file that gives the entrapments, if one does."""
    if entrap is not None and recipe.decoys.file:
        raise InputError(
            "--entrap needs decoys that are made alike for targets and entrapments, and those of "
            f"{recipe.decoys.file} are not. Unset decoys.file."
        )
    if entrap is None or entrap == SHUFFLED:
        return []
    if not Path(entrap).is_file():
        raise InputError(
            f"--entrap {entrap}: there is no such file. Give a FASTA file or library of a species "
            f"that the sample lacks, or the word '{SHUFFLED}'."
        )
    return [Path(entrap)]


def _check_call(
    runs: dict[str, Path], libraries: list[Path], fastas: list[Path], recipe: Recipe
) -> None:
    if not libraries and not fastas:
        raise InputError(
            "There is nothing to search for. Give --library FILE, --fasta FILE or both."
        )
    if recipe.search.join_digest and not (libraries and fastas):
        raise InputError(
            "search.join_digest joins a library and a digest. Give both --library and --fasta."
        )
    if (reference := recipe.search.settings_from) and reference not in runs:
        raise InputError(
            f"search.settings_from: there is no run '{reference}'. " + suggestion(reference, runs)
        )
    with muted():
        replicates_of(list(runs), recipe)
