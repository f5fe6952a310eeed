"""What the plots need of one run: a few hundred numbers, however large the run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from diarena.data.arrays import Floats
from diarena.run.run_result import RunResult
from diarena.statistics import CONFIDENT

Q_VALUES = np.array([0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 60, 80, 100]) / 1000
_MASS_ERRORS = ("ms2_ppm", "ms2_ppm_corrected", "ms1_ppm", "ms1_ppm_corrected")
_BINS, _POINTS = 50, 1500


@dataclass(frozen=True, eq=False)
class RunSummary:
    name: str
    warnings: tuple[str, ...]
    calls: Floats
    """Targets up to each of Q_VALUES; NaN if the run has no q-values."""
    quartiles: dict[str, Floats]
    """Of the mass errors, `fwhm` and `rt_error`, among the targets at 1% FDR."""
    faults: tuple[str, ...] = ()
    """Those of the warnings that say that the run or its library is wrong."""
    alignment: Mapping[str, list[float]] | None = None
    """Its knots, as `common`, `minutes` and `scatter`, if the runs were aligned."""


@dataclass(frozen=True, eq=False)
class RunDetail:
    score_edges: Floats
    scores: dict[str, Floats]
    mass_edges: Floats
    mass_errors: dict[str, Floats]
    rt_points: Floats
    """A sample of rows: RT on `rt_scale`, observed RT, predicted RT."""
    rt_scale: str


def quartiles(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    return np.quantile(known, [0.25, 0.5, 0.75]) if len(known) else np.full(3, np.nan)


def summary_of(file: Path) -> RunSummary:
    run, peaks, called = _loaded(file, "fwhm", "rt", "predicted_rt", *_MASS_ERRORS)
    peaks["rt_error"] = peaks["rt"] - peaks["predicted_rt"]
    q_value = np.sort(peaks["q_value"][peaks["decoy"] == 0])
    calls = np.searchsorted(q_value, Q_VALUES, "right").astype(float)
    if len(q_value) and np.isnan(q_value).all():
        calls[:] = np.nan
    spreads = {name: quartiles(peaks[name][called]) for name in ("fwhm", "rt_error", *_MASS_ERRORS)}
    faults, alignment = tuple(run.facts.get("faults", ())), run.facts.get("alignment")
    return RunSummary(run.name, run.warnings, calls, spreads, faults, alignment)


def detail_of(file: Path) -> RunDetail:
    columns = ("score", "rt", "predicted_rt", "ms2_ppm", "ms2_ppm_corrected")
    run, peaks, called = _loaded(file, *columns)
    score, decoy = peaks["score"], peaks["decoy"] == 1
    errors = {"before": peaks["ms2_ppm"][called], "after": peaks["ms2_ppm_corrected"][called]}
    observed, predicted = peaks["rt"][called], peaks["predicted_rt"][called]
    rt_map = run.calibration and run.calibration.rt_map
    points = np.column_stack(
        [rt_map.to_library(predicted) if rt_map else predicted, observed, predicted]
    )
    points = points[np.isfinite(points).all(axis=1)]
    sample = np.linspace(0, len(points) - 1, min(len(points), _POINTS)).astype(int)
    return RunDetail(
        *_counted({"decoys": score[decoy], "targets": score[~decoy]}),
        *_counted(errors),
        points[sample],
        "Library RT (on its own scale)" if rt_map else "Predicted RT (min)",
    )


def _loaded(file: Path, *columns: str) -> tuple[RunResult, dict[str, Floats], np.ndarray]:
    """Also which peaks count: as in stats.tsv, all targets of a run without q-values."""
    stored, wanted = pq.read_schema(file).names, ("decoy", "q_value", *columns)
    run = RunResult.load(file, [name for name in wanted if name in stored])
    unknown = np.full(len(run.peaks), np.nan)
    peaks = {
        name: run.peaks[name].to_numpy().astype(float) if name in stored else unknown
        for name in wanted
    }
    return run, peaks, (peaks["decoy"] == 0) & ~(peaks["q_value"] > CONFIDENT)


def _counted(series: dict[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
    """On shared bins, of which the outer two take in the most extreme values."""
    series = {name: values[np.isfinite(values)] for name, values in series.items()}
    every = np.concatenate(list(series.values()))
    low, high = np.quantile(every, [0.001, 0.999]) if len(every) else (0.0, 1.0)
    high = max(high, low + 1e-3 * max(abs(low), 1))
    edges = np.linspace(low, high, int(np.clip(np.sqrt(len(every)), 10, _BINS)) + 1)
    return edges, {
        name: np.histogram(np.clip(values, low, high), edges)[0].astype(float)
        for name, values in series.items()
    }
