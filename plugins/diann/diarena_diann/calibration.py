"""Mass correction, RT alignment, tolerances and scan window, from the run's own peptides.

Departures: each run is calibrated alone; the first scan radius is at least 3; a peak's width is
counted over twice the scan window, from the coarse pass on; only confident hits are anchors, so
that a blank gets no map; if the coarse pass finds nothing, it is repeated at a quarter of its
tolerance and a wider scan window; of tolerances that find as many as the best within counting
noise, that nearest to four usual errors is taken; and its hits may still give a missing RT window.
"""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from diarena.api import Calibration, Calibrator, ChosenPeaks, Tolerance, Trials, log
from diarena_diann.mass_fit import fit_masses
from diarena_diann.profiles import RADIUS_PER_WIDTH, profiles_of, scan_radius
from diarena_diann.rt_fit import fit_rt

_CONFIDENT = 0.1
_FIRST_SAMPLE = 700
# Shares of the coarse tolerance, and least scan radii. A search that finds nothing has too much
# background, or sees only the flat tops of wide peaks.
_COARSE_TRIES = ((1, 3), (0.25, 8))
_STEPS = 1.2 ** np.arange(3, 13)  # tolerances to try, in multiples of the usual error
_LEAST_ANCHORS, _ANCHORS_FOR_WINDOW = 20, 100
_WIDEST = 3  # times the median width; a wider profile is background, and no peak
_UNCALIBRATED = Tolerance(value=20)


class IterativeCalibration(Calibrator):
    """Coarse searches of a growing sample, then a search for the best MS2 tolerance."""

    ms2_tolerance: Tolerance | None = None
    """A fixed tolerance for fragments, such as `15 ppm` or `0.4 Da`; by default the best one."""
    ms1_tolerance: Tolerance | None = None
    """A fixed tolerance for MS1; by default five times the usual error."""
    tolerance_search: bool = True
    """Try MS2 tolerances for the one that finds most; if false, take five times the usual error."""
    coarse_tolerance: Tolerance = Tolerance(value=100)
    """How far off the masses may be before their correction."""
    mass_correction: bool = True
    """Correct the masses."""
    rt_window: Annotated[float, Field(ge=0)] | None = None
    """A fixed half-width in minutes around the predicted RT; 0 searches the whole run."""
    scan_window: Annotated[int, Field(ge=1, le=500)] | None = None
    """A fixed radius in cycles on which a peak is judged; by default 2.2 peak widths."""
    in_batches: bool = True
    """Calibrate on as few precursors as will do, and not on the largest sample at once."""

    def calibrate(self, trials: Trials) -> Calibration:
        sample = _Sample(trials, _FIRST_SAMPLE if self.in_batches else trials.targets)
        for share, least_radius in _COARSE_TRIES:
            radius = self.scan_window or max(least_radius, trials.points // 150)
            width = (radius + 0.5) / RADIUS_PER_WIDTH * trials.spacing
            hits = sample.grown(calibration := self._coarse(width, share), 100)
            if len(hits) >= _LEAST_ANCHORS:
                break
        else:
            log.warning(
                "Too few hits to calibrate on: the whole run is searched without mass correction, "
                "at 20 ppm unless a tolerance is set."
            )
            return self._with_fixed(
                calibration.replace(ms2_tolerance=_UNCALIBRATED, ms1_tolerance=_UNCALIBRATED)
            )

        calibration, residual = self._with_masses(self._with_width(calibration, hits), hits)
        for wanted in (1000, 0):  # the second search is of the same sample
            if len(found := sample.grown(calibration, wanted)) >= _LEAST_ANCHORS:
                hits = found
            calibration = self._with_times(self._with_width(calibration, hits), hits)
            calibration, residual = self._with_masses(calibration, hits)
        if residual and self.tolerance_search and not self.ms2_tolerance:
            calibration = _with_best_tolerance(calibration, residual, sample)
            # The best tolerance finds more, which may be just enough for a window.
            wanting = not calibration.rt_window and self.rt_window is None
            if wanting and len(found := sample.hits(calibration)) > len(hits):
                calibration = self._with_times(calibration, found)
        if not calibration.rt_window and self.rt_window != 0:
            log.warning("Too few RT anchors for an RT window: the whole run is searched.")
        return calibration

    def _coarse(self, width: float, share: float) -> Calibration:
        coarse = Tolerance(
            value=self.coarse_tolerance.value * share, unit=self.coarse_tolerance.unit
        )
        ms2, ms1 = (
            fixed if fixed and (not self.mass_correction or _ppm(fixed) > _ppm(coarse)) else coarse
            for fixed in (self.ms2_tolerance, self.ms1_tolerance)
        )
        return Calibration(ms2_tolerance=ms2, ms1_tolerance=ms1, peak_width=width)

    def _with_fixed(self, calibration: Calibration) -> Calibration:
        return calibration.replace(
            ms2_tolerance=self.ms2_tolerance or calibration.ms2_tolerance,
            ms1_tolerance=self.ms1_tolerance or calibration.ms1_tolerance,
        )

    def _with_masses(
        self, calibration: Calibration, hits: ChosenPeaks
    ) -> tuple[Calibration, float | None]:
        """Also the residual in MS2, in ppm."""
        spectra = hits.batch.has("spectra")
        ms2, ms1 = fit_masses(hits, self.coarse_tolerance) if spectra else (None, None)
        changes: dict[str, Any] = {}
        # With too few MS1 points, the fragments are the best guess of the instrument's error.
        for level, fit in (("ms2", ms2), ("ms1", ms1 or ms2)):
            if fit:
                offset = 0.0 if self.mass_correction else np.abs(fit.map.mz_ppm).max(initial=0)
                widest = _ppm(self.coarse_tolerance)
                changes[f"{level}_tolerance"] = min(5 * fit.residual + offset, widest)
                if self.mass_correction:
                    changes[f"{level}_mass"] = fit.map
        residual = ms2.residual if ms2 and self.mass_correction else None
        return self._with_fixed(calibration.replace(**changes)), residual

    def _with_width(self, calibration: Calibration, hits: ChosenPeaks) -> Calibration:
        return (
            calibration if self.scan_window else calibration.replace(peak_width=_peak_width(hits))
        )

    def _with_times(self, calibration: Calibration, hits: ChosenPeaks) -> Calibration:
        library_rt = hits.batch.precursors.library_rt
        known = np.isfinite(library_rt)
        if known.sum() < _LEAST_ANCHORS:
            return calibration
        if not (fit := fit_rt(library_rt[known], hits.batch.rt_at(hits.peaks.apex)[known])):
            return calibration
        window = fit.window if known.sum() >= _ANCHORS_FOR_WINDOW else None
        if self.rt_window is not None:
            window = self.rt_window or None
        return calibration.replace(rt_map=fit.map, rt_span=fit.span, rt_window=window)


class _Sample:
    """A part of the library that grows until it gives enough hits."""

    def __init__(self, trials: Trials, size: int) -> None:
        self._trials, self._size = trials, size

    def hits(self, calibration: Calibration) -> ChosenPeaks:
        return self._trials.search(calibration, self._size).targets_at(_CONFIDENT)

    def grown(self, calibration: Calibration, wanted: int) -> ChosenPeaks:
        while len(hits := self.hits(calibration)) < wanted and self._size < self._trials.targets:
            self._size = int(self._size * np.clip(1.1 * wanted / max(len(hits), 1), 1.2, 4))
        return hits


def _ppm(tolerance: Tolerance) -> float:
    """At a typical m/z."""
    return tolerance.value if tolerance.unit == "ppm" else tolerance.value / 700 * 1e6


def _peak_width(hits: ChosenPeaks) -> float:
    """The mean time that the best hits' profiles stay at or above half their apex."""
    top = hits.take(np.sort(np.argsort(-hits.score, kind="stable")[:250]))
    profiles = profiles_of(top.batch, top.peaks, 2 * scan_radius(top.batch))
    reference, apex = profiles.reference, profiles.apex[:, None]
    column = np.arange(reference.shape[1])
    low = (reference < np.take_along_axis(reference, apex, 1) / 2) | (
        column >= profiles.traces.length[:, None]
    )
    before = np.where(low & (column < apex), column, -1).max(axis=1)
    after = np.where(low & (column > apex), column, len(column)).min(axis=1)
    widths = (after - before - 1) * top.batch.spacing
    # A profile without a fall fills its window, and would widen the next window in turn.
    return float(np.mean(widths[widths <= _WIDEST * np.median(widths)]))


def _with_best_tolerance(calibration: Calibration, residual: float, sample: _Sample) -> Calibration:
    """Widen in steps of a fifth, until three steps bring no new best."""
    found: list[int] = []
    while len(found) < len(_STEPS) and not (any(found) and np.argmax(found) < len(found) - 3):
        found.append(
            len(sample.hits(calibration.replace(ms2_tolerance=residual * _STEPS[len(found)])))
        )
    if not any(found):
        return calibration
    # The count is flat near its best, but quantities lose signal to a narrow tolerance and gain
    # background from a wide one.
    good = _STEPS[: len(found)][np.array(found) >= max(found) - np.sqrt(max(found))]
    return calibration.replace(ms2_tolerance=residual * good[np.abs(good - 4).argmin()])
