"""What the plots need of the report. It is read twice, one run at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from diarena.data.arrays import Floats, Ints
from diarena.data.calibration import RtMap
from diarena.qc.within_runs import quartiles
from diarena.statistics import CONFIDENT

_CORRELATED = 4000  # precursors; the sample bounds time and memory
_CURVE_POINTS, _DOTS = 60, 1500
_FEWEST_SHARED = 10
_ID, _SEQUENCE, _CHARGE = "Precursor.Id", "Stripped.Sequence", "Precursor.Charge"
_QUANTITIES = ("Precursor.Quantity", "Precursor.Normalised")


@dataclass(frozen=True, eq=False)
class AcrossRuns:
    """Of the report's targets at 1% FDR. The first four have one value for each precursor."""

    charge: Ints
    length: Ints
    missed_cleavages: Ints
    runs_found_in: Ints
    replicated: list[str]
    """The conditions that have more than one run."""
    cv: dict[str, Floats]
    """`raw` and `normalised`: the quartiles in each of those conditions, in percent."""
    correlation: Floats
    """Pearson's r of log quantities, for each pair of runs."""


def across_runs(report: Path, runs: Sequence[str], conditions: Sequence[str]) -> AcrossRuns:
    with pq.ParquetFile(report) as file:
        precursors, found_in, groups = _survey(file)
        ids = precursors[_ID].combine_chunks()
        sample = _sample(found_in)
        logs = np.full((len(runs), len(sample)), np.nan)
        replicated, cv = [], []
        for condition in dict.fromkeys(conditions if len(runs) > 1 else ()):
            members = [number for number, own in enumerate(conditions) if own == condition]
            moments = np.zeros((3, len(_QUANTITIES), len(ids)))
            for number in members:
                values = _quantities(file, groups.get(runs[number], []), ids)
                moments += np.stack([values > 0, values, values**2])
                normalised = values[1, sample]
                np.log2(normalised, out=logs[number], where=normalised > 0)
            if len(members) > 1:
                replicated.append(condition)
                cv.append(_cv_quartiles(moments, min(3, len(members))))
    sequence, by_kind = precursors[_SEQUENCE].fill_null(""), np.reshape(cv, (-1, 2, 3))
    inner = pc.utf8_slice_codeunits(sequence, 0, -1)
    return AcrossRuns(
        precursors[_CHARGE].fill_null(0).to_numpy(),
        pc.utf8_length(sequence).to_numpy(),
        pc.count_substring(inner, "K").to_numpy() + pc.count_substring(inner, "R").to_numpy(),
        found_in,
        replicated,
        {"raw": by_kind[:, 0], "normalised": by_kind[:, 1]},
        _correlation(logs),
    )


def alignment_curves(knots: Sequence[Mapping[str, list[float]]]) -> tuple[Floats, Floats, Floats]:
    """Times on the common scale; and there each run's shift from the median run, and scatter."""
    ends = np.median([(own["common"][0], own["common"][-1]) for own in knots], axis=0)
    common = np.linspace(ends[0], ends[1], _CURVE_POINTS)
    maps = (RtMap(library=tuple(own["common"]), minutes=tuple(own["minutes"])) for own in knots)
    minutes = np.array([rt_map.to_minutes(common) for rt_map in maps])
    scatter = np.array([np.interp(common, own["common"], own["scatter"]) for own in knots])
    return common, minutes - np.median(minutes, axis=0), scatter


def mobility_points(report: Path, run: str) -> Floats:
    """A sample of one run's calls, as rows of m/z, 1/K0 and charge."""
    columns = ["Precursor.Mz", "IM", _CHARGE]
    with pq.ParquetFile(report) as file:
        if "IM" not in file.schema_arrow.names:
            return np.zeros((0, 3))
        groups = [
            group
            for group in range(file.num_row_groups)
            if file.read_row_group(group, ["Run"], use_threads=False)["Run"][:1].to_pylist()
            == [run]
        ]
        points = _calls(file, groups, columns).to_pandas().to_numpy(float)
    points = points[np.isfinite(points).all(axis=1)]
    return np.asarray(points[np.random.default_rng(0).permutation(len(points))[:_DOTS]])


def _calls(file: pq.ParquetFile, groups: list[int], columns: Sequence[str]) -> pa.Table:
    table = file.read_row_groups(groups, [*columns, "Decoy", "Q.Value"], use_threads=False)
    called = (table["Decoy"].to_numpy() == 0) & ~(table["Q.Value"].to_numpy() > CONFIDENT)
    return table.select(columns).filter(called)


def _rows(table: pa.Table, ids: pa.Array) -> Ints:
    return pc.index_in(table[_ID], ids).fill_null(-1).to_numpy()


def _survey(file: pq.ParquetFile) -> tuple[pa.Table, Ints, dict[str, list[int]]]:
    """The distinct precursors, how many runs have each, and each run's row groups."""
    columns = [_ID, _SEQUENCE, _CHARGE]
    precursors = file.schema_arrow.empty_table().select(columns)
    found_in = np.zeros(0, np.int64)
    groups: dict[str, list[int]] = {}
    for group in range(file.num_row_groups):
        table = _calls(file, [group], ["Run", *columns])
        if len(table):  # the report never mixes runs in a row group
            groups.setdefault(table["Run"][0].as_py(), []).append(group)
            rows = _rows(table, precursors[_ID].combine_chunks())
            found_in[rows[rows >= 0]] += 1
            new = table.select(columns).filter(rows < 0)
            precursors = pa.concat_tables([precursors, new])
            found_in = np.pad(found_in, (0, len(new)), constant_values=1)
    return precursors, found_in, groups


def _sample(found_in: Ints) -> Ints:
    """Evenly spaced among the calls, so that often seen precursors are likelier."""
    shared = np.flatnonzero(found_in > 1)
    if len(shared) <= _CORRELATED:
        return shared
    total = np.cumsum(found_in[shared])
    return shared[np.unique(np.searchsorted(total, np.linspace(1, total[-1], _CORRELATED)))]


def _quantities(file: pq.ParquetFile, groups: list[int], ids: pa.Array) -> Floats:
    """Raw and normalised, for every precursor; 0 where the run has none."""
    values = np.zeros((len(_QUANTITIES), len(ids)))
    if groups:
        table = _calls(file, groups, [_ID, *_QUANTITIES])
        values[:, _rows(table, ids)] = [table[name].to_numpy() for name in _QUANTITIES]
    return np.where(np.isfinite(values) & (values > 0), values, 0)


def _cv_quartiles(moments: Floats, fewest: int) -> list[Floats]:
    spreads = []
    for own in moments.swapaxes(0, 1):
        count, total, squares = own[:, own[0] >= fewest]
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        spreads.append(quartiles(100 * np.sqrt(variance) * count / total))
    return spreads


def _correlation(values: Floats) -> Floats:
    """Each pair of rows, on the columns that both have."""
    known, values = np.isfinite(values).astype(float), np.nan_to_num(values)
    shared, total = known @ known.T, values @ known.T
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = values**2 @ known.T - total**2 / shared
        r = (values @ values.T - total * total.T / shared) / np.sqrt(variance * variance.T)
    usable = (shared >= _FEWEST_SHARED) & (np.minimum(variance, variance.T) > 1e-6)
    return np.where(usable, np.clip(r, -1, 1), np.nan)
