"""Quantities of peaks, in one run and across runs."""

from dataclasses import dataclass

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints, Table


@dataclass(frozen=True, eq=False)
class Quantities(Table):
    """One row per peak. Matrix column k is the precursor's fragment k, and 0 where it has none."""

    quantity: Floats  # the precursor's, from this run alone
    start: Ints  # the borders that were used
    stop: Ints
    fragment_raw: Floats  # [peaks, fragments]
    fragment_corrected: Floats  # [peaks, fragments]: without interference
    fragment_quality: Floats  # [peaks, fragments]: at most 1, such as a correlation
    ms1_area: Floats
    ms1_quality: Floats


@dataclass(frozen=True, eq=False)
class Measurements(Table):
    """Some precursors in all runs, sorted by precursor and run.

    Matrix column k is the precursor's fragment k in the library, and NaN where it was not measured.
    """

    precursor: Ints
    run: Ints
    confident: Bools  # identified at 1% in that run
    quantity: Floats
    fragment_corrected: Floats
    fragment_quality: Floats
    fragment_excluded: Bools  # by the library
    ms1_area: Floats
    ms1_quality: Floats

    def quality_of(self, used: Bools) -> Floats:
        """The quality of the used fragments, weighted by their quantities."""
        weight = np.where(used, np.nan_to_num(self.fragment_corrected), 0)
        total = weight.sum(axis=1)
        return np.nansum(weight * self.fragment_quality, axis=1) / np.where(total > 0, total, 1)


@dataclass(frozen=True, eq=False)
class CombinedQuantities(Table):
    """One row for each of the measurements."""

    quantity: Floats
    quality: Floats  # at most 1
    error: Floats  # the standard error of log2(quantity); NaN without an estimate
    fragment_used: Bools
