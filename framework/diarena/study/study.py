"""The runs of a search, and work on each of them. A run that fails drops out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from diarena.data.library import Library
from diarena.errors import InputError, PluginError
from diarena.formats.libraries.fast_form import load_stored_library
from diarena.formats.runs.names import run_name
from diarena.log import log
from diarena.memory import release_freed_memory
from diarena.recipe.stamps import hash_of, input_hash
from diarena.run.inputs import check_run
from diarena.store.folder import ResultFolder
from diarena.study.executors import Executor
from diarena.study.run_loader import LoadedRun, RunLoader
from diarena.system_faults import explained

R = TypeVar("R")


@dataclass(frozen=True)
class StoredLibrary:
    """A library with its decoys, a hash of all that it was made from, and its name in messages."""

    library: Library
    stamp: str
    name: str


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
        self, runs: dict[str, Path], folder: ResultFolder, executor: Executor, loader: RunLoader
    ) -> None:
        self.runs, self.folder, self.threads = dict(runs), folder, loader.threads
        self.failed: dict[str, str] = {}
        self.executor, self.loader = executor, loader
        self._hashes: dict[str, str] = {}
        for name, path in runs.items():
            try:
                check_run(path)
            except InputError as error:
                self._fail(name, error)

    def library(self, made_from: Any, name: str, make: Callable[[], Library]) -> StoredLibrary:
        """The stored library with this origin, or else a new one."""
        stamp = hash_of(made_from)
        if (stored := self.folder.library_file(stamp)).exists():
            with suppress(InputError):
                library = load_stored_library(stored)
                log.info("%s: its stored form, with the decoys, is reused", name)
                return StoredLibrary(library, stamp, name)
            log.warning("%s: its stored form is damaged, and is made again.", name)
            stored.unlink()
        failures = len(self.failed)
        library = make()
        # One that lacks a failed run must not pass for complete when that run is tried again.
        lacking = [*self.failed][failures:]
        return StoredLibrary(library, hash_of([stamp, lacking]) if lacking else stamp, name)

    def for_runs(
        self, job: Callable[[Any, LoadedRun, Any], R], shared: Any, tasks: Mapping[str, Any]
    ) -> Iterator[tuple[str, R]]:
        """job(shared, run, task) for each named run, in any order."""
        remote = self.executor.remote
        items = [
            (self.runs[n].absolute() if remote else self.runs[n], task) for n, task in tasks.items()
        ]
        for (path, _), value in self.executor.map(_on_run, (self.loader, job, shared), items):
            if isinstance(value, Exception):
                self._fail(run_name(path), value)
            else:
                yield run_name(path), value

    def input_hash(self, name: str) -> str:
        if name not in self._hashes:
            with self.folder.clock.stage("hashing"):
                self._hashes[name] = input_hash(self.runs[name])
        return self._hashes[name]

    def _fail(self, name: str, error: Exception) -> None:
        """A failed run is listed and the others go on. With none left, the job itself fails."""
        del self.runs[name]
        if not self.runs:
            raise error
        fault = explained(error)
        expected = fault or isinstance(error, InputError | PluginError)
        self.failed[name] = fault or (str(error) if expected else repr(error))
        log.error(
            "Run %s failed: %s", name, self.failed[name], exc_info=None if expected else error
        )


def _on_run(work: tuple[RunLoader, Callable[..., R], Any], item: tuple[Path, Any]) -> R:
    loader, job, shared = work
    result = job(shared, loader.load(item[0]), item[1])
    release_freed_memory()  # the run's, before tables are made or the next is read
    return result
