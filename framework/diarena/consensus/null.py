"""What stands for the false calls of all results: shared decoys, or half of the entrapments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from diarena.consensus.sources import Source
from diarena.data.arrays import Bools, Ints
from diarena.data.library import Library
from diarena.run.run_result import RunResult

_POOREST = 0.2  # the share of an unfiltered list that is taken to be false throughout
_ENOUGH = 0.95  # of the expected share, since programs drop a few decoys for their own reasons
_SIGMAS = 3  # of counting noise
_LEAST_NULL = 10  # among the poorest calls; fewer show nothing
_DEEP_Q_VALUE = 0.2


def why_decoys_differ(source: Source, leader: Library) -> str:
    """Empty if the source names the decoys of `leader`, about as often as its targets."""
    decoy, theirs = (own.precursors["decoy"].to_numpy() for own in (source.library, leader))
    if not decoy.any():
        return f"'{source.name}' is a finished list, without decoys"
    ids, targets = source.library.ids, leader.ids[~theirs]
    # Programs name their own decoys after the targets, so such a name says nothing.
    known = ids.isin(leader.ids[theirs]) & ~ids.isin(targets)
    if known[decoy].mean() <= _ENOUGH * ids[~decoy].isin(targets).mean():
        return f"'{source.name}' has decoys of its own"
    return ""


def why_cut(sources: Sequence[Source]) -> str:
    """Without a search, the null's ratio is that of the lists themselves, which a cut lowers."""
    if any(source.recipe for source in sources):
        return ""
    for source in sources:
        runs = (RunResult.load(file, ["q_value"]) for file in source.runs.values())
        highest = max(run.peaks["q_value"].to_numpy().max(initial=0) for run in runs)
        if highest < _DEEP_Q_VALUE:
            return f"'{source.name}' is cut at a q-value of {highest:.2g}"
    return ""


def why_filtered(source: Source, rows: Ints, null: Bools) -> str:
    """Empty if the source's poorest calls hold as much of the null as was searched.

    `rows` places its precursors in a library, of whose rows `null` marks the decoys. A program
    that drops decoys, or only reports them without peaks, would make false targets look true.
    """
    nulls = targets = 0
    for file in source.runs.values():
        peaks = RunResult.load(file, ["precursor", "score", "rt"]).peaks
        row, score, rt = (column.to_numpy() for column in peaks.columns)
        listed = np.flatnonzero((rows[row] >= 0) & np.isfinite(score) & ~(rt <= 0))
        if len(listed):
            poorest = listed[score[listed] <= np.quantile(score[listed], _POOREST)]
            nulls += int(null[rows[row[poorest]]].sum())
            targets += int((~null[rows[row[poorest]]]).sum())
    ratio = null.sum() / (~null).sum()
    expected, noise = ratio * targets, np.sqrt(nulls + ratio**2 * targets)
    if nulls < _LEAST_NULL or nulls + _SIGMAS * noise < _ENOUGH * expected:
        return (
            f"'{source.name}' is filtered or of another library: its poorest calls hold {nulls:,} "
            f"decoys or null entrapments, and should hold {max(expected, _LEAST_NULL):,.0f} or more"
        )
    return ""


def null_half(library: Library, is_entrapment: Bools) -> Bools:
    """The entrapments of every second protein. No program saw this split."""
    protein = pd.factorize(library.precursors["protein_ids"][is_entrapment], sort=True)[0]
    if protein.max() < _LEAST_NULL:  # all entrapments may be listed under one name
        protein = pd.factorize(library.precursors["sequence"][is_entrapment], sort=True)[0]
    null = is_entrapment.copy()
    null[is_entrapment] = protein % 2 == 0
    return null
