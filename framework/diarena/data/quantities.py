"""Quantities of peaks in one run."""

from dataclasses import dataclass

from diarena.data.arrays import Floats, Ints, Table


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
