"""Many runs against one search space. Each result is stored when done, and reused if it holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from diarena.errors import InputError, PluginError
from diarena.formats.runs.names import run_name
from diarena.log import collected_warnings, log
from diarena.pipeline.clock import Clock
from diarena.pipeline.executors import Executor
from diarena.pipeline.folder import ResultFolder
from diarena.pipeline.inputs import check_run, read_run
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.run_result import RunResult
from diarena.pipeline.run_search import NothingToSearch, search_run
from diarena.pipeline.space import SearchSpace
from diarena.pipeline.stages import STAGES
from diarena.pipeline.stamps import digest, input_hash, settings_stamp


@dataclass(frozen=True)
class _Job:
    space: SearchSpace
    recipes: Mapping[str, Recipe]
    threads: int
    library_name: str


def _search_file(job: _Job, task: tuple[Path, tuple[str, ...]]) -> dict[str, RunResult]:
    """The run is read once, for all the engines whose results are missing."""
    path, engines = task
    clock, results = Clock(), {}
    log.info("Reading %s", path)
    with clock.stage("read_run"), collected_warnings() as warnings:
        run = read_run(path, job.recipes[engines[0]].input, job.threads)
    for engine in engines:
        try:
            result = search_run(job.space, run, job.recipes[engine], job.threads, clock)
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
        self.runs, self._folder, self._executor, self._threads = (
            dict(runs),
            folder,
            executor,
            threads,
        )
        self.failed: dict[str, str] = {}
        self._hashes: dict[str, str] = {}
        for name, path in runs.items():
            try:
                check_run(path)
            except InputError as error:
                self._fail(name, error)

    def search(
        self,
        space: SearchSpace,
        library_stamp: str,
        library_name: str,
        recipe: Recipe,
        names: Sequence[str] = (),
    ) -> dict[str, list[Path]]:
        """By engine, the stored result of each run, or of those named, that has not failed.

        A recipe that is no consensus has one engine, whose name is empty.
        """
        recipes = recipe.engines or {"": recipe}
        settings = {
            engine: settings_stamp(own, [*STAGES, "search", "input"])
            for engine, own in recipes.items()
        }

        def stamp(name: str, engine: str) -> dict[str, str]:
            return {
                "input": self._hash(name),
                "library": library_stamp,
                "settings": settings[engine],
            }

        def file(name: str, engine: str) -> Path:
            return self._folder.run_file(name, digest(stamp(name, engine)))

        names, tasks = names or list(self.runs), []
        for name in names:
            path = self.runs[name]
            if missing := tuple(e for e in recipes if not self._reuse(file(name, e), path)):
                tasks.append((path.absolute() if self._executor.remote else path, missing))

        job = _Job(space, recipes, self._threads, library_name)
        for (path, _), results in self._executor.map(_search_file, job, tasks):
            name = run_name(path)
            if isinstance(results, Exception):
                self._fail(name, results)
                continue
            with self._folder.clock.stage("storing"):
                self._folder.keep_library(space.library, library_stamp)
                for engine, result in results.items():
                    given = str(self.runs[name])
                    replace(result, name=name, path=given, stamp=stamp(name, engine)).save(
                        file(name, engine)
                    )
                    self._announce(f"{name} by {engine}" if engine else name, result)
        self._folder.keep_library(space.library, library_stamp)
        return {
            engine: [file(name, engine) for name in names if name in self.runs]
            for engine in recipes
        }

    def _hash(self, name: str) -> str:
        if name not in self._hashes:
            with self._folder.clock.stage("hashing"):
                self._hashes[name] = input_hash(self.runs[name])
        return self._hashes[name]

    def _announce(self, label: str, result: RunResult) -> None:
        if self._executor.remote:  # a worker's own log stays with the worker
            for warning in result.warnings:
                log.warning("%s: %s", label, warning)
        log.info("%s: %s precursors at 1%% FDR", label, f"{result.identified():,}")

    def _reuse(self, file: Path, path: Path) -> bool:
        try:
            stored = RunResult.load(file, [])
            if stored.path != str(path):  # the same content has moved
                replace(RunResult.load(file), path=str(path)).save(file)
        except InputError:
            return False
        log.info("%s: its stored result still holds, and is reused", stored.name)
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
