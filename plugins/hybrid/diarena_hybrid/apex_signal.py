"""What the stages that compare neighbouring peaks know of each: its ions' signal at the apex."""

from typing import NamedTuple

import numpy as np

from diarena.api import ISOTOPE_STEP, ChosenPeaks, Floats, Ints, RunPeaks, padded
from diarena_hybrid.evidence import FRAGMENTS

_AT_ONCE = 20_000  # peaks whose traces are in memory together
# The limits below are empirical. Wider ones find more twins, and more true neighbours too.
_COELUTION_WIDTHS = 0.75  # apexes within this many peak widths elute together
_COELUTION_POINTS = 1.2  # and so do those in neighbouring cycles, however narrow the peaks
_SAME_ION_TOLERANCE = 0.5  # ions within this share of the tolerance are the same


class ApexSignal(NamedTuple):
    mz: Floats  # [peaks, fragments], as are the next three
    isotope_step: Floats
    tolerance: Floats  # within it, two ions are the same
    signal: Floats  # on a square-root scale
    reach: float  # minutes within which two apexes are one


def apex_signal(chosen: ChosenPeaks | RunPeaks) -> ApexSignal:
    batch, apex = chosen.batch, chosen.peaks.apex
    mz = padded(batch.precursors.fragment_mz, FRAGMENTS)
    signal, tolerance = np.empty_like(mz), np.empty_like(mz)
    for start in range(0, len(chosen), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        traces = batch.traces(mz[part], apex[part] - 1, apex[part] + 2, rows=part)
        signal[part], tolerance[part] = np.sqrt(traces.intensity.sum(axis=2)), traces.tolerance
    step = ISOTOPE_STEP / np.maximum(padded(batch.precursors.fragment_charge, FRAGMENTS), 1)
    reach = max(
        batch.calibration.peak_width * _COELUTION_WIDTHS, _COELUTION_POINTS * batch.spacing.max()
    )
    return ApexSignal(mz, step, tolerance * _SAME_ION_TOLERANCE, signal, reach)


def sharing_groups(chosen: ChosenPeaks | RunPeaks, spare_forms: bool) -> Ints:
    """Peaks of one such group share ions rightly. A decoy is in its target's."""
    if spare_forms and chosen.form_group is not None:
        return chosen.form_group
    return chosen.elution_group
