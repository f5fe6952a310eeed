"""Reading the runs of a study, each file only once however many passes there are."""

import shutil
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError
from diarena.formats.file_names import fitted
from diarena.formats.runs.fast_form import SUFFIX, write_run
from diarena.formats.runs.names import run_name
from diarena.formats.runs.options import RunOptions
from diarena.log import collected_warnings, log
from diarena.memory import release_freed_memory
from diarena.run.clock import Clock
from diarena.run.inputs import read_run

_MOST_DISK_SHARE = 0.25  # of what is free; runs beyond it are read from their files each time


@dataclass(frozen=True)
class LoadedRun:
    path: Path
    run: Run | ChromatogramRun
    warnings: list[str]
    clock: Clock


@dataclass(frozen=True)
class RunLoader:
    options: RunOptions
    threads: int
    scratch: Path | None = None  # keeps indexed runs for later passes; mapping one is quick
    _started: dict[Path, Future[LoadedRun]] = field(default_factory=dict)

    def start(self, path: Path) -> None:
        """Read a run in the background."""
        pool = ThreadPoolExecutor(1)
        self._started[path] = pool.submit(self._read, path)
        pool.shutdown(wait=False)

    def load(self, path: Path) -> LoadedRun:
        loaded = self._started.pop(path).result() if path in self._started else self._read(path)
        release_freed_memory()
        return loaded

    def _read(self, path: Path) -> LoadedRun:
        kept, clock = self.scratch and self.scratch / fitted(run_name(path), SUFFIX), Clock()
        with clock.stage("read_run"), collected_warnings() as warnings:
            if kept and kept.exists():
                with suppress(InputError):  # a damaged copy is made again
                    run = read_run(kept, self.options, mobility=True)
                    return LoadedRun(path, run, warnings, clock)
            log.info("Reading %s", path)
            run = read_run(path, self.options, self.threads, mobility=True)
            with suppress(InputError, OSError):  # it only saves time
                if kept and path.suffix != SUFFIX and _has_room(kept.parent):
                    write_run(kept, run, self.options, warnings)
        return LoadedRun(path, run, warnings, clock)


def _has_room(folder: Path) -> bool:
    folder.mkdir(exist_ok=True)
    used = sum(file.stat().st_size for file in folder.iterdir())
    return used < _MOST_DISK_SHARE * shutil.disk_usage(folder).free
