"""Forms to commands and back, and the pipeline files that hold those commands."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from diarena.errors import InputError
from diarena.gui.commands import Command
from diarena.gui.fields import Form, Plan
from diarena.gui.paths import absolute
from diarena.gui.search_form import plan_search, search_form
from diarena.jobs.pipelines import Step, read_pipeline, write_pipeline


def plan_of(form: Form, folder: Path | None = None) -> Plan:
    if form.command == "search":
        return plan_search(form, folder)
    return Command(form.command).plan(form, folder)


def form_of(arguments: Sequence[str], file: str) -> Form:
    """Of a step in the pipeline `file`, from whose folder its relative paths start."""
    command, folder = Command.of(arguments), absolute(file).parent if file else Path.cwd()
    if command.name == "search":
        return search_form(arguments, folder)
    return command.form(arguments, folder)


def save_pipeline(file: str, steps: Sequence[Step], origin: str) -> list[Step]:
    """Steps that come from the file `origin` in another folder keep pointing at the same files."""
    path = absolute(file)
    if origin and (before := absolute(origin).parent) != path.parent:
        steps = [Step(step.name, _anchored(step.command, before)) for step in steps]
    with suppress(InputError):
        if read_pipeline(path) == list(steps):  # rewriting would lose its comments
            return list(steps)
    write_pipeline(path, steps)
    return list(steps)


def _anchored(arguments: Sequence[str], folder: Path) -> Sequence[str]:
    command = Command.of(arguments)
    return command.plan(command.form(arguments, folder)).commands[0]
