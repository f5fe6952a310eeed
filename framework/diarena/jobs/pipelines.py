"""Pipelines: a YAML file of ordered steps, each of them one `diarena` command."""

import subprocess
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from diarena import registry
from diarena.errors import InputError, suggestion
from diarena.formats.text import read_text
from diarena.formats.yaml_files import place_in_yaml, read_yaml, write_yaml
from diarena.jobs.command_lines import PROGRAM, UsageError, check_arguments, command_name
from diarena.jobs.step_records import StepRecord
from diarena.log import log

if TYPE_CHECKING:
    import pandas as pd

_EXAMPLE = "command: [search, a.mzML, --library, library.tsv, --out, results]"


@dataclass(frozen=True)
class Step:
    name: str
    command: Sequence[str]
    """What follows `diarena` on a command line, one argument each. No shell sees it."""

    def __post_init__(self) -> None:
        if not isinstance(self.command, str):
            object.__setattr__(self, "command", tuple(map(str, self.command)))


def read_pipeline(path: str | PathLike[str]) -> list[Step]:
    """The steps, with their commands and flags checked. Their files need not exist yet."""
    path = Path(path)
    content = read_yaml(path, "pipeline")
    _refuse_other_keys(path, content, ["steps"])
    entries = content.get("steps")
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(
            f"{place_in_yaml(path, content, 'steps')}: a pipeline needs 'steps:' and below it a "
            f"list. Give each step a line '- name: NAME' and a line such as '{_EXAMPLE}'."
        )
    # Arguments stay as they were typed: YAML would make 8 of 010, and False of no.
    typed = yaml.load(read_text(path), yaml.BaseLoader)["steps"]
    steps: list[Step] = []
    for entry, texts in zip(entries, typed, strict=True):
        _refuse_other_keys(path, entry, ["name", "command"])
        name, command = texts.get("name", f"step {len(steps) + 1}"), texts.get("command")
        where = place_in_yaml(path, entry, "command" if "command" in entry else "name")
        if not isinstance(command, list) or not all(isinstance(word, str) for word in command):
            raise InputError(
                f"{where}: a step needs a list of arguments, as in '{_EXAMPLE}'. Put single "
                "quotes around an argument with commas, brackets or a colon and a space."
            )
        step = Step(name, command)
        _check_name(step, steps, place_in_yaml(path, entry, "name"))
        _check_command(step, where)
        steps.append(step)
    return steps


def write_pipeline(path: str | PathLike[str], steps: Iterable[Step]) -> None:
    """Steps that `read_pipeline` would refuse are refused here, and nothing is written."""
    steps = list(steps)
    for number, step in enumerate(steps):
        _check_name(step, steps[:number], f"Step {number + 1}")
        _check_command(step, f"Step {number + 1} ({step.name})")
    entries = [{"name": step.name, "command": list(step.command)} for step in steps]
    write_yaml(Path(path), {"steps": entries})


def run_pipeline(path: str | PathLike[str], *, restart: bool = False) -> "pd.DataFrame":
    """Run a pipeline's steps in order, each in its own process that starts in the file's folder.

    A step that fails ends the pipeline.

    Parameters
    ----------
    path
        The pipeline's YAML file.
    restart
        Run every step. Otherwise a finished one whose command and files are unchanged is skipped.

    Returns
    -------
    pd.DataFrame
        For each `step`, its `status` (done, skipped, failed or not run), `exit_code` and `seconds`.

    Examples
    --------
    >>> steps = diarena.run_pipeline("pipeline.yaml")  # doctest: +SKIP
    """
    import pandas as pd

    path = Path(path)
    steps = _flattened(path)
    rows: list[dict[str, Any]] = [
        {"step": step.name, "status": "not run", "exit_code": None, "seconds": 0.0}
        for step, _ in steps
    ]
    for number, (step, folder) in enumerate(steps):
        title = f"Step {number + 1} of {len(steps)}, {step.name}"
        record = StepRecord(step.command, folder)
        if not restart and record.is_current():
            log.info(f"{title}: skipped, since it is finished and nothing has changed.")
            rows[number].update(status="skipped", exit_code=0)
            continue
        log.info(f"{title}: diarena {' '.join(step.command)}")
        start = time.perf_counter()
        code = _execute(step.command, folder)
        seconds = time.perf_counter() - start
        rows[number].update(status="failed" if code else "done", exit_code=code, seconds=seconds)
        if code:
            break
        record.save()
    return pd.DataFrame(rows).astype({"exit_code": "Int64"})


def _flattened(path: Path, callers: tuple[Path, ...] = ()) -> list[tuple[Step, Path]]:
    """Each step and the folder it starts in, with other pipelines' steps in their place."""
    steps = read_pipeline(path)
    if not steps:
        raise InputError(f"{path}: this pipeline has no steps. Add one.")
    if any(path.samefile(caller) for caller in callers):
        raise InputError(f"{callers[-1]}: it runs {path.name} in a circle. Remove that step.")
    flat = []
    for step in steps:
        if step.command[0] != "pipeline":
            flat.append((step, path.parent))
            continue
        if len(step.command) != 2:
            raise InputError(f"{path}: step '{step.name}' takes one file. Remove its flags.")
        inner = _flattened(path.parent / step.command[1], (*callers, path))
        flat += [(Step(f"{step.name}/{own.name}", own.command), at) for own, at in inner]
    return flat


def _execute(command: Sequence[str], folder: Path) -> int:
    with subprocess.Popen([*PROGRAM, *command], cwd=folder, stdin=subprocess.DEVNULL) as process:
        try:
            return process.wait()
        except BaseException:
            process.terminate()
            raise


def _refuse_other_keys(path: Path, mapping: dict[str, Any], known: list[str]) -> None:
    for key in mapping:
        if key not in known:
            where = place_in_yaml(path, mapping, key)
            raise InputError(f"{where}: '{key}' has no meaning here. " + suggestion(key, known))


def _check_name(step: Step, earlier: list[Step], where: str) -> None:
    if not isinstance(step.name, str) or not step.name.strip():
        raise InputError(f"{where}: a step's name must be a text. Give it one.")
    if any(step.name == other.name for other in earlier):
        raise InputError(f"{where}: two steps are named '{step.name}'. Rename one.")


def _check_command(step: Step, where: str) -> None:
    commands, words = registry.implementations("commands"), list(step.command)
    if isinstance(step.command, str) or not words:
        raise InputError(f"{where}: a step needs a list of arguments, as in '{_EXAMPLE}'.")
    if words[0] == "diarena":
        raise InputError(f"{where}: every step is a diarena command. Leave out the word 'diarena'.")
    if any("\0" in word for word in words) or "--help" in words:
        raise InputError(f"{where}: a step cannot hold --help or a null character. Remove it.")
    if (name := command_name(words)) not in commands:
        raise InputError(f"{where}: '{words[0]}' is no command. " + suggestion(words[0], commands))
    if " " in words[0]:
        raise InputError(f"{where}: '{words[0]}' is two arguments. Put a comma between them.")
    try:
        check_arguments(name, words[len(name.split()) :])
    except UsageError as error:
        cause = str(error).rstrip(".")
        raise InputError(f"{where}: {cause}. See `diarena {name} --help`.") from None
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
