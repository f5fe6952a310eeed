"""Spectra as the runs show them, at peaks that a search has found."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools, Floats
from diarena.data.calibration import Calibration
from diarena.data.library import Fragments, Library
from diarena.recipe.recipe import Recipe
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Searcher
from diarena.study.library_free.prediction import with_all_ions
from diarena.study.run_loader import LoadedRun
from diarena.study.study import Study

_PROFILE_FRAGMENTS = 6
_AT_ONCE = 1000
_CLEAN = 0.8  # the correlation with the peak's profile that an ion needs to enter a library
_CLEAN_IF_LISTED = 0.5
_MORE_FOR_B = 0.1  # as in DIA-NN: b ions are weaker, and more often another peptide's
_LEAST_FRAGMENTS, _MOST_FRAGMENTS = 6, 12


@dataclass(frozen=True)
class MeasuredIons:
    """Every b and y ion of some precursors, and the library's other ions."""

    ions: Library
    listed: Bools  # per ion: the library has it
    area: Floats  # NaN if the run cannot show the ion
    correlation: Floats


def measure(
    study: Study,
    library: Library,
    peaks: pd.DataFrame,
    calibrations: Mapping[str, Calibration | None],
    recipe: Recipe,
) -> MeasuredIons:
    """One precursor for each of the peaks, in their order."""
    seen = library.take(peaks.index.to_numpy())
    ions, listed = _with_other_ions(seen)
    rows = {name: np.flatnonzero(peaks["run"] == name) for name in study.runs}
    tasks = {
        name: (seen.take(own), ions.take(own), peaks.iloc[own], calibrations[name])
        for name, own in rows.items()
        if len(own) and calibrations[name]
    }
    values = np.full((2, len(listed)), np.nan, np.float32)
    owner = ions.owner
    for name, found in study.for_runs(_measure_run, (recipe, study.threads), tasks):
        values[:, np.isin(owner, rows[name])] = found
    return MeasuredIons(ions, listed, values[0], values[1])


def with_measured_spectra(
    seen: Library, measured: MeasuredIons, clean_ions: tuple[float, int] | None = None
) -> Library:
    """A precursor with too few clean ions keeps the spectrum that it had.

    With `clean_ions`, the least correlation and the fewest ions, it is left out instead.
    """
    correlation, fewest = clean_ions or (0.0, _LEAST_FRAGMENTS)
    owner = measured.ions.owner
    least = np.where(measured.listed, _CLEAN_IF_LISTED, _CLEAN)
    least += _MORE_FOR_B * (measured.ions.fragments.series == ord("b"))
    clean = (measured.area > 0) & (measured.correlation >= np.maximum(least, correlation))
    renewed = np.bincount(owner[clean], minlength=len(seen)) >= max(fewest, 1)
    new = np.flatnonzero(clean & renewed[owner])
    new = new[np.lexsort((-measured.area[new], owner[new]))]
    new = new[np.arange(len(new)) - np.searchsorted(owner[new], owner[new]) < _MOST_FRAGMENTS]
    old = ~renewed[seen.owner]
    fragments = [
        replace(measured.ions.fragments, intensity=measured.area).take(new),
        seen.fragments.take(old),
    ]
    made = Library.build(
        seen.precursors,
        np.concatenate([owner[new], seen.owner[old]]),
        Fragments.concat(fragments),
        seen.modifications,
    )
    return made.take(renewed) if clean_ions else made


def as_examples(measured: MeasuredIons) -> Library:
    """For tuning a predictor: an ion that does not follow its peak counts as absent."""
    visible = ~np.isnan(measured.area)
    area = np.where(measured.correlation >= _CLEAN_IF_LISTED, measured.area, 0).astype(np.float32)
    ions = measured.ions
    fragments = replace(ions.fragments, intensity=area).take(visible)
    return Library.build(ions.precursors, ions.owner[visible], fragments, ions.modifications)


def _with_other_ions(seen: Library) -> tuple[Library, Bools]:
    numbered = replace(
        seen, precursors=seen.precursors.assign(partner=np.int32(-1), rt=np.arange(len(seen)))
    )
    others = with_all_ions(numbered)
    other_owner = others.precursors["rt"].to_numpy().astype(np.int64)[others.owner]
    is_new = ~np.isin(others.fragments.keys(other_owner), seen.fragments.keys(seen.owner))
    owner = np.concatenate([seen.owner, other_owner[is_new]])
    order = np.argsort(owner, kind="stable")
    both = Fragments.concat([seen.fragments, others.fragments.take(is_new)]).take(order)
    both = replace(both, intensity=np.ones(len(both), np.float32))
    return Library.build(seen.precursors, owner[order], both, seen.modifications), order < len(
        seen.fragments
    )


def _measure_run(
    shared: tuple[Recipe, int],
    loaded: LoadedRun,
    task: tuple[Library, Library, pd.DataFrame, Calibration],
) -> Floats:
    (recipe, threads), (seen, ions, peaks, calibration) = shared, task
    searcher = Searcher(SearchSpace(seen, recipe.seed), loaded.run, recipe, threads, loaded.clock)
    if "scan" in peaks:
        searcher.keep_to_scans(np.arange(len(seen)), peaks["scan"].to_numpy())
    values = np.full((2, len(ions.fragments)), np.nan, np.float32)
    times: Mapping[str, Floats] = {
        name: peaks[name].to_numpy(np.float64) for name in ("rt_start", "rt_stop")
    }

    def work(part: slice) -> None:
        rows = searcher.rows[part]
        batch = searcher.batch(rows, calibration)
        if "mobility" in peaks:
            batch = batch.at_mobility(peaks["mobility"].to_numpy()[rows])
        start, last = (batch.point_at(times[name][rows] - batch.spacing / 4) for name in times)
        position = ions.offsets[rows, None] + np.arange(np.diff(ions.offsets)[rows].max(initial=0))
        real = position < ions.offsets[rows + 1, None]
        position *= real
        traces = batch.traces(ions.fragments.mz[position] * real, start - 1, last + 2)
        own = batch.traces(
            batch.precursors.fragment_mz[:, :_PROFILE_FRAGMENTS], start - 1, last + 2
        )
        found = _against_profile(traces.intensity, own.intensity, traces.length)
        values[:, position[real]] = found[:, real]

    searcher.map_batches(work, len(searcher.rows), _AT_ONCE, "measuring spectra")
    values[:, ~searcher.source.locate(ions)[1]] = np.nan
    return values


def _against_profile(traces: Floats, top: Floats, length: np.ndarray) -> Floats:
    """Each trace's area under the profile, and its correlation with it."""
    profile = (top / np.sqrt(top.max(axis=2, keepdims=True, initial=1e-9))).sum(
        axis=1, dtype=np.float64
    )
    inside = np.arange(profile.shape[1]) < length[:, None]
    count = np.maximum(length, 1)[:, None]
    centred = (profile - profile.sum(axis=1, keepdims=True) / count) * inside
    spread = (
        np.square(traces, dtype=np.float64).sum(axis=2)
        - traces.sum(axis=2, dtype=np.float64) ** 2 / count
    )
    norm = np.sqrt(np.maximum(spread, 0) * np.square(centred).sum(axis=1, keepdims=True))
    correlation = np.einsum("nij,nj->ni", traces, centred) / np.where(norm > 0, norm, np.inf)
    weight = profile / profile.max(axis=1, keepdims=True, initial=1e-9)
    return np.stack([np.einsum("nij,nj->ni", traces, weight), correlation])
