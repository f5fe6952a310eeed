"""Removal of peaks that are mostly another peak's signal; of targets and decoys alike.

A digest is full of near twins: a peptide with a missed cleavage has the ions of its parts. Decoys
do not model those, so they must be removed, however well they score. Peaks are visited from the
best score down. Each that is still kept removes the worse ones that elute and are isolated with it,
if its fragments or their M+1 isotopes account for enough of their signal.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import (
    Bools,
    ChosenPeaks,
    ConflictResolver,
    Floats,
    Ints,
    kernel,
)
from diarena_hybrid.apex_signal import apex_signal, sharing_groups
from diarena_hybrid.evidence import FRAGMENTS

_MOST_Q_VALUE = 0.5  # worse peaks are hardly ever reported, so checking them would only cost time
_LEAST_SHARED_IONS = 2  # unrelated peptides often share one
_ISOLATED_ISOTOPES = 3  # a precursor gives fragments in any window that holds its M to M+3
_ISOLATION_MARGIN = 1  # or comes within this m/z of them, since a window's edges are not sharp


class ExplainedSignal(ConflictResolver):
    """A peak goes if the ions of one better peak, at that time and in that window, explain it."""

    share: Annotated[float, Field(gt=0, le=1)] = 0.5
    """How much of a peak's signal, on a square-root scale, must be the other's."""
    spare_forms: bool = False
    """Site isomers and deamidated forms may share ions, so that `peptidoforms` can judge them."""

    def resolve(self, chosen: ChosenPeaks) -> Bools:
        keep = np.ones(len(chosen), bool)
        rows = np.flatnonzero(chosen.q_value <= _MOST_Q_VALUE)
        if not len(rows) or not chosen.batch.has("spectra"):
            return keep
        checked = chosen.take(rows)
        batch, apex = checked.batch, checked.peaks.apex
        precursors = batch.precursors
        ions = apex_signal(checked)
        rt = batch.rt_at(apex)
        keep[rows] = _survivors(
            np.argsort(-checked.score, kind="stable"),
            np.argsort(rt, kind="stable"),
            rt,
            ions.reach,
            sharing_groups(checked, self.spare_forms),
            precursors.mz,
            precursors.charge,
            batch.isolation_at(apex),
            ions.mz,
            ions.isotope_step,
            ions.tolerance,
            ions.signal,
            self.share,
        )
        return keep


@kernel
def _survivors(
    by_score: Ints,
    by_rt: Ints,
    rt: Floats,
    rt_tolerance: float,
    group: Ints,
    mz: Floats,
    charge: Ints,
    isolation: Floats,
    ion: Floats,
    ion_step: Floats,
    tolerance: Floats,
    signal: Floats,
    share: float,
) -> Bools:
    keep, visited = np.ones(len(rt), np.bool_), np.zeros(len(rt), np.bool_)
    times, low, high = rt[by_rt], isolation[:, 0][by_rt], isolation[:, 1][by_rt]
    for winner in by_score:
        visited[winner] = True
        if not keep[winner]:
            continue
        lightest = mz[winner] - _ISOLATION_MARGIN
        heaviest = mz[winner] + _ISOLATED_ISOTOPES / charge[winner] + _ISOLATION_MARGIN
        for near in range(
            np.searchsorted(times, rt[winner] - rt_tolerance),
            np.searchsorted(times, rt[winner] + rt_tolerance),
        ):
            if heaviest < low[near] or lightest > high[near]:
                continue
            other = by_rt[near]
            # Label variants share ions rightly, and so do a target and its decoys.
            if (
                visited[other]
                or not keep[other]
                or (group[other] == group[winner] and charge[other] == charge[winner])
            ):
                continue
            shared, total, count = 0.0, 0.0, 0
            for f in range(FRAGMENTS):
                nearest = np.inf
                for g in range(FRAGMENTS):
                    away = ion[other, f] - ion[winner, g]
                    nearest = min(nearest, abs(away), abs(away - ion_step[winner, g]))
                is_shared = nearest < tolerance[other, f] and signal[other, f] > 0
                shared += signal[other, f] * is_shared
                count += is_shared
                total += signal[other, f]
            keep[other] = count < _LEAST_SHARED_IONS or shared < share * total
    return keep
