"""A cell is one method on one case. Its folder is named by all that its calls depend on."""

import json
import logging
import os
import shutil
import subprocess
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from diarena import api
from diarena.api import InputError, Recipe

from ..storage import read_record, write_record
from .calls import calls_of_report
from .programs import search_with
from .searching import search_cell

_LOG_CHARACTERS = 4000


@dataclass(frozen=True, eq=False)
class Cell:
    folder: Path
    title: str
    threads: int
    timed: bool
    job: dict[str, Any] = field(default_factory=dict)  # the inputs of a search
    recipe: Recipe | None = None
    after: "Cell | None" = None  # the cell whose calibration this one takes
    command: list[str] = field(default_factory=list)
    directory: Path | None = None  # in which the command starts
    report: Path | None = None  # that the command writes
    program: api.Program | None = None

    @property
    def is_outside(self) -> bool:
        """Whether another program searches. That is always timed."""
        return bool(self.command or self.program)

    @property
    def log(self) -> Path:
        return self.folder / "log.txt"

    @property
    def record(self) -> dict[str, Any] | None:
        """Of a finished cell. Times on another number of threads would not compare."""
        record = read_record(self.folder / "cell.json")
        if not record or not (self.folder / "calls.parquet").exists():
            return None
        return None if self.timed and record["timed_threads"] != self.threads else record

    def log_tail(self) -> str:
        text = self.log.read_text("utf-8", "replace") if self.log.exists() else ""
        return text[-_LOG_CHARACTERS:].strip()

    def note(self, text: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.log.open("a", encoding="utf-8", errors="backslashreplace") as log:
            print(text, file=log)


def run_cell(_: None, cell: Cell) -> None:
    """A failure leaves the log, and no record."""
    # Work left by a failed attempt would be resumed, and its time not counted.
    shutil.rmtree(cell.folder, ignore_errors=True)
    cell.note(cell.title)
    api.log.info("Running %s", cell.title)
    try:
        if cell.after and not cell.after.record:
            raise InputError(f"It needs the calibration of {cell.after.title}, which failed.")
        cost = _run_outside(cell) if cell.is_outside else _run_search(cell)
    except _Ended:
        return
    except (Exception, SystemExit) as error:
        cell.note(str(error) if isinstance(error, InputError) else traceback.format_exc())
        return
    timed_threads = cell.threads if cost else None
    write_record(
        cell.folder / "cell.json",
        {"title": cell.title, "timed_threads": timed_threads, "cost": cost},
        [cell.folder / "calls.parquet", *cell.folder.glob("result/runs/*.calibration.json")],
    )


class _Ended(Exception):
    """A process failed, and the log says how."""


def _run_search(cell: Cell) -> dict[str, Any] | None:
    assert cell.recipe is not None
    held = str(cell.after.folder / "result") if cell.after else None
    job = cell.job | {"threads": cell.threads, "calibration": held}
    if not cell.timed:
        with _logging_to(cell.log):
            calls, _ = search_cell(cell.folder, job, cell.recipe)
        calls.to_parquet(cell.folder / "calls.parquet")
        return None
    write_record(cell.folder / "job.json", job)
    cell.recipe.save(cell.folder / "recipe.yaml")
    _run_timed(cell, [sys.executable, "-P", "-m", search_cell.__module__, str(cell.folder)])
    return read_record(cell.folder / "search.json")


@contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    """Instead of to the console, where the lines of many searches would bury the progress."""
    handler = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
    before, api.log.handlers = api.log.handlers, [handler]
    try:
        yield
    finally:
        api.log.handlers = before
        handler.close()


def _run_outside(cell: Cell) -> dict[str, Any]:
    (folder := cell.folder / "result").mkdir()
    run = partial(_run_noted, cell)
    if cell.program:
        report, cost = search_with(cell.program, cell.job, folder, cell.threads, run)
    else:
        assert cell.report is not None
        report, cost = cell.report, run(cell.command, cell.directory)
        if not report.exists():
            raise InputError(f"The program wrote no {report}. Name what it writes as 'report'.")
    calls_of_report(api.read_report(report)).to_parquet(cell.folder / "calls.parquet")
    return cost


def _run_noted(cell: Cell, command: list[str], *place: Any) -> dict[str, Any]:
    cell.note(subprocess.list2cmdline(command))
    return _run_timed(cell, command, *place)


def _run_timed(
    cell: Cell,
    command: list[str],
    directory: Path | None = None,
    environment: dict[str, str] | None = None,
) -> dict[str, Any]:
    stopwatch, cost = Path(__file__).with_name("stopwatch.py"), cell.folder / "process.json"
    with cell.log.open("ab") as log:
        code = subprocess.call(
            [sys.executable, "-I", "-S", str(stopwatch), str(cost), *command],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd=directory,
            env=os.environ | (environment or {}),
        )
    if code:
        raise _Ended
    return json.loads(cost.read_bytes())
