"""Final quantities of precursors: the recipe's quantifier sees each precursor in all runs."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.data.quantities import CombinedQuantities, Measurements
from diarena.experiment.quantities.unshared import PEAK_COLUMNS, UnsharedIons
from diarena.experiment.scratch import Columns, Scratch, Transposer, scratch_in
from diarena.recipe.recipe import Recipe
from diarena.run.run_result import RunResult
from diarena.stages import checks
from diarena.statistics import CONFIDENT

_SINGLES = ("quantity", "ms1_area", "ms1_quality")
_LISTS = ("fragment_corrected", "fragment_quality")
MEASURED_COLUMNS = ("precursor", "q_value", *PEAK_COLUMNS, *_SINGLES, *_LISTS)


def fragment_matrix(lists: pa.ChunkedArray) -> Floats:
    """One row per list, padded with NaN, and at least one column wide."""
    array = lists.combine_chunks()
    lengths = array.value_lengths().fill_null(0).to_numpy()
    matrix = np.full((len(array), lengths.max(initial=1)), np.nan, np.float32)
    matrix[np.arange(matrix.shape[1]) < lengths[:, None]] = array.flatten().to_numpy(False)
    return matrix


def fragment_places(library: Library, rows: Ints, width: int) -> Ints:
    """[rows, width]: where the library has each of their fragments; -1 beyond the last."""
    places = library.offsets[rows, None] + np.arange(width)
    return np.where(places < library.offsets[rows + 1, None], places, -1)


class PrecursorQuantities:
    def __init__(self, library: Library, recipe: Recipe, scratch: Scratch) -> None:
        self._library, self._recipe = library, recipe
        self._excluded = np.append(library.fragments.excluded, False)
        self._measured = Transposer(scratch)
        self._unshared = UnsharedIons(library) if recipe.report.unshared_ions else None

    def add(self, peaks: pa.Table, final: bool) -> None:
        """The next run's peaks. If they are `final`, their quantities stay as they are."""
        if self._unshared:
            self._unshared.add(peaks)
        self._measured.add(
            peaks["precursor"].to_numpy(),
            confident=~(peaks["q_value"].to_numpy() > CONFIDENT),
            final=np.full(len(peaks), final),
            **{name: peaks[name].to_numpy().astype(np.float32) for name in _SINGLES},
            **{name: fragment_matrix(peaks[name]) for name in _LISTS},
        )

    def combined(self) -> Sequence[Columns]:
        """Per run: `quantity`, `quality` and `error`."""
        return self._measured.transform(self._final_quantities)

    def used_fragments(self) -> Bools:
        votes = np.zeros(len(self._excluded))
        for chunk in self._measured.chunks():
            measured = self._measurements(chunk).take(~chunk["final"])
            used = self._combine(measured).fragment_used
            places = fragment_places(self._library, measured.precursor, used.shape[1])
            seen = ~np.isnan(measured.fragment_corrected)
            np.add.at(votes, places[seen], np.where(used[seen], 1.0, -0.999))  # a tie is for use
        return votes[:-1] > 0

    def _final_quantities(self, chunk: Columns) -> Columns:
        measured, final = self._measurements(chunk), chunk["final"]
        seen = ~np.isnan(measured.fragment_corrected)
        quantity, quality = measured.quantity, np.full(len(final), np.nan, np.float32)
        error = quality.copy()
        if (rows := final & seen.any(axis=1)).any():
            quality[rows] = measured.quality_of(seen)[rows]
        if (rows := ~final).any():
            combined = self._combine(measured.take(rows) if final.any() else measured)
            quantity = quantity.copy()
            quantity[rows], quality[rows] = combined.quantity, combined.quality
            error[rows] = combined.error
        return {"quantity": quantity, "quality": quality, "error": error}

    def _measurements(self, chunk: Columns) -> Measurements:
        places = fragment_places(self._library, chunk["key"], chunk[_LISTS[0]].shape[1])
        return Measurements(
            precursor=chunk["key"],
            fragment_excluded=self._excluded[places],
            **{name: chunk[name] for name in ("run", "confident", *_SINGLES, *_LISTS)},
        )

    def _combine(self, measured: Measurements) -> CombinedQuantities:
        if self._unshared:
            width = measured.fragment_corrected.shape[1]
            places = fragment_places(self._library, measured.precursor, width)
            measured = self._unshared.of(measured, places)
        with checks.blamed("quantification", self._recipe.names["quantification"][0]):
            combined = self._recipe.quantification.combine(measured)
            checks.require_type(combined, CombinedQuantities)
            shape = measured.fragment_corrected.shape
            for name, array in combined.arrays().items():
                checks.shaped(array, shape[: 1 + (name == "fragment_used")], name)
            checks.require(not (combined.quantity < 0).any(), "quantities must not be negative.")
        return combined


def chosen_fragments(library: Library, run_files: Iterable[Path], recipe: Recipe) -> Bools:
    """For each of `library.fragments`: whether it is used in most runs that identify its precursor.

    A precursor that no run identifies has none.
    """
    files = list(run_files)
    with scratch_in(files[0].parent) as scratch:
        quantities = PrecursorQuantities(library, recipe, scratch)
        for file in files:
            peaks = RunResult.load(file, MEASURED_COLUMNS).peaks
            quantities.add(peaks.filter(~(peaks["q_value"].to_numpy() > CONFIDENT)), final=False)
        return quantities.used_fragments()
