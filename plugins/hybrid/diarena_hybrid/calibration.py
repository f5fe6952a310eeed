"""DIA-NN's calibration, refined on the confident hits of one more trial search.

Running medians correct the RT map and the mass error's curve over m/z, and add one over RT.
The variance of the remaining mass error is fitted as a constant plus a term in 1 / height, and
sets the tolerance. The peak width is measured on the hits' summed fragments, and ion mobility
is calibrated on the same hits.
"""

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
    fit_mobility,
    implementations,
    width_at_half_height,
)
from diarena_hybrid.evidence import MS1_ISOTOPES, RT_WINDOW_IN_SIGMAS, TOLERANCE_IN_SIGMAS

_SIGMA_PER_MAD = 1.483  # of a normal distribution
_RT_STEP = 1e-7  # minutes added from knot to knot, so that the RT map rises strictly
_RCOND = 1e-6  # if all heights are alike, the two terms of the mass variance count as one
# The other constants of this file are empirical.

# The trial search. More hits give steadier curves, and cost time.
_HIT_Q_VALUE = 0.02  # medians bear a few false hits
_WANTED_HITS = 3000
_FIRST_SAMPLE = 2 * _WANTED_HITS  # enough if half of the library is found
_LEAST_ASSUMED_HITS = 100  # bounds the second sample, where the first found next to nothing
_LEAST_HITS = 20  # with fewer, the first calibration stands
_LEAST_CENTROIDS = 5 * _LEAST_HITS  # and with fewer of these, its masses do
# The trial looks beyond the first calibration's limits, or it would cut off the errors it measures.
_TRIAL_WINDOW_FACTOR = 2
_TRIAL_TOLERANCE_FACTOR = 1.5

# Running medians. More points per knot give a steadier curve, which follows less detail.
_MOST_KNOTS = 24
_HITS_PER_KNOT = 150
_CENTROIDS_PER_KNOT = 400
_MS1_CENTROIDS_PER_RT_KNOT = 200  # a hit has fewer ions in MS1
_HEIGHT_KNOTS = 8
_MASS_ROUNDS = 2  # the curves over m/z and RT are fitted in turns, each on the other's residuals

# The peak width.
_WIDTH_FRAGMENTS = 6  # the most intense are summed; weaker ones add mostly interference
_WIDTH_SPAN = (
    2  # traces half_width this many peak widths to each side, as the first width may be low
)
_WIDTH_MARGIN = 2  # and this many points more, for peaks of a point or two

# The RT window is RT_WINDOW_IN_SIGMAS wide, or wider if a quantile of the errors asks for it.
# A wider one loses fewer peaks, and admits more false ones.
_WINDOW_QUANTILE = 0.98  # for tails that are heavier than normal
_WINDOW_MARGIN = 1.3  # times that quantile

# The mass scatter.
_APEX_SPAN = 0.4  # in peak widths to each side; further out, more centroids are background
_LEAST_SIGMA_PPM = 0.1  # keeps the fit's weights finite where masses are exact
_VARIANCE_RANGE = 4  # a fitted term stays within this factor of the variances that were seen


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
            calibration = calibration.replace(
                rt_window=_TRIAL_WINDOW_FACTOR * calibration.rt_window
            )
        size = _FIRST_SAMPLE
        hits = trials.search(calibration, size).targets_at(_HIT_Q_VALUE)
        if len(hits) < _WANTED_HITS and size < trials.targets:
            size = size * _WANTED_HITS // max(len(hits), _LEAST_ASSUMED_HITS)
            hits = trials.search(calibration, size).targets_at(_HIT_Q_VALUE)
        if len(hits) < _LEAST_HITS:
            return calibration
        changes = {"peak_width": _peak_width(hits), **_rt_fit(hits, self.rt_window)}
        if trials.has("spectra"):
            changes |= _mass_fit(hits, 2, self.ms2_tolerance) | _mass_fit(
                hits, 1, self.ms1_tolerance
            )
        return calibration.replace(**changes, mobility=fit_mobility(hits))


def _running_median(x: Floats, y: Floats, per_knot: int) -> tuple[Floats, Floats]:
    """Knots and values of a curve through the medians of equal-count parts."""
    count = int(np.clip(len(x) // per_knot, 1, _MOST_KNOTS))
    parts = np.array_split(np.argsort(x, kind="stable"), count)
    knots, first = np.unique([np.median(x[part]) for part in parts], return_index=True)
    return knots, np.array([np.median(y[parts[i]]) for i in first])


def _peak_width(hits: ChosenPeaks) -> float:
    """The median width at half height of the summed fragments of the better half of the hits."""
    best = hits.take(hits.score >= np.median(hits.score))
    batch, apex = best.batch, best.peaks.apex
    half_width = np.ceil(_WIDTH_SPAN * batch.peak_points + _WIDTH_MARGIN).astype(np.int32)
    traces = batch.traces(
        batch.precursors.fragment_mz[:, :_WIDTH_FRAGMENTS], apex - half_width, apex + half_width + 1
    )
    widths = width_at_half_height(traces.intensity.sum(axis=1), apex - traces.first, traces.length)
    return float(np.median(np.maximum(widths, 1) * batch.spacing))


def _rt_fit(hits: ChosenPeaks, fixed_window: float | None) -> dict[str, Any]:
    """The calibration's new RT map and window, as far as the hits can give them."""
    batch, calibration = hits.batch, hits.batch.calibration
    known = np.isfinite(batch.predicted_rt)
    if not calibration.rt_map or known.sum() < _LEAST_HITS:
        return {}
    library_rt = batch.precursors.library_rt[known].astype(np.float64)
    minutes, rt_map = batch.rt_at(hits.peaks.apex)[known], calibration.rt_map
    # A map of two knots is a line. It stands for a slice of a gradient, which no curve fits better.
    if len(rt_map.library) > 2:
        error = minutes - batch.predicted_rt[known]
        knots, shift = _running_median(library_rt, error, _HITS_PER_KNOT)
        curve = np.maximum.accumulate(rt_map.minutes + np.interp(rt_map.library, knots, shift))
        rt_map = RtMap(
            library=rt_map.library, minutes=tuple(curve + _RT_STEP * np.arange(len(curve)))
        )
    if fixed_window is not None or not calibration.rt_window:
        return {"rt_map": rt_map}
    residual = np.abs(minutes - rt_map.to_minutes(library_rt))
    window = max(
        RT_WINDOW_IN_SIGMAS * _SIGMA_PER_MAD * np.median(residual),
        _WINDOW_MARGIN * np.quantile(residual, _WINDOW_QUANTILE),
        calibration.peak_width,
    )
    return {"rt_map": rt_map, "rt_window": window}


def _mass_fit(hits: ChosenPeaks, level: int, fixed: Tolerance | None) -> dict[str, Any]:
    """The calibration's new mass map, scatter and tolerance for one MS level."""
    batch, apex = hits.batch, hits.peaks.apex
    ions = batch.precursors.mz[:, None] if level == 1 else batch.precursors.fragment_mz
    if level == 1:
        ions = ions + np.arange(MS1_ISOTOPES) * ISOTOPE_STEP / batch.precursors.charge[:, None]
    half_width = np.maximum(np.round(batch.peak_points * _APEX_SPAN), 1).astype(np.int32)
    traces = batch.traces(
        ions,
        apex - half_width,
        apex + half_width + 1,
        level=level,
        scale=_TRIAL_TOLERANCE_FACTOR,
        observed=True,
    )
    row, ion, _ = found = np.nonzero(traces.intensity)
    if len(row) < _LEAST_CENTROIDS:
        return {}
    mz, minutes = ions[row, ion].astype(np.float64), batch.rt_at(apex)[row]
    ppm = (traces.observed_mz[found] / mz - 1) * 1e6
    height = np.maximum(
        traces.intensity[found] / batch.background(traces, level=level).floor[row], 1
    )

    # The medians correct the first curve: a few knots of their own could not follow a steep one.
    first = batch.calibration.ms1_mass if level == 1 else batch.calibration.ms2_mass
    ppm -= first.ppm(mz)
    tall = height >= np.median(height)
    by_rt = np.zeros(len(mz))
    per_rt_knot = _CENTROIDS_PER_KNOT if level == 2 else _MS1_CENTROIDS_PER_RT_KNOT
    for _ in range(_MASS_ROUNDS):
        mz_knots, mz_ppm = _running_median(mz[tall], (ppm - by_rt)[tall], _CENTROIDS_PER_KNOT)
        by_mz = np.interp(mz, mz_knots, mz_ppm)
        rt_knots, rt_ppm = _running_median(minutes[tall], (ppm - by_mz)[tall], per_rt_knot)
        by_rt = np.interp(minutes, rt_knots, rt_ppm)
    knots = np.union1d(first.mz, mz_knots)
    curve = first.ppm(knots) + np.interp(knots, mz_knots, mz_ppm)
    mass = MassMap(mz=tuple(knots), mz_ppm=tuple(curve), rt=tuple(rt_knots), rt_ppm=tuple(rt_ppm))

    # Counting noise: the variance is a constant plus a term in 1 / height.
    residual = np.abs(ppm - by_mz - by_rt)
    inverse, error = _running_median(1 / height, residual, len(mz) // _HEIGHT_KNOTS)
    variance = np.maximum(_SIGMA_PER_MAD * error, _LEAST_SIGMA_PPM) ** 2
    design = np.column_stack([np.ones(len(inverse)), inverse])
    constant, counting = np.linalg.lstsq(
        design / variance[:, None], np.ones(len(variance)), rcond=_RCOND
    )[0]
    constant = np.clip(constant, variance.min() / _VARIANCE_RANGE, variance.max())
    weak = np.sqrt(constant + np.clip(counting, 0, _VARIANCE_RANGE * variance.max()))
    return {
        f"ms{level}_mass": mass,
        f"ms{level}_scatter": MassScatter(weak=weak, strong=np.sqrt(constant)),
        f"ms{level}_tolerance": fixed or TOLERANCE_IN_SIGMAS * weak,
    }
