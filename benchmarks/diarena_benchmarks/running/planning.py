"""Which cell a method needs on a case. Equal cells are one."""

import inspect
import re
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from diarena import api
from diarena.api import Recipe

from ..storage import Hashes, key_of
from ..suite.methods import Method
from .cases import Case
from .cells import Cell

_PLACEHOLDER = re.compile(r"\{([a-z_]+)\}")


class Plan:
    def __init__(self, folder: Path, hashes: Hashes, threads: int) -> None:
        self._folder, self._hashes, self._threads = folder, hashes, threads
        self.cells: dict[Path, Cell] = {}
        self.of: dict[tuple[Case, str], Cell] = {}

    def add(self, case: Case, method: Method, timed: bool = False) -> None:
        seed = f", seed {case.seed}" if case.data.designs or case.data.search_seeds != [0] else ""
        cell = Cell(self._folder, f"{method.name} on {case.data.name}{seed}", self._threads, timed)
        outside = self._program if method.program else self._command
        cell = (self._search if method.recipe else outside)(cell, case, method)
        self.of[case, method.name] = self.cells.setdefault(cell.folder, cell)

    def _inputs(self, case: Case) -> list[Any]:
        runs = sorted((api.run_name(run), self._hashes.file(run)) for run in case.data.runs)
        return [runs, [self._hashes.file(path) for path in (case.library, case.fasta) if path]]

    def _search(self, cell: Cell, case: Case, method: Method) -> Cell:
        assert method.recipe is not None
        recipe = case.data.adjusted(method.recipe)
        if recipe.report.qvalue < 0.01:  # the metrics take proteins and quantities from the report
            recipe = Recipe.load(recipe, {"report.qvalue": 0.01})
        if case.data.search_seeds and case.seed:
            recipe = Recipe.load(recipe, {"search.seed": (recipe.seed + case.seed) % 2**32})
        after = self.of[case, method.baseline] if method.holds_calibration else None
        key = key_of(self._inputs(case), recipe.stamp(), after and after.folder.name)
        job = {
            "runs": [*map(str, case.data.runs)],
            "library": case.library and str(case.library),
            "fasta": case.fasta and str(case.fasta),
        }
        return replace(cell, folder=self._folder / key, job=job, recipe=recipe, after=after)

    def _program(self, cell: Cell, case: Case, method: Method) -> Cell:
        assert method.program is not None
        # A program that has moved need not run again; one with a changed adapter must.
        options = method.program.model_dump(mode="json", exclude={"path"})
        adapter = self._hashes.file(Path(inspect.getfile(type(method.program))))
        key = key_of(self._inputs(case), method.version, options, adapter, case.seed)
        job = {"runs": [*map(str, case.data.runs)], "library": str(case.library), "seed": case.seed}
        title = f"{cell.title}, by {method.version}"
        return replace(
            cell, folder=self._folder / key, title=title, job=job, program=method.program
        )

    def _command(self, cell: Cell, case: Case, method: Method) -> Cell:
        entry, (name, *rest) = method.entry, method.command
        program = shutil.which(entry.located(name)) or shutil.which(name)
        if not program:
            raise entry.fault(
                "command", f"there is no program '{name}' to run. Install it, or give its path."
            )
        report = entry.text("report", "report.tsv")
        fasta = case.fasta or next(iter(case.data.fasta), None)
        values = {"library": case.open_library, "fasta": fasta, "threads": self._threads}
        named = [
            entry.located(part) for part in rest if isinstance(part, str) and entry.names_file(part)
        ]
        files = [Path(program), *named, *filter(None, (case.open_library, fasta))]
        content = [self._hashes.file(path) for path in files if path.is_file()]
        folder = self._folder / key_of(self._inputs(case), rest, report, content)
        values["out"] = folder / "result"
        with entry.blamed("command"):
            command = [str(Path(program).absolute()), *_filled(rest, case.data.runs, values)]
        with entry.blamed("report"):
            written = folder / "result" / _fill(report, values)
        directory = entry.path.parent.absolute()
        return replace(cell, folder=folder, command=command, directory=directory, report=written)


def _filled(parts: list[Any], runs: list[Path], values: dict[str, Any]) -> Iterator[str]:
    for part in parts:
        if part == "{runs}":
            yield from map(str, runs)
        elif isinstance(part, list):
            yield from (_fill(text, values | {"run": run}) for run in runs for text in part)
        else:
            yield _fill(part, values)


def _fill(text: str, values: dict[str, Any]) -> str:
    def value(match: re.Match[str]) -> str:
        if values.get(match[1]) is None:
            known = ", ".join(f"{{{name}}}" for name, given in values.items() if given is not None)
            raise api.InputError(
                f"{match[0]} stands for nothing here. Use {known}, {{runs}} as a whole argument, "
                "or {run} in an inner list."
            )
        return str(values[match[1]])

    return _PLACEHOLDER.sub(value, text)
