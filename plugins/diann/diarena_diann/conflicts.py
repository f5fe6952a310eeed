"""Removal of targets that owe their peak to the fragments of a better one.

Decoys are never removed, which is conservative. Departures: a fragment counts as shared if its
centroid at the apex lies within the tolerance of the winner's ion, without a second look-up; and
apexes a cycle apart are compared too, if they share two fragments. Without that, missed-cleavage
forms of present peptides make a library-free search too false.
"""

import numpy as np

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
from diarena_diann.profiles import TOP, correlations_with, profiles_of, scan_radius

_NEIGHBOURS = 4  # spectra to either side
_ISOTOPES = 5
_ENOUGH_OF_ITS_OWN = 3.0  # summed correlation of the fragments that are not shared


class SharedFragments(ConflictResolver):
    """Of targets with the same apex and shared fragments, the weaker needs evidence of its own."""

    isotopes: bool = True
    """Also count the isotopes of the better precursor, and of its fragments."""

    def resolve(self, chosen: ChosenPeaks) -> Bools:
        keep = np.ones(len(chosen), bool)
        rows = np.flatnonzero(~chosen.labels.decoy & (chosen.q_value <= 0.5))
        if not len(rows) or not chosen.batch.has("spectra"):
            return keep
        targets = chosen.take(rows)
        batch, apex = targets.batch, targets.peaks.apex
        profiles = profiles_of(batch, targets.peaks, scan_radius(batch), observed=True)
        traces, precursors = profiles.traces, batch.precursors
        step = ISOTOPE_STEP / np.maximum(padded(precursors.fragment_charge, TOP), 1) * self.isotopes
        rt, observed = batch.rt_at(apex), traces.observed_mz[np.arange(len(rows)), :, profiles.apex]
        keep[rows] = _survivors(
            np.argsort(-targets.score, kind="stable"),
            np.argsort(rt, kind="stable"),
            rt,
            1.3 * batch.spacing,
            batch.scan_at(apex),
            targets.elution_group,
            precursors.mz,
            ISOTOPE_STEP / precursors.charge * self.isotopes,
            batch.isolation_at(apex),
            traces.expected_mz,
            step,
            traces.tolerance,
            np.where(observed > 0, observed, traces.expected_mz),
            correlations_with(profiles.reference, traces.intensity, traces.length),
        )
        return keep


@kernel
def _survivors(
    by_score: Ints,
    by_rt: Ints,
    rt: Floats,
    reach: Floats,
    scan: Ints,
    group: Ints,
    mz: Floats,
    mz_step: Floats,
    isolation: Floats,
    ion: Floats,
    ion_step: Floats,
    tolerance: Floats,
    observed: Floats,
    correlation: Floats,
) -> Bools:
    keep, visited = np.ones(len(scan), np.bool_), np.zeros(len(scan), np.bool_)
    times = rt[by_rt]
    for winner in by_score:
        visited[winner] = True
        if not keep[winner]:
            continue
        low = np.searchsorted(times, rt[winner] - reach[winner])
        for other in by_rt[low : np.searchsorted(times, rt[winner] + reach[winner])]:
            if visited[other] or not keep[other] or group[other] == group[winner]:
                continue
            heaviest = mz[winner] + (_ISOTOPES - 1) * mz_step[winner]
            if heaviest < isolation[other, 0] - 1 or mz[winner] > isolation[other, 1] + 1:
                continue
            shared = own = 0.0
            needed = 1 if abs(scan[other] - scan[winner]) <= _NEIGHBOURS else 2
            for f in range(TOP):
                is_shared = False
                for g in range(TOP):
                    away = observed[other, f] - ion[winner, g]
                    is_shared |= (
                        min(abs(away), abs(away - ion_step[winner, g])) < tolerance[winner, g]
                    )
                shared += correlation[other, f] * is_shared
                needed -= is_shared
                own += correlation[other, f] * (not is_shared)
            keep[other] = needed > 0 or shared <= 0 or own > _ENOUGH_OF_ITS_OWN
    return keep
