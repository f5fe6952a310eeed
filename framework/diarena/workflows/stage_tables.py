"""The arrays of each stage as tables, for `StepwiseSearch`."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools, Ints
from diarena.data.calibration import Calibration
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.run.run_result import SCORE_PREFIX, RunResult
from diarena.run.searcher import Candidates, Searcher

_MOST_POINTS = 20_000_000


def rows_of(library: Library, ids: Iterable[str] | None) -> Bools:
    if ids is None:
        return np.ones(len(library), bool)
    wanted = {ids} if isinstance(ids, str) else set(ids)
    rows = library.ids.isin(wanted).to_numpy()
    if unknown := wanted - set(library.ids[rows]):
        raise InputError(
            f"The library has no precursor '{min(unknown)}'. Give the modified sequence followed "
            f"by the charge, as in {library.ids.iloc[0]}."
        )
    return rows


def _whose(library: Library, rows: Ints) -> pd.DataFrame:
    decoy = library.precursors["decoy"].to_numpy()
    return pd.DataFrame({"precursor": rows, "id": library.ids.array[rows], "decoy": decoy[rows]})


def library_table(library: Library, wanted: Bools) -> pd.DataFrame:
    rows = np.flatnonzero(wanted)
    rest = library.precursors.drop(columns="decoy").iloc[rows].reset_index(drop=True)
    return pd.concat([_whose(library, rows), rest], axis=1)


def trace_table(searcher: Searcher, calibration: Calibration, wanted: Bools) -> pd.DataFrame:
    """A row for each library fragment and point of the RT window."""
    rows = searcher.rows[wanted[searcher.rows]]
    batch = searcher.batch(rows, calibration)
    mz = batch.precursors.fragment_mz
    if (size := mz.size * int((batch.stop - batch.first).max(initial=0))) > _MOST_POINTS:
        raise InputError(
            f"These traces have {size:,} points, too many for a table. Name a few precursors, as "
            f"in precursors=['{searcher.space.library.ids.iloc[rows[0]]}']."
        )
    traces = batch.traces(mz, batch.first, batch.stop, observed=True)
    inside = np.arange(traces.intensity.shape[2]) < traces.length[:, None]
    row, ion, column = place = np.nonzero((mz > 0)[:, :, None] & inside[:, None])
    return _whose(searcher.space.library, rows[row]).assign(
        fragment=batch.precursors.fragment_rank[row, ion],
        mz=mz[row, ion],
        rt=batch.rt_at(traces.first[row] + column, row),
        intensity=traces.intensity[place],
        observed_mz=traces.observed_mz[place],
    )


def peak_table(
    searcher: Searcher,
    calibration: Calibration,
    peaks: Candidates,
    more: Mapping[str, np.ndarray],
    wanted: Bools,
) -> pd.DataFrame:
    own = wanted[peaks.row]
    peaks = peaks.take(own)
    rows, owner = np.unique(peaks.row, return_inverse=True)
    batch = searcher.batch(rows, calibration)
    points = {"rt": peaks.apex, "rt_start": peaks.start, "rt_stop": peaks.stop - 1}
    columns = {name: batch.rt_at(point, owner) for name, point in points.items()}
    columns |= {"evidence": peaks.evidence, **{name: values[own] for name, values in more.items()}}
    names = [SCORE_PREFIX + column.name for column in searcher.columns]
    columns |= dict(zip(names, peaks.values.T, strict=False))  # none before scoring
    return pd.concat([_whose(searcher.space.library, peaks.row), pd.DataFrame(columns)], axis=1)


def result_table(library: Library, result: RunResult, wanted: Bools) -> pd.DataFrame:
    table = result.peaks.filter(wanted[result.peaks["precursor"].to_numpy()]).to_pandas()
    whose = _whose(library, table["precursor"].to_numpy())
    return pd.concat([whose, table.drop(columns=["precursor", "decoy"])], axis=1)
