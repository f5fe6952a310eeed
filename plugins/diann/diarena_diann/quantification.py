"""Fragment quantities without interference, and the best three fragments across runs.

Departures, where we follow the program: a fragment's ratio to the best one is taken at the apex and
its two neighbours, and falls by at most half for a doubtful one; the best fragment is not capped.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from diarena.api import (
    Batch,
    CombinedQuantities,
    Floats,
    Ints,
    Measurements,
    Peaks,
    Quantifier,
    Quantities,
    kernel,
)
from diarena_diann.profiles import TOP, correlations_with, profiles_of, scan_radius

_WELL_CORRELATED = 0.8
_HEADROOM = 1.5  # signal above this multiple of the expected profile is interference


class CorrectedFragments(Quantifier):
    """Sums of the top six fragments, each capped by the profile of the best one."""

    strategy: Literal["high-accuracy", "high-precision"] = "high-accuracy"
    """`high-precision` leaves interference in, since removing it adds noise."""
    robust_lc: bool = False
    """Fixed borders around the apex, for runs whose peaks do not broaden."""
    fragments: Annotated[int, Field(ge=0, le=TOP)] = 3
    """How many fragments to choose across runs; 0 turns the choice off and sums all."""
    restrict_fragments: bool = False
    """Leave out the fragments that the library excludes from quantities."""

    def quantify(self, batch: Batch, peaks: Peaks) -> Quantities:
        rows = peaks.precursor
        radius = scan_radius(batch)[rows]
        start, stop = peaks.start, peaks.stop
        if self.robust_lc:
            half = np.maximum(radius // 2, 1)
            start, stop = peaks.apex - half, np.minimum(peaks.apex + half + 1, batch.points[rows])
        profiles = profiles_of(batch, peaks, radius)
        traces = profiles.traces
        end = traces.first + traces.length
        start, stop = np.maximum(start, traces.first), np.minimum(stop, end)
        quality = correlations_with(profiles.reference, traces.intensity, traces.length)
        borders = start - traces.first, stop - traces.first
        raw, corrected = _areas(
            traces.intensity,
            profiles.reference,
            traces.length,
            profiles.apex,
            profiles.best,
            quality,
            *borders,
        )
        if self.strategy == "high-precision":
            corrected = raw
        ms1 = batch.traces(
            batch.precursors.mz[rows, None], traces.first, end, rows=rows, level=1
        ).intensity
        column = np.arange(ms1.shape[2])
        inside = (borders[0][:, None] <= column) & (column < borders[1][:, None])
        kept = slice(batch.precursors.fragment_mz.shape[1])
        return Quantities(
            quantity=corrected.sum(axis=1),
            start=start,
            stop=stop,
            fragment_raw=raw[:, kept],
            fragment_corrected=corrected[:, kept],
            fragment_quality=quality[:, kept],
            ms1_area=(ms1[:, 0] * inside).sum(axis=1, dtype=np.float64),
            ms1_quality=correlations_with(profiles.reference, ms1, traces.length)[:, 0],
        )

    def combine(self, measured: Measurements) -> CombinedQuantities:
        used = ~np.isnan(measured.fragment_corrected)
        if self.restrict_fragments:
            used &= ~measured.fragment_excluded
        if self.fragments and len(measured):
            _, starts, group = np.unique(measured.precursor, return_index=True, return_inverse=True)
            # The runs that identify a precursor choose its fragments; all do if there is none.
            votes = measured.confident | ~np.logical_or.reduceat(measured.confident, starts)[group]
            quality = np.where(used & votes[:, None], measured.fragment_quality + 1.001, 0)
            ranking = np.argsort(-np.add.reduceat(quality, starts), axis=1, kind="stable")
            used &= (np.argsort(ranking, axis=1) < self.fragments)[group]
        quantity = np.where(used, measured.fragment_corrected, 0).sum(axis=1, dtype=np.float64)
        return CombinedQuantities(
            quantity, measured.quality_of(used), np.full(len(used), np.nan), used
        )


@kernel
def _areas(
    traces: Floats,
    reference: Floats,
    length: Ints,
    apex: Ints,
    best: Ints,
    quality: Floats,
    start: Ints,
    stop: Ints,
) -> tuple[Floats, Floats]:
    raw = np.zeros(traces.shape[:2], np.float32)
    corrected = np.zeros_like(raw)
    for row in range(len(traces)):
        profile, leader = reference[row, : length[row]], traces[row, best[row]]
        for f in range(TOP):
            trace = traces[row, f]
            cap = _HEADROOM * _ratio(
                trace, leader, profile, apex[row], quality[row, f] < _WELL_CORRELATED
            )
            for j in range(start[row], stop[row]):
                raw[row, f] += trace[j]
                corrected[row, f] += trace[j] if f == best[row] else min(trace[j], cap * profile[j])
    return raw, corrected


@kernel
def _ratio(trace: Floats, leader: Floats, profile: Floats, apex: int, doubtful: bool) -> float:
    """A fragment's height relative to the best one; a doubtful one gets a low estimate."""
    own = theirs = 0.0
    for j in range(max(apex - 1, 0), min(apex + 2, len(profile))):
        weight = np.float64(profile[j]) ** 2
        own += trace[j] * weight
        theirs += leader[j] * weight
    ratio = own / theirs if theirs > 0 else 0.0
    if not doubtful:
        return ratio
    if leader[apex] > 0:
        ratio = min(ratio, trace[apex] / leader[apex])
    lowest = ratio
    for j in range(len(profile)):
        if leader[j] > 0 and profile[j] > profile[apex] / 2:
            lowest = min(lowest, trace[j] / leader[j])
    return max(lowest, ratio / 2)
