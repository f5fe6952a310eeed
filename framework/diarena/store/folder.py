"""Writing a result folder: one job at a time, and earlier results stay whole until it succeeds."""

import errno
import json
import logging
import platform
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.array_store import is_whole
from diarena.formats.file_names import fitted, readable
from diarena.formats.files import write_text
from diarena.formats.libraries.fast_form import KIND, VERSION, write_fast_form
from diarena.formats.partials import remove_leftovers
from diarena.log import collected_warnings, log
from diarena.recipe.recipe import Recipe
from diarena.recipe.stamps import named_inputs
from diarena.run.clock import Clock, peak_memory_mb
from diarena.run.run_result import RunResult
from diarena.store.first_release import job_of
from diarena.store.ledger import Ledger, inside
from diarena.store.outputs import check_outputs, replacing_in
from diarena.store.result import FORMAT_VERSION, Result

_LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy", "torch")
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
_USUAL_FILES = ("report.tsv", "report.parquet", "stats.tsv", "provenance.json", "log.txt")


def package_versions() -> dict[str, str]:
    plugins = {entry.dist.name for entry in entry_points(group="diarena") if entry.dist}
    return {name: version(name) for name in sorted({*plugins, *_LIBRARIES})}


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Create an output folder, and keep other jobs out of it.

    Parameters
    ----------
    path
        The folder. If another job holds it, InputError is raised.

    Yields
    ------
    None
        The lock is held until the block ends.

    Examples
    --------
    >>> with api.locked(Path("mine")):
    ...     _ = Path("mine/notes.txt").write_text("only this job writes here")
    """
    if readable(str(path)) != str(path):  # Arrow opens no such path
        raise InputError(f"{path}: this name is not in UTF-8. Choose another --out.")
    try:
        is_new = not path.exists()
        path.mkdir(parents=True, exist_ok=True)
        lock = _acquired(path / ".lock")
    except Timeout:
        raise InputError(
            f"{path}: another job is writing here. Wait, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be the output folder ({error.strerror}). Choose another --out."
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            if is_new and {entry.name for entry in path.iterdir()} <= {".lock"}:
                shutil.rmtree(path)
        lock.release()


def _acquired(file: Path) -> BaseFileLock:
    lock = FileLock(file)
    try:
        lock.acquire(timeout=0)
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        log.warning("%s: its file system has no locks. Start no second job here.", file.parent)
    return lock


class _LogFile(logging.FileHandler):
    def __init__(self, path: Path) -> None:
        super().__init__(path, encoding="utf-8", errors="backslashreplace")
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))

    def handleError(self, record: logging.LogRecord) -> None:
        if not isinstance(sys.exception(), OSError):  # the job's next write reports a full disk
            super().handleError(record)

    def close(self) -> None:
        log.removeHandler(self)
        with suppress(OSError):
            super().close()


class ResultFolder:
    """A result folder while a job writes it.

    Per-run results and libraries have a hash of their inputs (a stamp) in their names, so new ones
    never replace old. All else is written to `staging`, and takes its place only in `finish`.
    """

    def __init__(
        self, path: Path, warnings: list[str], job: str = "search", inputs: Iterable[Path] = ()
    ) -> None:
        self.path, self.job, self.inputs = path, job, [*inputs]
        self.log_file: logging.Handler = logging.NullHandler()
        self._libraries: set[Path] = set()  # that are known to be whole
        self.staging = path / ".staging"
        self.scratch = self.staging / "scratch"  # never published
        self.clock = Clock()
        self.warnings = warnings
        self._stored: dict[str, set[Path]] = {}  # by run; libraries under the empty name
        self._start = time.perf_counter()

    def run_file(self, name: str, stamp: str, suffix: str = ".parquet") -> Path:
        return self._noted(name, self.path / "runs" / fitted(name, f".{stamp[:12]}{suffix}"))

    def library_file(self, stamp: str, suffix: str = ".diarena") -> Path:
        return self._noted("", self.path / "libraries" / f"{stamp[:12]}{suffix}")

    def keep_library(self, library: Library, stamp: str) -> None:
        path = self.library_file(stamp)
        if path not in self._libraries and not is_whole(path, KIND, VERSION):
            write_fast_form(library, path)
        self._libraries.add(path)

    def finish(
        self,
        recipe: Recipe,
        library_stamp: str,
        run_files: Sequence[Path],
        failed: Mapping[str, str],
        **provenance: Any,
    ) -> Result:
        self.inputs += named_inputs(recipe.parts())
        recipe.save(self.staging / "recipe.yaml")
        runs = {}
        for file in run_files:
            run = RunResult.load(file, [])
            runs[run.name] = {
                "file": file.relative_to(self.path).as_posix(),
                **{key: getattr(run, key) for key in ("path", "stamp", "warnings", "stages")},
            }
            if run.calibration:
                text = run.calibration.model_dump_json(indent=1)
                write_text(self.staging / "runs" / fitted(run.name, ".calibration.json"), text)
        content = {
            "format_version": FORMAT_VERSION,
            "job": self.job,
            "versions": {"python": platform.python_version(), **package_versions()},
            **provenance,
            "library": {"file": self.library_file(library_stamp).relative_to(self.path).as_posix()},
            "runs": runs,
            "failed": dict(failed),
            "warnings": self.warnings,
            "stages": self.clock.stages,
            "seconds": time.perf_counter() - self._start,
            "peak_memory_mb": peak_memory_mb(),
        }
        self._publish(content)
        return Result(self.path)

    def _noted(self, owner: str, path: Path) -> Path:
        self._stored.setdefault(owner, set()).add(path)
        return path

    def _publish(self, provenance: dict[str, Any]) -> None:
        provenance["stored"] = {
            owner: sorted(file.relative_to(self.path).as_posix() for file in files if file.exists())
            for owner, files in self._stored.items()
        }
        files = (file for file in self.staging.rglob("*") if self.scratch not in file.parents)
        staged = [file for file in files if file.is_file() and file.name != "log.txt"]
        provenance["files"] = sorted(file.relative_to(self.staging).as_posix() for file in staged)
        names = [*provenance["files"], "log.txt", "provenance.json"]
        outputs = [self.path / name for name in names]
        check_outputs(outputs, self.inputs)
        job, tables, stored = self._earlier(provenance)
        reason = f"a result of `diarena {job}`"
        displaced = {} if job == self.job else dict.fromkeys([*tables, *stored], reason)
        with replacing_in(self.path, outputs, self.job, tables, displaced):
            text = json.dumps(provenance, indent=1, ensure_ascii=False)
            write_text(self.staging / "provenance.json", text)
            self.log_file.close()
            for name in names:
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                (self.staging / name).replace(self.path / name)
        for file in stored:
            with suppress(OSError):
                is_slices = file.is_dir() and file.parent.name == "libraries"
                shutil.rmtree(file) if is_slices else file.unlink()

    def _earlier(self, provenance: dict[str, Any]) -> tuple[str, list[Path], list[Path]]:
        """The job that wrote here before, its tables, and its stored files that are now unused."""
        job, stored = self.job, []
        with suppress(InputError, KeyError, TypeError, AttributeError):
            before = Result(self.path).provenance
            job = job_of(before)
            # A run that this job left out keeps its results, in case it comes back.
            owners = ["", *provenance["runs"]] if job == self.job else before["stored"]
            names = {name for owner in owners for name in before["stored"].get(owner, ())}
            names -= {name for own in provenance["stored"].values() for name in own}
            names -= {
                provenance["library"]["file"],
                *(r["file"] for r in provenance["runs"].values()),
            }
            stored = inside(self.path, sorted(names))
        inputs = [path.resolve() for path in self.inputs]

        def unread(files: list[Path]) -> list[Path]:
            return [f for f in files if not any(i.is_relative_to(f.resolve()) for i in inputs)]

        return job, unread(Ledger(self.path).files_of(job)), unread(stored)


@contextmanager
def writing(path: Path, job: str = "search", inputs: Sequence[Path] = ()) -> Iterator[ResultFolder]:
    """Lock and open a result folder. While the job runs, its log is .staging/log.txt."""
    check_outputs((path / name for name in _USUAL_FILES), inputs)
    with collected_warnings() as warnings, locked(path):
        folder = ResultFolder(path, warnings, job, inputs)
        for place in (path / "runs", path / "libraries", *path.glob("libraries/*")):
            remove_leftovers(place)
        shutil.rmtree(folder.staging, ignore_errors=True)
        folder.staging.mkdir()
        folder.log_file = _LogFile(folder.staging / "log.txt")
        log.addHandler(folder.log_file)
        try:
            yield folder
        finally:
            folder.log_file.close()
            shutil.rmtree(folder.staging, ignore_errors=True)
