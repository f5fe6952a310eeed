"""A search: runs and a library in, a result folder out."""

from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from diarena.errors import InputError
from diarena.log import log
from diarena.pipeline.decoys import with_decoys
from diarena.pipeline.executors import available_cores, executor_for, local_workers
from diarena.pipeline.experiment.summary import summarise
from diarena.pipeline.folder import ResultFolder, writing
from diarena.pipeline.inputs import read_library
from diarena.pipeline.recipe import Overrides, Recipe, parse_overrides
from diarena.pipeline.result import Result
from diarena.pipeline.space import SearchSpace
from diarena.pipeline.stamps import digest, input_hash, settings_stamp
from diarena.pipeline.stored_library import load_library
from diarena.pipeline.study import Study, checked_runs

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
    seed: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
) -> Result:
    """Search runs, write the result folder `out`, and open it: `.report` is the main table.

    The arguments are the flags of `diarena search`, with `overrides` for `--set`; those left out
    come from the recipe. Unusable input raises InputError, and leaves earlier results whole. A
    run that fails among good ones is listed in `.failed`.
    """
    flags = {"report.qvalue": qvalue, "report.decoys": report_decoys, "search.seed": seed}
    given = {key: value for key, value in flags.items() if value is not None}
    recipe = Recipe.load(recipe, parse_overrides(overrides) | given)
    if threads is not None and threads < 1:
        raise InputError(f"--threads {threads}: give a number of at least 1.")
    threads = threads or max(available_cores() // local_workers(cluster), 1)
    paths, fastas = checked_runs(as_paths(runs)), as_paths(fasta)
    if library is None:
        raise InputError("There is nothing to search for. Give --library FILE.")
    inputs = {str(path): input_hash(path) for path in [Path(library), *fastas]}

    with executor_for(cluster) as executor, writing(Path(out)) as folder:
        study = Study(paths, folder, executor, threads)
        stamp = digest(
            [inputs[str(Path(library))], settings_stamp(recipe, ["library", "decoys", "search"])]
        )
        space = _search_space(Path(library), stamp, recipe, folder)
        by_engine = study.search(space, stamp, str(library), recipe)
        provenance: dict[str, Any] = {"inputs": inputs, "threads": threads}
        if recipe.engines:
            from diarena.consensus.engines import combine_engines

            files, provenance["consensus"] = combine_engines(
                folder, space.library, by_engine, recipe
            )
        else:
            files = by_engine[""]
        with folder.clock.stage("experiment"):
            summarise(folder.staging, space.library, files, recipe, fastas)
        return folder.finish(recipe, stamp, files, study.failed, **provenance)


def as_paths(files: File | Iterable[File] | None) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else [*map(Path, files or ())]


def _search_space(path: Path, stamp: str, recipe: Recipe, folder: ResultFolder) -> SearchSpace:
    with folder.clock.stage("read_library"):
        if (stored := folder.library_file(stamp)).exists():
            with suppress(InputError):
                space = SearchSpace(load_library(stored), recipe.seed)
                log.info("%s: reusing its stored form, with the decoys", path)
                return space
            stored.unlink()
        library = read_library(path, recipe.library)
    with folder.clock.stage("decoys"):
        if library.precursors["decoy"].all():
            raise InputError(f"{path}: it holds only decoys. Give a library with targets.")
        return SearchSpace(with_decoys(library, recipe), recipe.seed)
