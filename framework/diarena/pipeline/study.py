"""Work on many runs. Each run's result is stored when done, and reused while it holds."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from diarena.data.calibration import Calibration
from diarena.data.library import Library
from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError, PluginError
from diarena.formats.runs.names import run_name
from diarena.log import collected_warnings, log
from diarena.pipeline.clock import Clock
from diarena.pipeline.executors import Executor
from diarena.pipeline.folder import ResultFolder
from diarena.pipeline.inputs import check_run, load_stored_library, read_run
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.run_result import RunResult
from diarena.pipeline.run_search import NothingToSearch, search_run
from diarena.pipeline.space import SearchSpace
from diarena.pipeline.stages import STAGES
from diarena.pipeline.stamps import hash_of, input_hash, settings_stamp

R = TypeVar("R")
_Read = tuple[Run | ChromatogramRun, list[str]]  # with the warnings


@dataclass(frozen=True)
class Stamped:
    """A library with its decoys, a hash of all that it was made from, and its name in messages."""

    library: Library
    stamp: str
    name: str


@dataclass(frozen=True)
class _Job:
    space: SearchSpace
    recipes: Mapping[str, Recipe]
    shared: Mapping[str, Calibration]
    threads: int
    library_name: str
    read_ahead: dict[Path, Future[_Read]]


def _read(path: Path, recipe: Recipe, threads: int) -> _Read:
    log.info("Reading %s", path)
    with collected_warnings() as warnings:
        return read_run(path, recipe.input, threads), warnings


def _search_file(job: _Job, task: tuple[Path, tuple[str, ...]]) -> dict[str, RunResult]:
    """The run is read once, for all the engines whose results are missing."""
    path, engines = task
    clock, results = Clock(), {}
    with clock.stage("read_run"):
        early = job.read_ahead.pop(path, None)
        run, warnings = (
            early.result() if early else _read(path, job.recipes[engines[0]], job.threads)
        )
        del early
    for engine in engines:
        try:
            result = search_run(
                job.space, run, job.recipes[engine], job.threads, clock, job.shared.get(engine)
            )
        except NothingToSearch as error:
            raise InputError(f"{job.library_name} and {path} {error}") from None
        results[engine] = replace(result, warnings=(*warnings, *result.warnings))
        clock = Clock()
    return results


def checked_runs(paths: Sequence[Path]) -> dict[str, Path]:
    """By name, in sorted order, so that the order in which they were given cannot matter."""
    if not paths:
        raise InputError("There is no run to search. Name at least one.")
    runs: dict[str, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file. Check the path.")
        # Case is ignored, as it is in the names of stored results on macOS and Windows.
        if (key := run_name(path).casefold()) in runs:
            raise InputError(
                f"{runs[key]} and {path} have the same run name, '{run_name(path)}'. Rename one, "
                "or give it only once."
            )
        runs[key] = path
    return dict(sorted((run_name(path), path) for path in runs.values()))


class Study:
    def __init__(
        self, runs: dict[str, Path], folder: ResultFolder, executor: Executor, threads: int
    ) -> None:
        self.runs, self.folder, self.threads = dict(runs), folder, threads
        self.failed: dict[str, str] = {}
        self._executor = executor
        self._hashes: dict[str, str] = {}
        self._read_ahead: dict[Path, Future[_Read]] = {}
        for name, path in runs.items():
            try:
                check_run(path)
            except InputError as error:
                self._fail(name, error)

    def read_ahead(self, recipe: Recipe) -> None:
        """Start on the first run while the library loads, unless its result may be stored."""
        if (
            self.threads > 1
            and not self._executor.remote
            and not (self.folder.path / "runs").exists()
        ):
            path = self.runs.get(recipe.search.settings_from or "") or next(
                iter(self.runs.values())
            )
            pool = ThreadPoolExecutor(1)
            self._read_ahead[path] = pool.submit(_read, path, recipe, self.threads)
            pool.shutdown(wait=False)

    def library(self, made_from: Any, name: str, make: Callable[[], Library]) -> Stamped:
        """The stored library with this origin, or else a new one."""
        stamp = hash_of(made_from)
        if (stored := self.folder.library_file(stamp)).exists():
            with suppress(InputError):
                library = load_stored_library(stored)
                log.info("%s: its stored form, with the decoys, is reused", name)
                return Stamped(library, stamp, name)
            stored.unlink()
        failures = len(self.failed)
        library = make()
        # One that lacks a failed run must not pass for complete when that run is tried again.
        lacking = [*self.failed][failures:]
        return Stamped(library, hash_of([stamp, lacking]) if lacking else stamp, name)

    def for_runs(
        self, job: Callable[[Any, tuple[Path, Any]], R], shared: Any, tasks: Mapping[str, Any]
    ) -> Iterator[tuple[str, R]]:
        """job(shared, (path, task)) for each named run, in any order. A failed one drops out."""
        remote = self._executor.remote
        items = [
            (self.runs[n].absolute() if remote else self.runs[n], task) for n, task in tasks.items()
        ]
        for (path, _), value in self._executor.map(job, shared, items):
            if isinstance(value, Exception):
                self._fail(run_name(path), value)
            else:
                yield run_name(path), value

    def search(
        self, library: Stamped, recipe: Recipe, names: Sequence[str] = ()
    ) -> dict[str, list[Path]]:
        """By engine, the stored result of each run, or of those named, that has not failed.

        A recipe that is no consensus has one engine, whose name is empty.
        """
        recipes, names = recipe.engines or {"": recipe}, names or list(self.runs)
        job = _Job(
            SearchSpace(library.library, recipe.seed),
            recipes,
            {},
            self.threads,
            library.name,
            self._read_ahead,
        )
        files: dict[str, dict[str, Path]] = {}
        if reference := recipe.search.settings_from:
            if reference in self.runs:
                files = self._search(job, library, [reference])
            if not files:
                raise InputError(
                    f"{self.failed[reference]} Or name another run in search.settings_from."
                )
            stored = {
                engine: RunResult.load(file, []).calibration
                for engine, file in files[reference].items()
            }
            job = replace(job, shared={engine: found for engine, found in stored.items() if found})
        files |= self._search(job, library, [name for name in names if name not in files])
        self.folder.keep_library(library.library, library.stamp)
        return {
            engine: [files[name][engine] for name in names if name in files] for engine in recipes
        }

    def input_hash(self, name: str) -> str:
        if name not in self._hashes:
            with self.folder.clock.stage("hashing"):
                self._hashes[name] = input_hash(self.runs[name])
        return self._hashes[name]

    def _search(
        self, job: _Job, library: Stamped, names: Sequence[str]
    ) -> dict[str, dict[str, Path]]:
        settings = {
            engine: settings_stamp(
                own, [*STAGES, "input"], own.search.peak_translation, str(job.shared.get(engine))
            )
            for engine, own in job.recipes.items()
        }
        stamps, files, tasks = {}, {}, {}
        for name in names:
            origin = {"input": self.input_hash(name), "library": library.stamp}
            stamps[name] = {engine: origin | {"settings": own} for engine, own in settings.items()}
            files[name] = {
                e: self.folder.run_file(name, hash_of(stamp)) for e, stamp in stamps[name].items()
            }
            if missing := tuple(
                e for e, file in files[name].items() if not self._reuse(file, name)
            ):
                tasks[name] = missing
        for name, results in self.for_runs(_search_file, job, tasks):
            with self.folder.clock.stage("storing"):
                self.folder.keep_library(library.library, library.stamp)
                for engine, result in results.items():
                    self._placed(replace(result, stamp=stamps[name][engine]), name).save(
                        files[name][engine]
                    )
                    self._announce(f"{name} by {engine}" if engine else name, result)
        return {name: own for name, own in files.items() if name in self.runs}

    def _placed(self, result: RunResult, name: str) -> RunResult:
        path = self.runs[name]
        return replace(
            result,
            name=name,
            path=str(path),
            facts={**result.facts, "location": str(path.absolute())},
        )

    def _announce(self, label: str, result: RunResult) -> None:
        if self._executor.remote:  # a worker's own log stays with the worker
            for warning in result.warnings:
                log.warning("%s: %s", label, warning)
        log.info("%s: %s precursors at 1%% FDR", label, f"{result.identified():,}")

    def _reuse(self, file: Path, name: str) -> bool:
        try:
            stored = RunResult.load(file, [])
            placed = self._placed(stored, name)
            if (stored.path, stored.facts["location"]) != (placed.path, placed.facts["location"]):
                self._placed(RunResult.load(file), name).save(file)  # the same content has moved
        except InputError:
            return False
        log.info("%s: its stored result still holds, and is reused", name)
        return True

    def _fail(self, name: str, error: Exception) -> None:
        """A failed run is listed and the others go on. With none left, the job itself fails."""
        del self.runs[name]
        if not self.runs:
            raise error
        expected = isinstance(error, InputError | PluginError)
        self.failed[name] = str(error) if expected else repr(error)
        log.error(
            "Run %s failed: %s", name, self.failed[name], exc_info=None if expected else error
        )
