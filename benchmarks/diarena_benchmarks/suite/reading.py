"""A whole suite file, checked."""

from dataclasses import dataclass, replace
from math import ceil
from os import PathLike
from pathlib import Path

from diarena import api
from diarena.api import InputError

from ..simulation.design import named_files
from .datasets import Dataset, read_dataset
from .downloads import require_downloads
from .entries import Entry
from .methods import Method, read_methods

RESOLVED_SUITE = "repeat/suite.yaml"
"""In the folder of a result."""
PLUGINS = "plugins"
"""Beside that file: copies of the files that were given to --plugin."""


@dataclass(frozen=True)
class Suite:
    title: str
    description: str
    timed: bool
    datasets: dict[str, Dataset]
    methods: dict[str, Method]
    entry: Entry  # the whole file
    timed_seeds: int | None  # how many of a data set's seeds are timed, if not all

    def methods_on(self, dataset: str) -> list[Method]:
        return [method for method in self.methods.values() if dataset in method.datasets]

    def inputs(self) -> list[Path]:
        files = [path for method in self.methods.values() for path in method.reports.values()]
        for data in self.datasets.values():
            files += filter(None, [data.library, data.foreign, data.truth])
            files += [*data.runs, *data.fasta, *data.contaminants]
            files += [path for design in data.designs[:1] for path in named_files(design).values()]
        return files


def shipped_suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parents[1].glob("suites/*.yaml"))}


def _located(suite: str | PathLike[str]) -> Path:
    path, shipped = Path(suite), shipped_suites()
    for place in (path, shipped.get(str(suite)), path / RESOLVED_SUITE):
        if place and place.is_file():
            return place
    raise InputError(
        f"{suite}: this is neither a suite file nor the name of a shipped suite, nor a folder "
        f"with {RESOLVED_SUITE}. {api.suggestion(str(suite), shipped)}"
    )


def suite_entry(suite: str | PathLike[str]) -> Entry:
    """The file as it is written, before the files that it names are looked for."""
    path = _located(suite)
    return Entry(path, api.read_yaml(path, "suite"), str(path), "a suite")


def read_suite(suite: str | PathLike[str]) -> Suite:
    """`suite` is a file, the name of a shipped one, or the folder of an earlier result."""
    top = suite_entry(suite)
    _warn_of_unused_plugins(top.path)
    top.allow(("title", "description", "timed", "timed_seeds", "datasets", "methods", "tune"))
    listed_data, listed_methods = top.child("datasets"), top.child("methods")
    for key, listed in (("datasets", listed_data), ("methods", listed_methods)):
        if not listed.content:
            raise top.fault(key, f"the suite has no '{key}'. Name at least one.")
    require_downloads(top, str(suite))

    datasets = {
        name: read_dataset(name, listed_data.child(name, f"data set '{name}'"))
        for name in listed_data
    }
    methods: dict[str, Method] = {}
    for name in listed_methods:
        entry = listed_methods.child(name, f"method '{name}'")
        for method in read_methods(name, entry, datasets):
            if method.name in methods:
                raise entry.fault("", f"two methods are named '{method.name}'. Change one.")
            methods[method.name] = _checked(method, datasets, methods)
    if all(method.skipped for method in methods.values()):
        causes = " ".join(f"For {name}, {method.skipped}" for name, method in methods.items())
        raise top.fault("methods", f"no method can run. {causes}")
    for name, data in datasets.items():
        data.entry.choice("reference", datasets.keys() - {name})
    title, description = top.text("title", top.path.stem), top.text("description")
    timed_seeds = ceil(top.number("timed_seeds")) if "timed_seeds" in top else None
    return Suite(title, description, top.flag("timed", True), datasets, methods, top, timed_seeds)


def _warn_of_unused_plugins(suite: Path) -> None:
    """They are code, perhaps a stranger's, so only the user loads them."""
    if not suite.resolve().match(RESOLVED_SUITE):
        return
    used = {path.name for path in api.plugin_files()}
    for path in sorted(suite.with_name(PLUGINS).rglob("*.py")):
        if path.name not in used:
            api.log.warning(
                "The first job had the plugin file %s, and this one has not. Read it, and add: "
                "--plugin %s",
                *(path.name, path),
            )


def _checked(method: Method, datasets: dict[str, Dataset], earlier: dict[str, Method]) -> Method:
    if lacking := [part for part in method.union if part in earlier and earlier[part].skipped]:
        return replace(method, datasets=[], skipped=f"it needs the calls of {lacking[0]}.")
    for name in method.datasets:
        data = datasets[name]
        if method.searches and not data.searchable:
            raise data.entry.fault(
                "",
                f"method '{method.name}' cannot search data set '{name}'. Give that 'runs', and a "
                "'library' or 'fasta'.",
            )
        if method.recipe:
            data.adjusted(method.recipe)
        usable = [other.name for other in earlier.values() if name in other.datasets]
        for part in method.union:
            if part not in usable:
                raise method.entry.fault(
                    "union",
                    f"no method '{part}' above this one searches '{name}'. "
                    + api.suggestion(part, usable),
                )
    return method
