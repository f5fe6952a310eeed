"""A real run, and all that was measured on it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from diarena import api
from diarena.api import ISOTOPE_STEP, InputError

from ..design import Design
from ..schedule import MS1, Schedule
from .calibration import Calibration, from_search, from_short_fragments
from .detector import Detector, measure_detector
from .scans import Peak, Scans, peaks_of
from .shapes import FEWEST_PEAKS, Shapes, fit_shapes

_TRIES = 6000  # centroids of each MS level through which a peak is sought


@dataclass(frozen=True, eq=False)
class Host:
    scans: dict[int, Scans]  # by the schedule's number of the window
    schedule: Schedule
    shapes: Shapes
    ms2: Detector
    ms1: Detector
    calibration: Calibration
    floor: float  # the usual one of an MS2 spectrum
    ms1_yield: float  # a precursor's intensity in MS1, over that of all its fragments

    def fitted(self, design: Design) -> Design:
        """With the run's m/z range and peak width. The run is all the interference."""
        first, last = self.schedule.bounds.min(), self.schedule.bounds.max()
        low, high = max(design.mz_low, first), min(design.mz_high, last)
        if low >= high:
            raise InputError(
                f"{design.into}: its windows cover m/z {first:.0f} to {last:.0f}. Set `mz_low` and "
                "`mz_high` to a part of that."
            )
        width = 60 * np.median(self.shapes.left + self.shapes.right)
        changes = {"mz_low": low, "mz_high": high, "fwhm_s": width, "interference": 0}
        return design.model_copy(update=changes)


def read_host(path: Path, design: Design) -> Host:
    run = api.read_run(path)
    if not isinstance(run, api.Run) or run.ms1_segments:
        raise InputError(
            f"{path}: peptides cannot be added to chromatograms, or to MS1 spectra of several m/z "
            "ranges. Name another run."
        )
    rng = np.random.default_rng(0)  # every seed sees the same run
    ms2 = [Scans.of(window) for window in run.windows]
    ms1 = [Scans.of(run.ms1)] if run.ms1 else []

    def peaks(windows: list[Scans], charge: int) -> list[Peak]:
        step = ISOTOPE_STEP / charge
        return [p for own in windows for p in peaks_of(own, step, _TRIES // len(windows), rng)]

    fragments, precursors = peaks(ms2, 1), peaks(ms1, 2)
    # Fragments are cleaner, but staggered windows see a peak half as often as MS1 does.
    is_sparse = run.ms1 is not None and len(run.ms1) > 1.5 * max(map(len, run.windows))
    first, second = (precursors, fragments) if is_sparse else (fragments, precursors)
    shapes = fit_shapes(first) or fit_shapes(second)
    detector = measure_detector(ms2, fragments, design.threshold, design.resolution)
    if shapes is None or detector is None:
        raise InputError(
            f"{path}: it has fewer than {FEWEST_PEAKS} clear peaks of five or more points, so "
            "their shape cannot be measured. Name a longer or richer run of high resolution."
        )
    library = design.into_library
    scans = dict(enumerate(ms2)) | ({MS1: ms1[0]} if ms1 else {})
    return Host(
        scans,
        _schedule(scans, run),
        shapes,
        detector,
        measure_detector(ms1, precursors, design.threshold, design.resolution) or detector,
        from_search(path, library) if library else from_short_fragments(ms2, path),
        float(np.median([np.median(own.floor) for own in ms2 if len(own.floor)])),
        _ms1_yield(run),
    )


def _schedule(scans: dict[int, Scans], run: api.Run) -> Schedule:
    window = np.concatenate([np.full(len(own.window), number) for number, own in scans.items()])
    time = np.concatenate([own.window.rt for own in scans.values()])
    order = np.lexsort((np.concatenate([own.window.scan for own in scans.values()]), time))
    bounds = np.array([(own.low, own.high) for own in run.windows])
    ms1_range = run.ms1.mz_range if run.ms1 and len(run.ms1.mz) else run.fragment_range
    ranges = [(np.floor(low), np.ceil(high)) for low, high in (ms1_range, run.fragment_range)]
    return Schedule(bounds, window[order], time[order], ranges[0], ranges[1])


def _ms1_yield(run: api.Run) -> float:
    """Of the whole current: what MS1 has within a window, over what that window's spectra have."""
    if (ms1 := run.ms1) is None:
        return 0.0
    ratios = [
        ms1.intensity[(ms1.mz >= own.low) & (ms1.mz < own.high)].sum()
        / len(ms1)
        / (own.intensity.sum() / len(own))
        for own in run.windows
        if len(own.mz)
    ]
    return float(np.median(ratios))
