"""The results to combine: result folders, reports, or the engines of one search."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.data.library import Library
from diarena.data.scores import Score
from diarena.errors import InputError
from diarena.formats.file_names import readable
from diarena.formats.reports import columns
from diarena.formats.reports.reading import read_report, read_scored_report
from diarena.recipe.recipe import Recipe
from diarena.run.run_result import SCORE_PREFIX, RunResult
from diarena.store.imported import import_report
from diarena.store.result import Result


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    library: Library
    runs: Mapping[str, Path]  # stored run results, by name
    recipe: Recipe | None
    """Of the one engine whose unfiltered scores the runs hold; None if they hold none."""
    report: Callable[[], pd.DataFrame] = pd.DataFrame
    """Reads its own q-values of proteins, and across runs."""


def source_names(paths: Sequence[Path]) -> dict[str, Path]:
    """Short names that tell the inputs apart, in an order that ignores the given one."""
    parts = sorted((_stem_parts(path), path) for path in paths)
    # DIA-NN calls all its reports "report", so there the folder may be what differs.
    names = [own[-1] for own, _ in parts]
    repeated = {name for name, count in Counter(names).items() if count > 1}
    names = [own[-2] if own[-1] in repeated and own[-2] else own[-1] for own, _ in parts]
    named: dict[str, Path] = {}
    for name, (_, path) in zip(names, parts, strict=True):
        unique, number = name, 1
        while unique in named:
            unique = f"{name}_{(number := number + 1)}"
        named[unique] = path
    return dict(sorted(named.items()))


def _stem_parts(path: Path) -> tuple[str, str]:
    path = path.resolve()
    name = path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
    return readable(path.parent.name).replace(";", "_"), readable(name).replace(";", "_")


def open_source(name: str, path: Path, scratch: Path) -> Source:
    """A result folder or a report, whose runs are then stored in `scratch`."""
    source = _from_folder(name, path) if path.is_dir() else _from_report(name, path, scratch)
    if not source.runs:
        raise InputError(f"{path}: it lists no precursor in any run. Leave it out.")
    return source


def _from_folder(name: str, path: Path) -> Source:
    result = Result(path)
    runs = dict(zip(result.runs, result.run_files, strict=True))
    scored = all(RunResult.load(file, []).scores for file in runs.values())
    recipe = result.recipe if scored else None
    return Source(name, result.library, runs, recipe, lambda: read_report(path / "report.parquet"))


def _from_report(name: str, path: Path, scratch: Path) -> Source:
    report = read_scored_report(path)
    if len(report) and report["Q.Value"].isna().all():
        raise InputError(
            f"{path}: it has no q-values, so no list with a known FDR can be made from it. "
            "Export it with them."
        )
    library, results = import_report(report.assign(CScore=_ranking(report)))
    own = [column for column in report if column.startswith(columns.SCORE_PREFIX)]
    # In the order of an imported run's peaks.
    scores = report.sort_values(["Decoy", "Precursor.Id"]).set_index("Run")[own]
    runs = {}
    for number, result in enumerate(results):
        runs[result.name] = scratch / name / f"{number}.parquet"
        _with_scores(result, scores.loc[[result.name]]).save(runs[result.name])
    report = report.drop(columns=own)
    return Source(name, library, runs, None, lambda: report)


def _ranking(report: pd.DataFrame) -> pd.Series:
    """The program's score, or else its q-values. A row without one is a rejected peak."""
    given = report.get("CScore", pd.Series(np.nan, report.index))
    # A q-value ranks worse: it is flat between two decoys, and has seen the labels.
    return (given if given.nunique() > 1 else -report["Q.Value"]).fillna(-np.inf)


def _with_scores(result: RunResult, scores: pd.DataFrame) -> RunResult:
    names, peaks = [name.removeprefix(columns.SCORE_PREFIX) for name in scores], result.peaks
    for name, values in zip(names, scores.to_numpy(np.float32).T, strict=True):
        peaks = peaks.append_column(SCORE_PREFIX + name, [values])
    return replace(result, peaks=peaks, scores=tuple(map(Score, names)))
