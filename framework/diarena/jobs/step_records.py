"""What a pipeline remembers of a finished step. It is kept with the step's output.

Any command can be a step, so its files are found by looking: they are the arguments that name a
file or folder, and the words that do so in the recipes, suites and flag files among them.
"""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from typing import TypeAlias

from diarena import registry
from diarena.errors import InputError
from diarena.formats.file_names import fitted
from diarena.formats.files import write_text
from diarena.formats.text import read_text

FORMAT_VERSION = 1
_RECORD = ".pipeline-step.json"
_LARGEST_SETTINGS_FILE = 1 << 20
_State: TypeAlias = dict[str, list[int]]  # each file's size and time of change


class StepRecord:
    """Make it before the step runs, and `save` it once the step has succeeded."""

    def __init__(self, command: Sequence[str], folder: Path) -> None:
        self._command, self._folder = list(command), folder
        self._before = self._states()

    def is_current(self) -> bool:
        for name in self._before:
            with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
                record = json.loads(self._file(name).read_bytes())
                outputs = record["outputs"]
                # Later steps may add files to an output folder.
                whole = all(outputs[out].items() <= self._before[out].items() for out in outputs)
                if whole and record == self._content(outputs):
                    return True
        return False

    def save(self) -> None:
        """A step that changed none of its files leaves no record, and so always runs."""
        after = self._states()
        changed = [name for name in after if after[name] != self._before.get(name, {})]
        pairs = zip(self._command, self._command[1:], strict=False)
        flagged = {value for flag, value in pairs if flag.startswith("--out")}
        flagged |= {word.partition("=")[2] for word in self._command if word.startswith("--out")}
        if names := [name for name in changed if name in flagged] or changed[-1:]:
            content = self._content({name: after[name] for name in names})
            write_text(self._file(names[0]), json.dumps(content, indent=1))

    def _content(self, outputs: dict[str, _State]) -> dict[str, object]:
        written = {file for state in outputs.values() for file in state}
        return {
            "format_version": FORMAT_VERSION,
            "versions": {
                e.dist.name: e.dist.version for e in entry_points(group="diarena") if e.dist
            },
            "command": self._command,
            "inputs": {
                file: facts
                for name, state in self._before.items()
                for file, facts in state.items()
                if name not in outputs and file not in written
            },
            "outputs": outputs,
        }

    def _file(self, output: str) -> Path:
        path = self._folder / Path(output).expanduser()
        return path / _RECORD if path.is_dir() else path.with_name(fitted(f".{path.name}", _RECORD))

    def _states(self) -> dict[str, _State]:
        states: dict[str, _State] = {}
        seen = set()
        pending = [(name, "") for word in self._command[1:] for name in _possible_names(word)]
        pending += [(str(file), "") for file in registry.plugin_files()]
        for name, named_in in pending:
            with suppress(OSError, RuntimeError, InputError, ValueError):
                name = str(Path(named_in).parent / name) if named_in else name
                path = (self._folder / Path(name).expanduser()).resolve(strict=True)
                if path not in seen:
                    seen.add(path)
                    states[name] = _state(path, Path(name))
                    if self._holds_settings(name, path):
                        words = _words(read_text(path))
                        pending += [(word, start) for word in words for start in (name, "")]
        return states

    def _holds_settings(self, name: str, path: Path) -> bool:
        is_flag_file = ("--cfg", name) in zip(self._command, self._command[1:], strict=False)
        is_settings = is_flag_file or path.suffix.lower() in (".yaml", ".yml", ".cfg")
        return is_settings and path.stat().st_size < _LARGEST_SETTINGS_FILE


def _possible_names(argument: str) -> list[str]:
    """The argument; the value of KEY=VALUE; and the items of a list."""
    value = argument.rpartition("=")[2]
    names = [argument, value, *(item.strip(" []'\"") for item in value.split(","))]
    return [name for name in dict.fromkeys(names) if name]


def _words(text: str) -> list[str]:
    """Split coarsely and finely, since a name may hold spaces."""
    text = re.sub(r"(^|\s)#.*", "", text)
    pieces = re.split(r"""[\n"',\[\]{}=]|:\s|(?:^|\s)-\s|--\S+""", text) + text.split()
    return [word for word in dict.fromkeys(map(str.strip, pieces)) if re.search(r"\w", word)]


def _state(path: Path, name: Path) -> _State:
    def files(path: Path, name: Path) -> Iterator[tuple[str, list[int]]]:
        if path.is_file():
            status = path.stat()
            yield name.as_posix(), [status.st_size, status.st_mtime_ns]
        elif path.is_dir():
            for entry in path.iterdir():
                if not entry.name.startswith("."):
                    yield from files(entry, name / entry.name)

    return dict(files(path, name))
