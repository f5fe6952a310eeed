"""Forms to commands and back, and the pipeline files that hold those commands."""

from collections.abc import Sequence
from pathlib import Path

from diarena.errors import InputError
from diarena.gui.commands import Command
from diarena.gui.fields import Form, Plan
from diarena.gui.paths import absolute
from diarena.gui.search_form import plan_search, search_form
from diarena.jobs.pipelines import Step, read_pipeline, write_pipeline
from diarena.store.outputs import replacing

JOB = "gui"  # as the record of written files knows the page


def plan_of(form: Form, folder: Path | None = None) -> Plan:
    if form.command == "search":
        return plan_search(form, folder)
    return Command(form.command).plan(form, folder)


def folder_of(file: str) -> Path:
    """Where the relative paths of a pipeline start, which may have no file yet."""
    return absolute(file).parent if file else Path.cwd()


def form_of(arguments: Sequence[str], file: str) -> Form:
    """Of a step in the pipeline `file`."""
    command, folder = Command.of(arguments), folder_of(file)
    if command.name == "search":
        return search_form(arguments, folder)
    return command.form(arguments, folder)


def save_pipeline(file: str, steps: Sequence[Step], origin: str) -> list[Step]:
    """Steps that come from the file `origin` in another folder keep pointing at the same files."""
    path = absolute(file)
    if origin and (before := absolute(origin).parent) != path.parent:
        steps = [Step(step.name, _anchored(step.command, before)) for step in steps]
    if not holds(path, steps):  # rewriting would lose its comments
        with replacing([path], JOB):
            write_pipeline(path, steps)
    return list(steps)


def holds(file: Path, steps: Sequence[Step]) -> bool:
    try:
        return read_pipeline(file) == list(steps)
    except InputError:
        return False


def _anchored(arguments: Sequence[str], folder: Path) -> Sequence[str]:
    command = Command.of(arguments)
    return command.plan(command.form(arguments, folder)).commands[0]
