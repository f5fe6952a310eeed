"""DIA-NN's calibration, refined: mass errors over RT too, their scatter, and true widths."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from diarena.api import (
    ISOTOPE_STEP,
    Calibration,
    Calibrator,
    ChosenPeaks,
    Floats,
    MassMap,
    MassScatter,
    RtMap,
    Tolerance,
    Trials,
    implementations,
    width_at_half_height,
)
from diarena_hybrid.evidence import TOLERANCE_IN_SIGMAS

_CONFIDENT = 0.02
_WANTED_HITS = 3000
_LEAST_HITS = 20
_SIGMA_PER_MAD = 1.483
_TOP = 6


class RefinedCalibration(Calibrator):
    """A quick `diann` calibration, then fits on all fragments of a few thousand hits."""

    ms2_tolerance: Tolerance | None = None
    """A fixed tolerance for fragments, such as `15 ppm` or `0.4 Da`; by default it is fitted."""
    ms1_tolerance: Tolerance | None = None
    """A fixed tolerance for MS1; by default from its scatter."""
    coarse_tolerance: Tolerance = Tolerance(value=100)
    """How far off the masses may be before their correction."""
    rt_window: Annotated[float, Field(ge=0)] | None = None
    """A fixed half-width in minutes around the predicted RT; 0 searches the whole run."""

    def calibrate(self, trials: Trials) -> Calibration:
        first = implementations("calibration")["diann"](**dict(self), tolerance_search=False)
        calibration: Calibration = first.calibrate(trials)
        if calibration.rt_window and self.rt_window is None:
            calibration = calibration.replace(rt_window=2 * calibration.rt_window)
        size = 2 * _WANTED_HITS
        hits = trials.search(calibration, size).targets_at(_CONFIDENT)
        if len(hits) < _WANTED_HITS and size < trials.targets:
            size = size * _WANTED_HITS // max(len(hits), 100)
            hits = trials.search(calibration, size).targets_at(_CONFIDENT)
        if len(hits) < _LEAST_HITS:
            return calibration
        changes = {"peak_width": _peak_width(hits), **_rt_fit(hits, self.rt_window)}
        if trials.has("spectra"):
            changes |= _mass_fit(hits, 2, self.ms2_tolerance) | _mass_fit(
                hits, 1, self.ms1_tolerance
            )
        return calibration.replace(**changes)


def _running_median(x: Floats, y: Floats, per_knot: int) -> tuple[Floats, Floats]:
    """Knots and values of a curve through the medians of equal-count parts."""
    parts = np.array_split(np.argsort(x, kind="stable"), int(np.clip(len(x) // per_knot, 1, 24)))
    knots, first = np.unique([np.median(x[part]) for part in parts], return_index=True)
    return knots, np.array([np.median(y[parts[i]]) for i in first])


def _peak_width(hits: ChosenPeaks) -> float:
    """The median width at half height of the summed fragments of the better half of the hits."""
    best = hits.take(hits.score >= np.median(hits.score))
    batch, apex = best.batch, best.peaks.apex
    reach = np.ceil(2 * batch.peak_points + 2).astype(np.int32)
    traces = batch.traces(batch.precursors.fragment_mz[:, :_TOP], apex - reach, apex + reach + 1)
    widths = width_at_half_height(traces.intensity.sum(axis=1), apex - traces.first, traces.length)
    return float(np.median(np.maximum(widths, 1) * batch.spacing))


def _rt_fit(hits: ChosenPeaks, fixed_window: float | None) -> dict[str, Any]:
    batch, calibration = hits.batch, hits.batch.calibration
    known = np.isfinite(batch.predicted_rt)
    if not calibration.rt_map or known.sum() < _LEAST_HITS:
        return {}
    library_rt = batch.precursors.library_rt[known].astype(np.float64)
    minutes, rt_map = batch.rt_at(hits.peaks.apex)[known], calibration.rt_map
    if (
        len(rt_map.library) > 2
    ):  # a line stands for a slice of a gradient, which no curve fits better
        knots, shift = _running_median(library_rt, minutes - batch.predicted_rt[known], 150)
        curve = np.maximum.accumulate(rt_map.minutes + np.interp(rt_map.library, knots, shift))
        rt_map = RtMap(library=rt_map.library, minutes=tuple(curve + 1e-7 * np.arange(len(curve))))
    if fixed_window is not None or not calibration.rt_window:
        return {"rt_map": rt_map}
    residual = np.abs(minutes - rt_map.to_minutes(library_rt))
    window = max(
        4 * _SIGMA_PER_MAD * np.median(residual),
        1.3 * np.quantile(residual, 0.98),
        calibration.peak_width,
    )
    return {"rt_map": rt_map, "rt_window": window}


def _mass_fit(hits: ChosenPeaks, level: int, fixed: Tolerance | None) -> dict[str, Any]:
    batch, apex = hits.batch, hits.peaks.apex
    ions = batch.precursors.mz[:, None] if level == 1 else batch.precursors.fragment_mz
    if level == 1:
        ions = ions + np.arange(3) * ISOTOPE_STEP / batch.precursors.charge[:, None]
    reach = np.maximum(np.round(batch.peak_points * 0.4), 1).astype(np.int32)
    traces = batch.traces(
        ions, apex - reach, apex + reach + 1, level=level, scale=1.5, observed=True
    )
    row, ion, _ = found = np.nonzero(traces.intensity)
    if len(row) < 5 * _LEAST_HITS:
        return {}
    mz, minutes = ions[row, ion].astype(np.float64), batch.rt_at(apex)[row]
    ppm = (traces.observed_mz[found] / mz - 1) * 1e6
    height = np.maximum(
        traces.intensity[found] / batch.background(traces, level=level).floor[row], 1
    )

    tall = height >= np.median(height)
    by_rt = np.zeros(len(mz))
    for _ in range(2):
        mz_knots, mz_ppm = _running_median(mz[tall], (ppm - by_rt)[tall], 400)
        by_mz = np.interp(mz, mz_knots, mz_ppm)
        rt_knots, rt_ppm = _running_median(
            minutes[tall], (ppm - by_mz)[tall], 400 if level == 2 else 200
        )
        by_rt = np.interp(minutes, rt_knots, rt_ppm)
    mass = MassMap(
        mz=tuple(mz_knots), mz_ppm=tuple(mz_ppm), rt=tuple(rt_knots), rt_ppm=tuple(rt_ppm)
    )

    # Counting noise: the variance is a constant plus a term in 1 / height.
    inverse, error = _running_median(1 / height, np.abs(ppm - by_mz - by_rt), len(mz) // 8)
    variance = np.maximum(_SIGMA_PER_MAD * error, 0.1) ** 2
    design = np.column_stack([np.ones(len(inverse)), inverse])
    constant, counting = np.linalg.lstsq(
        design / variance[:, None], np.ones(len(variance)), rcond=1e-6
    )[0]
    constant = np.clip(constant, variance.min() / 4, variance.max())
    weak = np.sqrt(constant + np.clip(counting, 0, 4 * variance.max()))
    return {
        f"ms{level}_mass": mass,
        f"ms{level}_scatter": MassScatter(weak=weak, strong=np.sqrt(constant)),
        f"ms{level}_tolerance": fixed or TOLERANCE_IN_SIGMAS * weak,
    }
