"""What the page shows of an output folder: the report, peaks, figures per run, and pages."""

import base64
import json
import threading
from functools import cached_property, lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from diarena.errors import InputError
from diarena.formats.output_columns import REPORT, STATS
from diarena.gui.paged_table import PAGE_ROWS
from diarena.gui.paths import absolute, exists
from diarena.gui.report_table import ProteinTable, ReportTable
from diarena.qc.names import distinct_parts, listed
from diarena.store.result import Result
from diarena.workflows.peak_reading import PeakReader

_PAGES = {"qc.html": "Quality control", "consensus.html": "Consensus", "report.html": "Benchmark"}
_drawing = threading.Lock()  # matplotlib is not thread-safe, and a run should be read only once
_LONGEST_WHOLE_NAME = 20


class FolderChanged(InputError):
    """What the page shows is of an earlier job."""


def overview(text: str) -> dict[str, Any]:
    folder = absolute(text)
    if not exists(folder):
        raise InputError(f"{text}: there is no such folder. Choose the output folder of a job.")
    pages = {name: title for name, title in _PAGES.items() if exists(folder / name)}
    if exists(folder / "report.parquet"):
        about = {"stamp": stamp_of(text), **opened(text).overview(), "notices": empty_runs(text)}
        return {"pages": pages, **about}
    if not pages:
        raise InputError(
            f"{text}: it holds no report. Choose the output folder of a finished search, "
            "combination or benchmark."
        )
    return {"pages": pages, "stamp": stamp_of(text)}


def stamp_of(text: str) -> str:
    """It changes when a job is repeated. A text, since JavaScript's numbers would round it."""
    markers = [absolute(text) / name for name in ("provenance.json", "report.html")]
    return " ".join(str(marker.stat().st_mtime_ns) for marker in markers if exists(marker))


def empty_runs(text: str) -> list[str]:
    """A notice, if the folder's report has no target in some or all runs."""
    try:
        result = Result(absolute(text))
        report = pq.read_table(result.folder / "report.parquet", columns=["Run", "Decoy"])
        runs = result.runs
    except (InputError, OSError, KeyError, pa.ArrowException):
        return []
    is_decoy = report["Decoy"].cast(pa.bool_()).fill_null(False)
    found = set(report["Run"].filter(pc.invert(is_decoy)).unique().to_pylist())
    if not (empty := [run for run in runs if run not in found]):
        return []
    return [
        f"No precursor passed the FDR limit{f' in {listed(empty)}' if found else ''}. Check that "
        "the library fits the sample and the runs' m/z range, and any mass accuracy that you set."
    ]


def page_file(text: str, name: str) -> Path:
    if name not in _PAGES or not exists(path := absolute(text) / name):
        raise InputError(f"{text}: it has no page '{name}'. Open the folder again.")
    return path


def opened(text: str, stamp: str | None = None) -> "_Opened":
    """With the `stamp` of an overview, only as long as that overview holds."""
    if stamp not in (None, now := stamp_of(text)):
        raise FolderChanged(f"{text}: a job has replaced this result. Open it again.")
    return _Opened.cached(absolute(text), now)


class _Opened:
    def __init__(self, folder: Path) -> None:
        self._result = Result(folder)
        self._reader = PeakReader(self._result)

    @staticmethod
    @lru_cache(maxsize=1)
    def cached(folder: Path, stamp: str) -> "_Opened":
        return _Opened(folder)

    @cached_property
    def table(self) -> ReportTable:
        return ReportTable(self._result.folder / "report.parquet")

    @cached_property
    def proteins(self) -> ProteinTable:
        return ProteinTable(self._result.folder / "report.parquet", self.table.runs)

    def overview(self) -> dict[str, Any]:
        result = self._result
        stats = result.stats.drop(columns="File.Name")
        return {
            "columns": {c: REPORT[c].meaning if c in REPORT else "" for c in self.table.columns},
            "page_rows": PAGE_ROWS,
            "runs": self.table.runs,
            "labels": _labels([*dict.fromkeys([*result.runs, *self.table.runs])]),
            "traces": self._has_traces(),
            "stats": json.loads(stats.to_json(orient="records")),
            "stats_columns": {name: STATS.get(name, "") for name in stats.columns},
            "warnings": [
                *(f"Run {name} failed: {cause}" for name, cause in result.failed.items()),
                *result.provenance["warnings"],
            ],
        }

    def _has_traces(self) -> bool:
        try:
            return any(self._result.run(name, []).calibration for name in self._result.runs)
        except (InputError, OSError):  # the report opens without them, and the viewer says why
            return True

    def peak(self, run: str, precursor: str, decoy: bool) -> dict[str, Any]:
        """The scores are given even if the traces cannot be read."""
        from diarena.workflows.peak_plot import draw_peak

        with _drawing:
            peak = self._reader.peak(run, precursor, decoy)
            scores = {
                choice.engine: {k: v if np.isfinite(v) else None for k, v in choice.scores.items()}
                for choice in peak.engines
                if choice.scores
            }
            picture = BytesIO()
            try:
                draw_peak(peak, self._reader.traces(peak)).savefig(picture, format="svg")
            except InputError as error:
                return {"scores": scores, "fault": str(error)}
        encoded = base64.b64encode(picture.getvalue()).decode()
        return {"scores": scores, "picture": f"data:image/svg+xml;base64,{encoded}"}


def _labels(runs: list[str]) -> dict[str, str]:
    """For narrow columns: long names lose what all of them share."""
    is_long = len(runs) > 1 and max(map(len, runs)) > _LONGEST_WHOLE_NAME
    parts = distinct_parts(runs) if is_long else runs
    return {run: part or run for run, part in zip(runs, parts, strict=True)}
