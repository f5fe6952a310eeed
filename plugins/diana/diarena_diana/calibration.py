"""A straight line from library RT to minutes, through the confident peaks of RT peptides.

Departures:
- A trial search at 100 ppm finds the mass offset, on which the extraction window is centred.
- Without a list of RT peptides, or if too few are found, that search's hits are the anchors.
- Library RT is regressed on minutes, and the first line, which finds the outliers, is a robust one.
- With `rt_bend`, the line may bend.
- The peak width is measured, since other engines' stages need it.
"""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import (
    Calibration,
    Calibrator,
    ChosenPeaks,
    InputError,
    Library,
    RtMap,
    Tolerance,
    Trials,
    log,
    read_library,
)
from diarena_diana.fits import fit_rt_line, mass_offset, peak_width

_FIRST_SAMPLE = 1500
_ENOUGH_HITS, _LEAST_HITS = 100, 20
_USUAL_POINTS, _BROAD_POINTS = 3, 15  # guesses of a peak's width at half height
_TYPICAL_MZ = np.array(700.0)


class LinearCalibration(Calibrator):
    """Fixed tolerances around the run's mass offset, and a linear RT map."""

    ms2_tolerance: Tolerance = Tolerance(value=20)
    """The half-width of the extraction window for fragments, such as `20 ppm` or `0.4 Da`."""
    ms1_tolerance: Tolerance = Tolerance(value=20)
    """The same for the precursor's isotopes."""
    mass_correction: bool = True
    """Centre the windows on the run's mass offset; if false, on the theoretical m/z."""
    coarse_tolerance: Tolerance = Tolerance(value=100)
    """The tolerance of the trial search that finds the offset."""
    rt_library: Path | None = None
    """A library of RT peptides, with RTs on the scale of the main library."""
    own_anchors: bool = True
    """Without RT peptides, fit the line to the trial search's hits; if false, fit none."""
    anchor_q_value: Annotated[float, Field(gt=0, le=1)] = 0.15
    """Peaks up to this q-value, by the main score alone, are anchors."""
    outlier_sd: Annotated[float, Field(ge=1)] = 3.0
    """Anchors further from the line than this many standard deviations are dropped."""
    min_anchors: Annotated[int, Field(ge=2)] = 5
    """The fewest anchors for a line."""
    rt_bend: bool = False
    """Let the line bend, up to a cubic, where the anchors clearly do."""
    rt_window: Annotated[float, Field(ge=0)] = 0.0
    """A half-width in minutes around the predicted RT; 0 searches the whole run, as DIANA does."""

    def calibrate(self, trials: Trials) -> Calibration:
        rt_peptides = _read_rt_peptides(self.rt_library) if self.rt_library else None
        calibration = Calibration(
            ms2_tolerance=self.ms2_tolerance,
            ms1_tolerance=self.ms1_tolerance,
            peak_width=_USUAL_POINTS * trials.spacing,
        )
        centre = self.mass_correction and trials.has("spectra")
        hits = self._trial_hits(trials, calibration, centre)
        if hits is None:
            log.warning(
                "Too few hits in the trial search: masses are not corrected, and the peak width "
                "is a guess."
            )
        else:
            calibration = self._centred(calibration, hits) if centre else calibration
            calibration = calibration.replace(peak_width=peak_width(hits))

        rt_map = None
        if rt_peptides is not None:
            found = trials.search(calibration, _FIRST_SAMPLE, learn=False, library=rt_peptides)
            anchors = found.targets_at(self.anchor_q_value)
            if not (rt_map := self._line(anchors)):
                log.warning(
                    "%s: the %d of its %d RT peptides that were found give no RT map.",
                    self.rt_library, len(anchors), len(rt_peptides),
                )  # fmt: skip
        if not rt_map and self.own_anchors and hits is not None:
            rt_map = self._line(hits)
        if not rt_map:
            log.warning("Too few anchors lie on a rising line: library RTs are not used.")
            return calibration
        return calibration.replace(rt_map=rt_map, rt_window=self.rt_window or None)

    def _trial_hits(self, trials: Trials, plain: Calibration, centre: bool) -> ChosenPeaks | None:
        """Crowded spectra can drown the coarse search, and broad peaks pass for baseline."""
        coarse = plain
        if centre:
            coarse = plain.replace(
                ms2_tolerance=_wider(self.coarse_tolerance, self.ms2_tolerance),
                ms1_tolerance=_wider(self.coarse_tolerance, self.ms1_tolerance),
            )
        broad = coarse.replace(peak_width=_BROAD_POINTS * trials.spacing)
        for calibration in dict.fromkeys([coarse, plain, broad]):
            size = _FIRST_SAMPLE
            while True:
                hits = trials.search(calibration, size, learn=False).targets_at(self.anchor_q_value)
                if len(hits) >= _ENOUGH_HITS or size >= trials.targets:
                    break
                size *= 3
            if len(hits) >= min(_LEAST_HITS, max(trials.targets // 4, self.min_anchors)):
                return hits
        return None

    def _centred(self, calibration: Calibration, hits: ChosenPeaks) -> Calibration:
        searched = hits.batch.calibration
        ms2 = mass_offset(hits, 2, searched.ms2_tolerance) or calibration.ms2_mass
        ms1 = mass_offset(hits, 1, searched.ms1_tolerance) or ms2
        return calibration.replace(ms2_mass=ms2, ms1_mass=ms1)

    def _line(self, anchors: ChosenPeaks) -> RtMap | None:
        batch = anchors.batch
        minutes = batch.rt_at(anchors.peaks.apex)
        limits = self.outlier_sd, self.min_anchors
        return fit_rt_line(batch.precursors.library_rt, minutes, *limits, self.rt_bend)


def _wider(*tolerances: Tolerance) -> Tolerance:
    return max(tolerances, key=lambda tolerance: float(tolerance.at(_TYPICAL_MZ)))


def _read_rt_peptides(path: Path) -> Library:
    library = read_library(path)
    table = library.precursors
    usable = (~table["decoy"] & table["rt"].notna()).to_numpy()
    if not usable.any():
        raise InputError(
            f"{path}: calibration.rt_library holds no target with a retention time. Give a list "
            "of RT peptides with their library RTs."
        )
    return library.take(usable)
