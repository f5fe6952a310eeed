"""One library in all runs. Each run's result is stored when done, and reused while it holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from diarena.data.calibration import Calibration
from diarena.errors import InputError
from diarena.formats.parquet_checksums import fails_checksum
from diarena.log import log
from diarena.recipe.recipe import STAGES, Recipe
from diarena.recipe.stamps import hash_of, settings_stamp
from diarena.run.clock import Clock
from diarena.run.linked_engines import cross_scored, with_calibration_of
from diarena.run.run_result import RunResult
from diarena.run.search import NothingToSearch, search_run
from diarena.run.search_space import SearchSpace
from diarena.study.run_loader import LoadedRun
from diarena.study.study import StoredLibrary, Study


@dataclass(frozen=True)
class _Job:
    space: SearchSpace
    library_name: str
    engines: Sequence[Recipe]
    threads: int
    linked: Mapping[str, Recipe]  # the engines by name, if search.link_engines is on


_Held: TypeAlias = Sequence[Calibration | None]  # per engine: gives tolerances and peak width


def search_runs(
    study: Study,
    library: StoredLibrary,
    recipe: Recipe,
    names: Sequence[str],
    earlier: Mapping[str, Sequence[Path]],
) -> dict[str, list[Path]]:
    """For each of these runs that has not failed, the stored result of each engine.

    A run keeps the tolerances and peak width of its `earlier` results. Among precursors that are
    nearly all present, a calibration would widen them, and the interference would compress ratios.
    """
    engines = [*recipe.engines.values()] or [recipe]
    space = SearchSpace(library.library, recipe.seed)
    linked = recipe.engines if recipe.search.link_engines else {}
    job = _Job(space, library.name, engines, study.threads, linked)
    held: dict[str, _Held] = dict.fromkeys(study.runs, [None] * len(engines))
    for name, own in earlier.items():  # a pilot's pass has only the first engine
        held[name] = [*map(_settled, own), *[None] * len(engines)][: len(engines)]
    files: dict[str, list[Path]] = {}
    if reference := recipe.search.settings_from:
        if reference in study.runs:
            files = _search(study, job, library, recipe, {reference: held[reference]})
        if not files:
            raise InputError(
                f"{study.failed[reference]} Or name another run in search.settings_from."
            )
        shared = [RunResult.load(file, []).calibration for file in files[reference]]
        held = dict.fromkeys(names, shared)
    files |= _search(study, job, library, recipe, {n: held[n] for n in names if n not in files})
    study.folder.keep_library(library.library, library.stamp)
    return {name: files[name] for name in names if name in files}


def _settled(file: Path) -> Calibration | None:
    """None if the hits were too few even for an RT window: a better library may do better."""
    calibration = RunResult.load(file, []).calibration
    return calibration if calibration and calibration.rt_window else None


def _search(
    study: Study, job: _Job, library: StoredLibrary, recipe: Recipe, runs: Mapping[str, _Held]
) -> dict[str, list[Path]]:
    keys = [
        *STAGES,
        "input",
        "mobility_prediction",
        *["peak_translation"] * recipe.search.peak_translation,
    ]
    settings = [settings_stamp(engine, keys) for engine in job.engines]
    if job.linked:  # each result then depends on all engines
        settings = [hash_of([engine, [*job.linked], settings]) for engine in job.linked]
    stamps, files, tasks = {}, {}, {}
    for name, held in runs.items():
        origin = {"input": study.input_hash(name), "library": library.stamp}
        stamps[name] = [
            origin | {"settings": hash_of([own, str(calibration)])}
            for own, calibration in zip(settings, held, strict=True)
        ]
        files[name] = [study.folder.run_file(name, hash_of(stamp)) for stamp in stamps[name]]
        if missing := [
            e for e, file in enumerate(files[name]) if not is_reusable(study, file, name)
        ]:
            tasks[name] = dict(enumerate(held)) if job.linked else {e: held[e] for e in missing}
    by = [f" by {engine}" for engine in recipe.engines] or [""]
    for name, results in study.for_runs(_search_run, job, tasks):
        with study.folder.clock.stage("storing"):
            study.folder.keep_library(library.library, library.stamp)
            for e, result in zip(tasks[name], results, strict=True):
                stamped = replace(result, name=name, stamp=stamps[name][e])
                stamped.with_path(study.runs[name]).save(files[name][e])
                _announce(study, name + by[e], result)
    return {name: own for name, own in files.items() if name in study.runs}


def _search_run(
    job: _Job, loaded: LoadedRun, engines: Mapping[int, Calibration | None]
) -> list[RunResult]:
    clock = loaded.clock
    results: list[RunResult] = []
    for e, held in engines.items():
        recipe = job.engines[e]
        if job.linked and results:
            recipe, held = with_calibration_of(results[0], recipe), None
        try:
            result = search_run(job.space, loaded.run, recipe, job.threads, clock, held)
        except NothingToSearch as error:
            raise InputError(f"{job.library_name} and {loaded.path} {error}") from None
        results.append(replace(result, warnings=(*loaded.warnings, *result.warnings)))
        clock = Clock()
    if job.linked:
        named = dict(zip(job.linked, results, strict=True))
        return cross_scored(job.space, loaded.run, job.linked, named, job.threads)
    return results


def _announce(study: Study, label: str, result: RunResult) -> None:
    if study.executor.remote:  # a worker's own log stays with the worker
        for warning in result.warnings:
            log.warning("%s: %s", label, warning)
    log.info("%s: %s precursors at 1%% FDR", label, f"{result.identified():,}")


def is_reusable(study: Study, file: Path, name: str) -> bool:
    if file.exists() and fails_checksum(file):
        log.warning("%s: its stored result is damaged, so it is searched again.", name)
        return False
    try:
        stored, path = RunResult.load(file, []), study.runs[name]
        here = stored.with_path(path)
        if (stored.path, stored.facts["location"]) != (here.path, here.facts["location"]):
            RunResult.load(file).with_path(path).save(file)  # the run's file was moved
    except InputError:
        return False
    log.info("%s: its stored result still holds, and is reused", name)
    return True
