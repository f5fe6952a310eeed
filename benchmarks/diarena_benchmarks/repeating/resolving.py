"""A suite that no longer depends on defaults, presets, patterns or its own folder."""

import os
import tempfile
from collections.abc import Mapping
from glob import escape, has_magic
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from diarena.api import Recipe, plugin_files

from ..public.addresses import is_address
from ..storage import file_name
from ..suite.datasets import Dataset
from ..suite.entries import Entry
from ..suite.methods import read_methods
from ..suite.reading import PLUGINS, Suite

_LARGEST_COPY = 10_000_000
_ALL_COPIES = 100_000_000
_FILES = {"runs", "library", "fasta", "contaminants", "truth"}
_NAMES = ("conditions", "reference", "datasets", "union", "stages", "calibration")  # never files


class Resolved:
    """The `files` of the `folder` that holds it. Small inputs are copied there."""

    def __init__(self, suite: Suite, folder: Path) -> None:
        self._suite, self._folder, self._listed = suite, folder, {*suite.inputs()}
        self.files: dict[str, bytes] = {}
        self.inputs: dict[Path, str] = {}
        """Each file that the suite reads, and its path from the folder."""
        top = suite.entry
        content = {
            "format_version": 1,
            "title": suite.title,
            **({"description": suite.description} if suite.description else {}),
            "timed": suite.timed,
            "datasets": {name: self._dataset(data) for name, data in suite.datasets.items()},
            "methods": {name: self._method(name) for name in top.child("methods")},
        }
        content |= {key: self._plain(top.content[key]) for key in top if key not in content}
        self.files["suite.yaml"] = _dumped(content)
        for path in suite.inputs():  # downloads, which the suite names by their address
            self.inputs.setdefault(path, path.as_posix())
        for path in filter(Path.is_file, plugin_files()):
            self.inputs[path] = self._copied([path], PLUGINS)

    def _dataset(self, data: Dataset) -> dict[str, Any]:
        content = dict(data.entry.content)
        if data.designs:
            design = data.designs[0]
            fields = type(design).model_fields
            content.pop("preset", None)
            content["seeds"] = [each.seed for each in data.designs]
            content["simulate"] = {
                name: value
                for name, value in design.model_dump(mode="json").items()
                if value is not None or fields[name].default is not None
            }
            given = data.entry.child("simulate").content
            content["simulate"] |= {key: text for key, text in given.items() if is_address(text)}
        for key in content.keys() & _FILES:
            content[key] = self._expanded(content[key])
        return self._entry(content)

    def _expanded(self, names: Any) -> Any:
        """With the files that a pattern stands for today."""
        if isinstance(names, Mapping):
            return {key: self._expanded(name) for key, name in names.items()}
        if isinstance(names, list):
            return [own for name in names for own in _as_list(self._expanded(name))]
        if not isinstance(names, str) or is_address(names) or not has_magic(names):
            return names
        found = Entry(self._suite.entry.path, {"name": names}, "", "").files("name")
        return str(found[0]) if len(found) == 1 else [*map(str, found)]

    def _method(self, name: str) -> dict[str, Any]:
        entry = self._suite.entry.child("methods").child(name)
        content = dict(entry.content)
        # The first point of a grid is not the recipe that all its points change.
        single = {key: value for key, value in content.items() if key != "grid"}
        if "grid" in content:
            single.pop("calibration", None)
        methods = read_methods(name, Entry(entry.path, single, "", ""), self._suite.datasets)
        first, last = methods[0], methods[-1]
        if not (first.recipe and last.recipe):
            # A program may need the files around its own, and names its report in its output.
            written = {"report": content.pop("report")} if {"command", "report"} <= {*entry} else {}
            if first.reports:
                content["report"] = self._expanded(content["report"])
            return self._entry(content, copy=bool(first.reports)) | written
        stem = f"recipes/{file_name(name)}"
        if "ablation" in content:  # its methods are named after the files
            ends = zip((first.recipe, last.recipe), entry.texts("ablation"), strict=True)
            saved: Any = {
                "ablation": [self._recipe(r, f"{stem}/{Path(n).stem}.yaml") for r, n in ends]
            }
        else:
            saved = {"recipe": self._recipe(first.recipe, f"{stem}.yaml")}
        rest = {k: v for k, v in content.items() if k not in (*saved, "set", "second_pass")}
        return saved | self._entry(rest)

    def _recipe(self, recipe: Recipe, name: str) -> str:
        content = yaml.safe_load(recipe_text(recipe))
        self.files[name] = _dumped(self._plain(content, up=name.count("/")))
        return name

    def _entry(self, content: Mapping[str, Any], copy: bool = True) -> dict[str, Any]:
        return {
            key: _without_spelling(value) if key in _NAMES else self._plain(value, copy)
            for key, value in content.items()
        }

    def _plain(self, value: Any, copy: bool = True, up: int = 0) -> Any:
        """With each file named from the folder, or in a recipe from `up` levels below it."""
        if isinstance(value, Mapping):
            return {key: self._plain(inner, copy, up) for key, inner in value.items()}
        if isinstance(value, list):
            return [self._plain(inner, copy, up) for inner in value]
        entry = self._suite.entry
        if not isinstance(value, str) or not value or not entry.names_file(value):
            return _without_spelling(value)
        path = entry.located(value)
        # A word such as "diann" is a name even if a file has it too. A recipe's paths are whole.
        is_relative_path = path in self._listed or entry.setting(value) != value
        if not Path(value).is_absolute() and (up or not is_relative_path):
            return value
        place = self.inputs.get(path) or self._place(path, copy)
        if path.is_file() or path in self._listed:
            self.inputs[path] = place
        return place if Path(place).is_absolute() else "../" * up + place

    def _place(self, path: Path, copy: bool) -> str:
        if copy and path.is_file():
            # Such as an entrapment library's record of its pairs.
            together = [path, *filter(Path.is_file, path.parent.glob(f"{escape(path.name)}.*"))]
            size = sum(file.stat().st_size for file in together)
            if size <= min(_LARGEST_COPY, _ALL_COPIES - sum(map(len, self.files.values()))):
                return self._copied(together, "inputs")
        # Within one project, the paths hold wherever it is moved to.
        project, path = self._suite.entry.path.resolve().parent, path.parent.resolve() / path.name
        if path.is_relative_to(project) and self._folder.resolve().is_relative_to(project):
            return Path(os.path.relpath(path, self._folder.resolve())).as_posix()
        return path.as_posix()

    def _copied(self, files: list[Path], top: str) -> str:
        """The place of the first. A file keeps its name, which may be that of a run."""
        taken, name = {*map(str.lower, self.files)}, files[0].name
        folders = (f"{top}/{number}" if number > 1 else top for number in count(1))
        folder = next(own for own in folders if f"{own}/{name}".lower() not in taken)
        self.files |= {f"{folder}/{file.name}": file.read_bytes() for file in files}
        return f"{folder}/{name}"


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _without_spelling(value: Any) -> Any:
    """A number that was spelt as 001 or 1.10 becomes that text, which the readers take too."""
    if isinstance(value, Mapping):
        return {key: _without_spelling(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [*map(_without_spelling, value)]
    is_spelt = isinstance(value, int | float) and type(value) not in (bool, int, float)
    return str(value) if is_spelt else value


def recipe_text(recipe: Recipe) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        recipe.save(path := Path(folder, "recipe.yaml"))
        return path.read_bytes()


def _dumped(content: dict[str, Any]) -> bytes:
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=100)
    return text.encode(errors="replace")
