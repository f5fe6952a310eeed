"""Removal of peaks that are mostly another peak's signal; of targets and decoys alike.

A digest is full of near twins: a peptide with a missed cleavage has the ions of its parts. Decoys
do not model those, so they must be removed, however well they score.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import (
    ISOTOPE_STEP,
    Bools,
    ChosenPeaks,
    ConflictResolver,
    Floats,
    Ints,
    kernel,
    padded,
)
from diarena_hybrid.evidence import FRAGMENTS

_WORTH_CHECKING = 0.5  # q-value
_AT_ONCE = 20_000


class ExplainedSignal(ConflictResolver):
    """A peak goes if the ions of one better peak, at that time and in that window, explain it."""

    share: Annotated[float, Field(gt=0, le=1)] = 0.5
    """How much of a peak's signal, on a square-root scale, must be the other's."""

    def resolve(self, chosen: ChosenPeaks) -> Bools:
        keep = np.ones(len(chosen), bool)
        rows = np.flatnonzero(chosen.q_value <= _WORTH_CHECKING)
        if not len(rows) or not chosen.batch.has("spectra"):
            return keep
        good = chosen.take(rows)
        batch, apex = good.batch, good.peaks.apex
        precursors = batch.precursors
        mz = padded(precursors.fragment_mz, FRAGMENTS)
        signal, tolerance = np.empty_like(mz), np.empty_like(mz)
        for start in range(0, len(rows), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            traces = batch.traces(mz[part], apex[part] - 1, apex[part] + 2, rows=part)
            signal[part], tolerance[part] = np.sqrt(traces.intensity.sum(axis=2)), traces.tolerance
        rt = batch.rt_at(apex)
        keep[rows] = _survivors(
            np.argsort(-good.score, kind="stable"),
            np.argsort(rt, kind="stable"),
            rt,
            max(batch.calibration.peak_width * 0.75, 1.2 * batch.spacing.max()),
            good.elution_group,
            precursors.mz,
            precursors.charge,
            batch.isolation_at(apex),
            mz,
            ISOTOPE_STEP / np.maximum(padded(precursors.fragment_charge, FRAGMENTS), 1),
            tolerance / 2,
            signal,
            self.share,
        )
        return keep


@kernel
def _survivors(
    by_score: Ints,
    by_rt: Ints,
    rt: Floats,
    reach: float,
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
        lightest, heaviest = mz[winner] - 1, mz[winner] + 3 / charge[winner] + 1
        for near in range(
            np.searchsorted(times, rt[winner] - reach), np.searchsorted(times, rt[winner] + reach)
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
            keep[other] = count < 2 or shared < share * total
    return keep
