"""What commands read and write, as far as their arguments tell before they have run."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from diarena.formats.runs.fast_form import SUFFIX
from diarena.formats.runs.names import run_name
from diarena.gui.commands import Command
from diarena.gui.paths import absolute, exists, short
from diarena.jobs.pipelines import Step
from diarena.store.ledger import Ledger

# Of the files in a command's --out, those that a later step may read or that mark it as finished.
_MAIN_FILES = {
    **dict.fromkeys(["search", "combine", "quantify", "demo"], ("report.tsv",)),
    "benchmark": ("results.tsv",),
    "tune": ("recipe.yaml", "results.tsv"),
    "rescore": ("scored.tsv",),
}


@dataclass(frozen=True)
class Output:
    path: Path
    files: tuple[Path, ...]  # the main ones of a folder, if they are known; or else `path` itself


class StepFiles:
    """Of one command, whose relative paths start from `folder`."""

    def __init__(self, arguments: Sequence[str], folder: Path) -> None:
        self._arguments, self._command = arguments, Command.of(arguments)
        self._form = self._command.form(arguments, folder)
        self.inputs = [path for key, path in self._paths() if not self._command.fields[key].output]
        paths = {key: path for key, path in self._paths() if self._command.fields[key].output}
        for flag, value in pairwise(arguments):
            if flag in ("--out", "--out-lib"):  # of a command that parses its own flags
                paths.setdefault(flag.removeprefix("--"), _normal(value, folder))
        if default := self._command.default_folder:
            paths.setdefault("out", _normal(default, folder))
        self.outputs = {key: Output(path, self._files(key, path)) for key, path in paths.items()}

    def makes(self, path: Path) -> bool:
        """An output folder may hold the user's files too, which no step makes."""
        for output in self.outputs.values():
            if path in (output.path, *output.files):
                return True
            if path.is_relative_to(output.path) and self._command.name != "convert":
                return not exists(path) or path in Ledger(output.path).files_of(self._command.name)
        return False

    def after_move(self, maker: "StepFiles", old: Path, new: Path) -> Sequence[str]:
        """The arguments, once `maker` writes to `new` and no longer to `old`."""

        def moved(text: str, is_option: bool) -> str:
            key, equals, value = text.partition("=") if is_option else ("", "", text)
            path = _normal(value)
            if Path(value).is_absolute() and path.is_relative_to(old) and maker.makes(path):
                return f"{key}{equals}{new / path.relative_to(old)}"
            return text

        values = dict(self._form.values)
        for key, value in values.items():
            if isinstance(value, list):
                values[key] = [moved(text, key == "sets") for text in value]
            elif isinstance(value, str):
                values[key] = moved(value, False)
        if values == self._form.values:
            return self._arguments
        return self._command.plan(self._form.model_copy(update={"values": values})).commands[0]

    def _paths(self) -> Iterator[tuple[str, Path]]:
        for key, value in self._form.values.items():
            if self._command.fields[key].kind in ("path", "paths"):
                texts = value if isinstance(value, list) else [str(value)]
                # What is still relative is a name, such as a recipe's.
                yield from ((key, _normal(text)) for text in texts if Path(text).is_absolute())

    def _files(self, key: str, path: Path) -> tuple[Path, ...]:
        names = _MAIN_FILES.get(self._command.name, ()) if key == "out" else ()
        if self._command.name == "convert":
            names = tuple(run_name(run) + SUFFIX for run in self.inputs)
        return tuple(path / name for name in names) or (path,)


def outline(steps: Sequence[Step], folder: Path) -> list[dict[str, Any]]:
    """For each step: what it writes, what it offers to later steps, and what is wrong with it."""
    files = [StepFiles(step.command, folder) for step in steps]
    return [
        {
            "writes": [short(output.path) for output in own.outputs.values()],
            "offers": [*map(short, _offers(own))],
            "clash": next(_clashes(at, steps, files), ""),
            "lack": next(_lacks(at, steps, files), ""),
        }
        for at, own in enumerate(files)
    ]


def with_step_changed(
    steps: Sequence[Step], at: int, changed: Sequence[Step], folder: Path
) -> list[Step]:
    """`changed` takes the place of a step. Later steps follow an output that it has moved."""
    before, after = (StepFiles(step.command, folder) for step in (steps[at], changed[0]))
    later = list(steps[at + 1 :])
    for key in before.outputs.keys() & after.outputs.keys():
        old, new = before.outputs[key].path, after.outputs[key].path
        for place, step in enumerate(later if old != new else ()):
            command = StepFiles(step.command, folder).after_move(before, old, new)
            later[place] = Step(step.name, command)
    return [*steps[:at], *changed, *later]


def _offers(step: StepFiles) -> list[Path]:
    paths = (path for output in step.outputs.values() for path in (output.path, *output.files))
    return list(dict.fromkeys(paths))


def _clashes(at: int, steps: Sequence[Step], files: list[StepFiles]) -> Iterator[str]:
    for output in files[at].outputs.values():
        for place, other in enumerate(files):
            if place != at and any({*output.files} & {*o.files} for o in other.outputs.values()):
                yield (
                    f"The step “{steps[place].name}” writes {short(output.path)} too, and one "
                    "result would replace the other. Choose another output."
                )


def _lacks(at: int, steps: Sequence[Step], files: list[StepFiles]) -> Iterator[str]:
    for path in files[at].inputs:
        makers = [place for place, other in enumerate(files) if place != at and other.makes(path)]
        if makers and makers[0] > at:
            yield f"{short(path)} is made later, by “{steps[makers[0]].name}”. Move that step up."
        elif not makers and not exists(path):
            yield f"{short(path)} does not exist, and no earlier step writes it. Check the path."


def _normal(text: str, folder: Path | None = None) -> Path:
    return Path(os.path.normpath(absolute(text, folder)))
