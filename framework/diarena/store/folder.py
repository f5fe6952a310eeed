"""Writing a result folder: one job at a time, and earlier results stay whole until it succeeds."""

import json
import logging
import platform
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.files import write_text
from diarena.formats.libraries.fast_form import write_fast_form
from diarena.log import collected_warnings, log
from diarena.recipe.recipe import Recipe
from diarena.run.clock import Clock, peak_memory_mb
from diarena.run.run_result import RunResult
from diarena.store.result import FORMAT_VERSION, Result

_LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "scikit-learn", "scipy", "torch")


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
    is_new = not path.exists()
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path / ".lock")
        lock.acquire(timeout=0)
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


class ResultFolder:
    """A result folder while a job writes it.

    Per-run results and libraries have a hash of their inputs (a stamp) in their names, so new ones
    never replace old. All else is written to `staging`, and takes its place only in `finish`.
    """

    def __init__(self, path: Path, warnings: list[str]) -> None:
        self.path = path
        self.staging = path / ".staging"
        self.scratch = self.staging / "scratch"  # never published
        self.clock = Clock()
        self.warnings = warnings
        self._stored: dict[str, set[Path]] = {}  # by run; libraries under the empty name
        self._start = time.perf_counter()

    def run_file(self, name: str, stamp: str, suffix: str = ".parquet") -> Path:
        return self._noted(name, self.path / "runs" / f"{name}.{stamp[:12]}{suffix}")

    def library_file(self, stamp: str, suffix: str = ".diarena") -> Path:
        return self._noted("", self.path / "libraries" / f"{stamp[:12]}{suffix}")

    def keep_library(self, library: Library, stamp: str) -> None:
        if not (path := self.library_file(stamp)).exists():
            write_fast_form(library, path)

    def finish(
        self,
        recipe: Recipe,
        library_stamp: str,
        run_files: Sequence[Path],
        failed: Mapping[str, str],
        **provenance: Any,
    ) -> Result:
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
                write_text(self.staging / "runs" / f"{run.name}.calibration.json", text)
        content = {
            "format_version": FORMAT_VERSION,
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
        outdated: set[str] = set()
        with suppress(InputError, KeyError):
            before = Result(self.path).provenance
            # A run that this job left out keeps its results, in case it comes back.
            owners = ["", *provenance["runs"]]
            outdated = {
                *before["files"],
                *(f for name in owners for f in before["stored"].get(name, ())),
            }
        provenance["stored"] = {
            owner: sorted(file.relative_to(self.path).as_posix() for file in files if file.exists())
            for owner, files in self._stored.items()
        }
        files = (file for file in self.staging.rglob("*") if self.scratch not in file.parents)
        staged = [file for file in files if file.is_file() and file.name != "log.txt"]
        provenance["files"] = sorted(file.relative_to(self.staging).as_posix() for file in staged)
        for name in provenance["files"]:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.staging / name).replace(self.path / name)
        write_text(
            self.path / "provenance.json", json.dumps(provenance, indent=1, ensure_ascii=False)
        )
        current = {*provenance["files"], provenance["library"]["file"]}
        current |= {run["file"] for run in provenance["runs"].values()}
        current |= {file for files in provenance["stored"].values() for file in files}
        inputs = [Path(name).resolve() for name in provenance.get("inputs", ())]
        for file in ((self.path / name).resolve() for name in outdated - current):
            is_ours = self.path.resolve() in file.parents
            if is_ours and not any(given.is_relative_to(file) for given in inputs):
                with suppress(OSError):
                    is_slices = file.is_dir() and file.parent.name == "libraries"
                    shutil.rmtree(file) if is_slices else file.unlink()


@contextmanager
def writing(path: Path) -> Iterator[ResultFolder]:
    """Lock and open a result folder. While the job runs, its log is .staging/log.txt."""
    with locked(path), collected_warnings() as warnings:
        folder = ResultFolder(path, warnings)
        shutil.rmtree(folder.staging, ignore_errors=True)
        folder.staging.mkdir()
        handler = logging.FileHandler(
            folder.staging / "log.txt", encoding="utf-8", errors="backslashreplace"
        )
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        log.addHandler(handler)
        try:
            yield folder
            handler.close()
            (folder.staging / "log.txt").replace(path / "log.txt")
        finally:
            log.removeHandler(handler)
            handler.close()
            shutil.rmtree(folder.staging, ignore_errors=True)
