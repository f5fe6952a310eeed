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
_MOBILITIES = ("mobility", "predicted_mobility", "library_mobility")
_BINS, _POINTS = 50, 1500


@dataclass(frozen=True, eq=False)
class RunSummary:
    name: str
    warnings: tuple[str, ...]
    calls: Floats
    """Targets up to each of Q_VALUES; NaN if the run has no q-values."""
    quartiles: dict[str, Floats]
    """Of the mass errors, `fwhm`, and the errors in RT and 1/K0, among the targets at 1% FDR."""
    faults: tuple[str, ...] = ()
    """Those of the warnings that say that the run or its library is wrong."""
    alignment: Mapping[str, list[float]] | None = None
    """Its knots, as `common`, `minutes` and `scatter`, if the runs were aligned."""
    mobility_windows: Floats | None = None
    """Rows of the lowest and highest m/z and 1/K0, if the search used mobility."""
    voltage_calls: Mapping[float, int] | None = None
    """The targets at 1% FDR at each voltage, if the run has several."""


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
    run, peaks, called = _loaded(file, "fwhm", "rt", "predicted_rt", *_MASS_ERRORS, *_MOBILITIES)
    peaks["mobility_error"] = peaks["mobility"] - peaks["predicted_mobility"]
    peaks["mobility_shift"] = peaks["mobility"] - peaks["library_mobility"]
    peaks["rt_error"] = peaks["rt"] - peaks["predicted_rt"]
    q_value = np.sort(peaks["q_value"][peaks["decoy"] == 0])
    calls = np.searchsorted(q_value, Q_VALUES, "right").astype(float)
    if len(q_value) and np.isnan(q_value).all():
        calls[:] = np.nan
    spread = ("fwhm", "rt_error", "mobility_error", "mobility_shift", *_MASS_ERRORS)
    spreads = {name: quartiles(peaks[name][called]) for name in spread}
    faults, alignment = tuple(run.facts.get("faults", ())), run.facts.get("alignment")
    ranges, voltages = run.facts.get("mobility_ranges"), dict(run.facts.get("voltage_calls", ()))
    windows = np.hstack([run.facts["windows"], ranges]) if ranges else None
    return RunSummary(run.name, run.warnings, calls, spreads, faults, alignment, windows, voltages)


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
