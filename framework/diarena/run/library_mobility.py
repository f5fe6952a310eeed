"""The 1/K0 that a search starts from: the library's, or else a prediction.

A decoy always has a target's value, and counts as predicted if that is. So decoys meet as much
background as absent targets do, in windows of the same width.
"""

import numpy as np
import pandas as pd

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.stages import checks
from diarena.stages.mobility_prediction import MobilityPredictor

_AT_ONCE = 250_000  # precursors


def library_mobility(
    library: Library, predictor: MobilityPredictor, threads: int
) -> tuple[Floats, Bools]:
    """Each precursor's 1/K0, perhaps NaN, and whether the library lacked it."""
    table, source = library.precursors, _sources(library)
    mobility = table["mobility"].to_numpy(np.float32, copy=True)
    lacking = np.isnan(mobility)
    rows = np.flatnonzero(lacking & (source == np.arange(len(source))))
    mobility[rows] = predicted_mobility(library, rows, predictor, threads)
    return mobility[source], lacking[source]


def predicted_mobility(
    library: Library, rows: Ints, predictor: MobilityPredictor, threads: int
) -> Floats:
    mobility = np.empty(len(rows), np.float32)
    for start in range(0, len(rows), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        table = library.precursors[["modified_sequence", "charge"]].iloc[rows[part]]
        peptides = Peptides.parse(table["modified_sequence"], library.modifications)
        found = predictor.predict(peptides, table["charge"].to_numpy(copy=True), threads)
        mobility[part] = checks.checked_mobility(found, len(table), "the mobilities")
    return mobility


def _sources(library: Library) -> Ints:
    """The row whose value each takes. A decoy without a target takes the nearest one's in m/z.

    A carried decoy keeps its own, which it got in the same way as the targets beside it.
    """
    table, source = library.precursors, library.pairs.copy()
    lone = table["decoy"] & (table["partner"] < 0) & ~table["carried"]
    if lone.any():
        targets = np.flatnonzero(~table["decoy"])
        nearest = nearest_in_mz(table[lone], table.iloc[targets])
        source[np.flatnonzero(lone)[nearest >= 0]] = targets[nearest[nearest >= 0]]
    return source


def nearest_in_mz(precursors: pd.DataFrame, among: pd.DataFrame) -> Ints:
    """For each precursor, the place of the nearest of its charge; -1 if there is none."""
    own, other = (
        table[["mz", "charge"]].assign(place=np.arange(len(table))).sort_values("mz", kind="stable")
        for table in (precursors, among)
    )
    pairs = pd.merge_asof(own, other, on="mz", by="charge", direction="nearest")
    return pairs.sort_values("place_x")["place_y"].fillna(-1).to_numpy(np.int64)
