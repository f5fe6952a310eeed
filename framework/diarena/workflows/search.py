"""A search: runs and a library or FASTA files in, a result folder out."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from diarena.data.library import Library
from diarena.errors import InputError, suggestion
from diarena.log import muted
from diarena.pipeline.decoys import with_decoys
from diarena.pipeline.executors import executor_for, threads_for
from diarena.pipeline.experiment.catalogue import check_fasta_given
from diarena.pipeline.folder import writing
from diarena.pipeline.inputs import read_library
from diarena.pipeline.recipe import Overrides, Recipe, parse_overrides
from diarena.pipeline.result import Result
from diarena.pipeline.stamps import input_hash, settings_stamp
from diarena.pipeline.study import Stamped, Study, checked_runs
from diarena.qc.conditions import conditions_of
from diarena.threads import using_threads
from diarena.workflows.publishing import publish

File: TypeAlias = str | PathLike[str]


def search(
    runs: File | Iterable[File],
    *,
    out: File,
    library: File | None = None,
    fasta: File | Iterable[File] = (),
    recipe: Recipe | File | None = None,
    overrides: Overrides = (),
    qvalue: float | None = None,
    report_decoys: bool | None = None,
    second_pass: bool | None = None,
    seed: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
) -> Result:
    """Search runs, write the result folder `out`, and open it: `.report` is the main table.

    The arguments are the flags of `diarena search`, with `overrides` for `--set`; those left out
    come from the recipe. Unusable input raises InputError, and leaves earlier results whole. A
    run that fails among good ones is listed in `.failed`.
    """
    flags = {
        "report.qvalue": qvalue,
        "report.decoys": report_decoys,
        "search.second_pass": second_pass,
        "search.seed": seed,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    recipe = Recipe.load(recipe, parse_overrides(overrides) | given)
    threads = threads_for(threads, cluster)
    paths, libraries, fastas = checked_runs(as_paths(runs)), as_paths(library), as_paths(fasta)
    _check_call(paths, libraries, fastas, recipe)
    inputs = {str(path): input_hash(path) for path in [*libraries, *fastas]}

    with writing(Path(out)) as folder, executor_for(cluster) as executor, using_threads(threads):
        study = Study(paths, folder, executor, threads)
        if libraries and not recipe.search.join_digest:
            study.read_ahead(recipe)
        searched = _library(study, libraries, fastas, inputs, recipe)
        files, provenance = _search(study, searched, recipe)
        if recipe.search.rt_profiling or recipe.search.second_pass:
            searched, files, provenance = _search_again(study, searched, files, recipe)
        provenance |= {"inputs": inputs, "threads": threads}
        return publish(
            folder,
            searched.library,
            searched.stamp,
            files,
            recipe,
            fastas,
            study.failed,
            **provenance,
        )


def as_paths(files: File | Iterable[File] | None) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else [*map(Path, files or ())]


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
    check_fasta_given(fastas, recipe)
    with muted():
        conditions_of(list(runs), recipe.qc.conditions)
    if libraries and fastas:  # it is needed only after the search, which is too late to refuse it
        from diarena.formats.fasta import read_fasta

        with muted():
            read_fasta(fastas)


def _library(
    study: Study, libraries: list[Path], fastas: list[Path], hashes: dict[str, str], recipe: Recipe
) -> Stamped:
    def read() -> Library:
        with study.folder.clock.stage("read_library"):
            library = read_library(libraries[0], recipe.library)
        if library.precursors["decoy"].all():
            raise InputError(f"{libraries[0]}: it holds only decoys. Give a library with targets.")
        with study.folder.clock.stage("decoys"):
            return with_decoys(library, recipe)

    measured = None
    if libraries:
        name = str(libraries[0])
        measured = study.library(
            [hashes[name], settings_stamp(recipe, ["library", "decoys"])], name, read
        )
        if not recipe.search.join_digest:
            return measured
    from diarena.pipeline.library_free.building import library_from_fasta

    return library_from_fasta(study, fastas, recipe, measured)


def _search(
    study: Study, searched: Stamped, recipe: Recipe
) -> tuple[Sequence[Path], dict[str, Any]]:
    by_engine = study.search(searched, recipe)
    if not recipe.engines:
        return by_engine[""], {}
    from diarena.consensus.engines import combine_engines

    files, about = combine_engines(study.folder, searched.library, by_engine, recipe)
    return files, {"consensus": about}


def _search_again(
    study: Study, searched: Stamped, files: Sequence[Path], recipe: Recipe
) -> tuple[Stamped, Sequence[Path], dict[str, Any]]:
    from diarena.pipeline.refinement.second_pass import rt_profiled, second_pass_library

    def improved(step: Any, make: Any) -> Stamped:
        with study.folder.clock.stage("refinement"):
            return study.library(
                [step, [file.name for file in files]], "the library from the first pass", make
            )

    provenance: dict[str, Any] = {}
    if recipe.search.rt_profiling:
        searched = improved("RT profiling", lambda: rt_profiled(searched.library, files))
        files, provenance = _search(study, searched, recipe)
    if recipe.search.second_pass:
        step = ["second pass", recipe.search.second_pass_qvalue]
        searched = improved(
            step, lambda: second_pass_library(study, searched.library, files, recipe)
        )
        files, provenance = _search(study, searched, recipe)
    return searched, files, provenance
