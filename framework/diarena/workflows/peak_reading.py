"""One precursor's peak in a finished result, with its traces read again from the run."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from diarena.chemistry.ions import Ion, ion_name
from diarena.chemistry.masses import ISOTOPE_STEP
from diarena.chemistry.peptides import Peptides
from diarena.chemistry.shared_ions import deciding_ions
from diarena.data.arrays import Bools, Floats
from diarena.data.calibration import Calibration
from diarena.data.library import Library
from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError
from diarena.formats.runs.options import RunOptions
from diarena.log import muted
from diarena.run.clock import Clock
from diarena.run.inputs import read_run
from diarena.run.run_result import SCORE_PREFIX, RunResult
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Searcher
from diarena.stages.batch import Batch
from diarena.store.result import Result
from diarena.workflows.searched_runs import searched_file

_ISOTOPES = 3
_MARGIN_WIDTHS = 4  # of a typical peak, on each side of the borders
_MARGIN_POINTS = 5
_MOBILITY_STEP, _MOBILITY_SMOOTHING = 0.002, 0.007  # Vs/cm²; the second is a Gaussian's SD
_MOBILITY_MARGIN = 0.12  # around the peak and the prediction: room for a second conformer


@dataclass(frozen=True)
class Choice:
    """The peak that one engine chose. Times are minutes; what was not stored is NaN."""

    engine: str
    rt: float
    rt_start: float
    rt_stop: float
    q_value: float
    score: float
    scores: dict[str, float]


@dataclass(frozen=True, eq=False)
class Peak:
    run: str
    precursor: str
    library: Library  # of this precursor alone
    reported: Choice
    engines: tuple[Choice, ...]  # of a consensus; otherwise only the reported one
    pep: float
    predicted_rt: float
    scan: int = -1  # of the apex
    mobility: float = np.nan
    predicted_mobility: float = np.nan


@dataclass(frozen=True, eq=False)
class Mobilogram:
    """The signal between the peak's borders in time, at any 1/K0."""

    mobility: Floats
    fragments: Floats  # [ions, points]
    precursor: Floats  # of the first isotope; empty if the run has no MS1
    used: tuple[float, float]  # the 1/K0 between which the traces are read


@dataclass(frozen=True, eq=False)
class Traces:
    rt: Floats
    ions: list[str]
    mz: Floats
    library_intensity: Floats  # falling from 1
    fragments: Floats  # [ions, points]
    isotopes: Floats  # [isotopes, points]; has no rows if the run has no MS1
    deciding: Bools  # per ion: the nearest other forms of the peptide lack it
    undecided: int  # other forms that have all of these ions
    mobilogram: Mobilogram | None = None
    voltage: float | None = None  # if the run has several


class PeakReader:
    def __init__(self, result: Result) -> None:
        self._result = result

    def peak(self, run: str, precursor: str, decoy: bool | None = None) -> Peak:
        """A target goes before a decoy of the same name, unless `decoy` says which."""
        result, stored = self._result, self._result.run(run, [])
        row = self._row(precursor, decoy)
        file = result.folder / result.provenance["runs"][run]["file"]
        if not (values := _values(file, row)):
            raise InputError(
                f"{precursor} has no peak in run {run}: it is outside the run's windows, or no "
                "candidate was found. Choose a row of the report."
            )
        engines = [_engine_choice(name, values, stored, file, row) for name in _engines(values)]
        reported = _choice("combined" if engines else "chosen peak", values)
        return Peak(
            run,
            precursor,
            result.library.take(np.array([row])),
            reported,
            tuple(choice for choice in engines if np.isfinite(choice.rt)) or (reported,),
            _number(values.get("pep")),
            _number(values.get("predicted_rt")),
            -1 if values.get("scan") is None else values["scan"],
            _number(values.get("mobility")),
            _number(values.get("predicted_mobility")),
        )

    def traces(self, peak: Peak) -> Traces:
        """By the search's own extractor, m/z map and tolerances."""
        if not len(peak.library.fragments.mz):
            raise InputError(
                f"{peak.library.ids.iloc[0]} comes only from another program's report, which names "
                "no fragments to draw. Search with a library that holds it to see its peak."
            )
        file = searched_file(self._result, peak.run)
        calibration = self._result.run(peak.run, []).calibration
        assert calibration is not None
        run = _read(file, file.stat().st_mtime_ns, self._result.recipe.input)
        batch = self._batch(peak, run, calibration)
        times = [t for c in (peak.reported, *peak.engines) for t in (c.rt_start, c.rt, c.rt_stop)]
        margin = max(_MARGIN_WIDTHS * calibration.peak_width, _MARGIN_POINTS * batch.spacing[0])
        first = batch.point_at(np.array([np.nanmin(times) - margin]))
        stop = batch.point_at(np.array([np.nanmax(times) + margin]))

        precursors, all_ions = batch.precursors, peak.library.fragments
        isotopes = np.zeros((0, int(stop[0] - first[0])))
        if batch.has("ms1"):
            mz = precursors.mz[0] + np.arange(_ISOTOPES) * ISOTOPE_STEP / precursors.charge[0]
            isotopes = batch.traces(mz[None], first, stop, level=1).intensity[0]
        ions = [
            Ion(*(getattr(all_ions, part)[rank].item() for part in Ion._fields))
            for rank in precursors.fragment_rank[0]
        ]
        peptide = Peptides.parse(
            peak.library.precursors["modified_sequence"], peak.library.modifications
        )
        drawn = all_ions.take(precursors.fragment_rank[0])
        deciding, undecided = deciding_ions(peptide, drawn.series, drawn.number, drawn.charge)
        return Traces(
            rt=batch.rt_at(np.arange(first[0], stop[0])[None])[0],
            ions=[*map(_label, ions, precursors.fragment_mz[0])],
            mz=precursors.fragment_mz[0],
            library_intensity=precursors.fragment_intensity[0],
            fragments=batch.traces(precursors.fragment_mz, first, stop).intensity[0],
            isotopes=isotopes,
            deciding=deciding,
            undecided=undecided,
            mobilogram=_mobilogram(batch, peak),
            voltage=_voltage(run, peak.scan),
        )

    @cached_property
    def _ids(self) -> Any:
        return self._result.library.ids

    def _row(self, precursor: str, decoy: bool | None) -> int:
        rows = np.flatnonzero(self._ids == precursor)
        is_decoy = self._result.library.precursors["decoy"].to_numpy()[rows]
        rows = rows[np.argsort(is_decoy)] if decoy is None else rows[is_decoy == decoy]
        if not len(rows):
            raise InputError(
                f"{self._result.folder}: '{precursor}' was not searched. Give a Precursor.Id of "
                f"the report: the modified sequence and the charge, as in {self._ids.iloc[0]}."
            )
        return int(rows[0])

    def _batch(self, peak: Peak, run: Run | ChromatogramRun, calibration: Calibration) -> Batch:
        recipe = self._result.recipe
        searcher = Searcher(SearchSpace(peak.library, recipe.seed), run, recipe, 1, Clock())
        searcher.keep_to_scans(row := np.array([0]), np.array([peak.scan]))
        return searcher.batch(row, calibration).at_mobility(np.array([peak.mobility]))


def _mobilogram(batch: Batch, peak: Peak) -> Mobilogram | None:
    """The run has centroids, so each is drawn as a narrow bell."""
    if batch.mobility_range is None or np.isnan(peak.mobility):
        return None
    marks = [peak.mobility, peak.predicted_mobility]
    low, high = np.nanmin(marks) - _MOBILITY_MARGIN, np.nanmax(marks) + _MOBILITY_MARGIN
    grid = np.arange(low, high, _MOBILITY_STEP)
    slices = batch.take(np.zeros(len(grid), int))
    edges = np.append(grid, grid[-1] + _MOBILITY_STEP).astype(np.float32) - _MOBILITY_STEP / 2
    slices.mobility_range = np.column_stack([edges[:-1], np.nextafter(edges[1:], np.float32(0))])
    borders = np.nan_to_num([peak.reported.rt_start, peak.reported.rt_stop], nan=peak.reported.rt)
    first, last = (batch.point_at(time - batch.spacing / 4) for time in borders)
    bells = np.exp(-0.5 * ((grid[:, None] - grid) / _MOBILITY_SMOOTHING) ** 2)

    def along(mz: Floats, level: int) -> Floats:
        traces = slices.traces(mz, first.item(), np.repeat(last + 1, len(grid)), level=level)
        return np.asarray(traces.intensity.sum(axis=2).T @ bells)

    ions, (start, end) = slices.precursors, batch.mobility_range[0].tolist()
    precursor = along(ions.mz[:, None], 1)[0] if batch.has("ms1") else np.zeros(0)
    return Mobilogram(grid, along(ions.fragment_mz, 2), precursor, (start, end))


def _voltage(run: Run | ChromatogramRun, scan: int) -> float | None:
    windows = run.windows if isinstance(run, Run) else ()
    return next((window.voltage for window in windows if scan in window.scan), None)


@lru_cache(maxsize=1)  # runs are large, and the next peak is usually in the same one
def _read(path: Path, changed: int, options: RunOptions) -> Run | ChromatogramRun:
    with muted():
        return read_run(path, options, mobility=True)


def _label(ion: Ion, mz: float) -> str:
    name = (ion_name(ion) or f"{mz:.1f}").partition("^")[0]
    return name if ion.charge == 1 else f"{name} ({ion.charge}+)"


def _values(file: Path, row: int) -> dict[str, Any]:
    rows = pq.read_table(file, filters=[("precursor", "==", row)]).to_pylist()
    return rows[0] if rows else {}


def _number(value: float | None) -> float:
    return np.nan if value is None else float(value)


def _choice(engine: str, values: dict[str, Any]) -> Choice:
    figures = ("rt", "rt_start", "rt_stop", "q_value", "score")
    scores = {
        name.removeprefix(SCORE_PREFIX): _number(value)
        for name, value in values.items()
        if name.startswith(SCORE_PREFIX)
    }
    return Choice(engine, **{name: _number(values.get(name)) for name in figures}, scores=scores)


def _engines(values: dict[str, Any]) -> list[str]:
    prefix, suffix = "report.Engine.", ".Q.Value"
    return [
        name[len(prefix) : -len(suffix)]
        for name in values
        if name.startswith(prefix) and name.endswith(suffix)
    ]


def _engine_choice(
    engine: str, combined: dict[str, Any], stored: RunResult, file: Path, row: int
) -> Choice:
    values = {}
    own_file = stored.facts.get("engine_files", {}).get(engine)
    if own_file and (path := file.with_name(Path(own_file).name)).exists():
        values = _values(path, row)
    for name, column in (("rt", "RT"), ("q_value", "Q.Value")):
        values[name] = combined[f"report.Engine.{engine}.{column}"]
    for name in ("rt_start", "rt_stop", "score"):
        values.setdefault(name, combined.get(f"engine.{engine}.{name}"))
    return _choice(engine, values)
