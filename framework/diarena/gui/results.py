"""What the page shows of an output folder: the report, peaks, figures per run, and pages."""

import base64
import json
import threading
from functools import cached_property, lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from diarena.errors import InputError
from diarena.formats.output_columns import REPORT, STATS
from diarena.gui.paths import absolute, exists
from diarena.gui.report_table import PAGE_ROWS, ReportTable
from diarena.store.result import Result
from diarena.workflows.peak_reading import PeakReader

_PAGES = {"qc.html": "Quality control", "consensus.html": "Consensus", "report.html": "Benchmark"}
_drawing = threading.Lock()  # matplotlib is not thread-safe, and a run should be read only once


def overview(text: str) -> dict[str, Any]:
    folder = absolute(text)
    if not exists(folder):
        raise InputError(f"{text}: there is no such folder. Choose the output folder of a job.")
    pages = {name: title for name, title in _PAGES.items() if exists(folder / name)}
    if exists(folder / "report.parquet"):
        return {"pages": pages, **opened(text).overview()}
    if not pages:
        raise InputError(
            f"{text}: it holds no report. Choose the output folder of a finished search, "
            "combination or benchmark."
        )
    return {"pages": pages}


def page_file(text: str, name: str) -> Path:
    if name not in _PAGES or not exists(path := absolute(text) / name):
        raise InputError(f"{text}: it has no page '{name}'. Open the folder again.")
    return path


def opened(text: str) -> "_Opened":
    folder = absolute(text)
    marker = folder / "provenance.json"  # written last, so it changes when a job is repeated
    return _Opened.cached(folder, marker.stat().st_mtime_ns if exists(marker) else 0)


class _Opened:
    def __init__(self, folder: Path) -> None:
        self._result = Result(folder)
        self._reader = PeakReader(self._result)

    @staticmethod
    @lru_cache(maxsize=1)
    def cached(folder: Path, changed: int) -> "_Opened":
        return _Opened(folder)

    @cached_property
    def table(self) -> ReportTable:
        return ReportTable(self._result.folder / "report.parquet")

    def overview(self) -> dict[str, Any]:
        result = self._result
        stats = result.stats.drop(columns="File.Name")
        return {
            "columns": {c: REPORT[c].meaning if c in REPORT else "" for c in self.table.columns},
            "page_rows": PAGE_ROWS,
            "runs": self.table.runs,
            "stats": json.loads(stats.to_json(orient="records")),
            "stats_columns": {name: STATS.get(name, "") for name in stats.columns},
            "warnings": [
                *(f"Run {name} failed: {cause}" for name, cause in result.failed.items()),
                *result.provenance["warnings"],
            ],
        }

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
