"""Which runs are replicates of each other."""

import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from diarena.errors import InputError, suggestion
from diarena.formats.runs.names import run_name
from diarena.formats.tables import Column, read_table
from diarena.qc.names import distinct_parts

_COLUMNS = {
    "Run": Column(("Run", "File.Name", "File", "Sample")),
    "Condition": Column(("Condition", "Group")),
}


def conditions_of(runs: Sequence[str], table: Path | None = None) -> list[str]:
    """Each run's condition, from the table or else from the names."""
    return _from_names(runs) if table is None else _from_table(runs, table)


def _from_names(runs: Sequence[str]) -> list[str]:
    """As DIA-NN: drop what all names start and end with, and then the last number."""
    parts = (re.sub(r"\d+(?=\D*$)", "", part, count=1) for part in distinct_parts(runs))
    return [part.strip(" ._-") or "all runs" for part in parts]


def _from_table(runs: Sequence[str], path: Path) -> list[str]:
    table = read_table(path, _COLUMNS)
    given: dict[str, str] = {}
    for run, condition in zip(
        table["Run"].str.strip(), table["Condition"].str.strip(), strict=True
    ):
        if not run or not condition:
            continue
        name = run if run in runs else run_name(Path(PureWindowsPath(run).name))
        if given.setdefault(name, condition) != condition:
            raise InputError(
                f"{path}: run '{name}' has two conditions, '{given[name]}' and '{condition}'. "
                "Keep one row for it."
            )
    for run in runs:
        if run not in given:
            unused = [name for name in given if name not in runs][:10]
            hint = f" These rows match no run. {suggestion(run, unused)}" if unused else ""
            raise InputError(f"{path}: run '{run}' has no condition. Add a row for it.{hint}")
    return [given[run] for run in runs]
