"""What Run, Execute and Save would replace, so that the page can ask first."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from diarena.errors import InputError
from diarena.gui.editor import JOB, holds
from diarena.gui.paths import exists, short
from diarena.gui.step_files import Output, StepFiles
from diarena.jobs.pipelines import Step, read_pipeline
from diarena.jobs.step_records import StepRecord
from diarena.store.first_release import job_of
from diarena.store.ledger import Ledger
from diarena.store.result import Result

_RUNS_NAMED = 3


def of_commands(commands: Iterable[Sequence[str]], folder: Path) -> list[str]:
    losses = []
    for command in commands:
        files = StepFiles(command, folder)
        losses += [_described(o) for o in files.outputs.values() if any(map(_is_filled, o.files))]
    return losses


def of_pipeline(file: Path) -> list[str]:
    """A step that is finished and unchanged replaces, at most, its own result."""
    commands = [step.command for step in read_pipeline(file)]
    due = [command for command in commands if not StepRecord(command, file.parent).is_current()]
    return of_commands(due, file.parent)


def of_saving(file: Path, steps: Sequence[Step], saved: Sequence[Step]) -> list[str]:
    """`saved` are the steps that the page last read from this file, or wrote to it."""
    if not exists(file) or file.is_dir() or holds(file, steps):
        return []
    unchanged = bool(saved) and holds(file, saved)
    if Ledger(file.parent).objection(file, JOB):
        story = "was edited outside this page" if saved else "exists"
        return [f"{short(file)} {story}. It moves to the folder “replaced” beside it."]
    return [] if unchanged else [f"{short(file)} holds other steps."]


def _is_filled(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.is_file() or any(path.iterdir())
    return False


def _described(output: Output) -> str:
    newest = max(file.stat().st_mtime for file in output.files if _is_filled(file))
    date = f"{datetime.fromtimestamp(newest):%Y-%m-%d %H:%M}"
    if not output.path.is_dir():
        return f"{short(output.path)} exists, from {date}."
    with suppress(InputError, KeyError, TypeError):
        result = Result(output.path)
        runs, more = ", ".join(result.runs[:_RUNS_NAMED]), len(result.runs) - _RUNS_NAMED
        runs += f" and {more:,} more" if more > 0 else ""
        job = job_of(result.provenance)
        return f"{short(output.path)} holds a result of “{job}” from {date}. Its runs: {runs}."
    return f"{short(output.path)} holds a result from {date}."
