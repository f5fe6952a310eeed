"""What the framework measures on chosen peaks itself, the same way for every recipe."""

from dataclasses import dataclass

import numpy as np

from diarena.data.arrays import Floats, Ints, Table
from diarena.data.peaks import Peaks
from diarena.kernels import kernel
from diarena.stages.batch import Batch

_FRAGMENTS = 6


@dataclass(frozen=True, eq=False)
class Inspection(Table):
    fwhm: Floats  # minutes
    ms2_ppm: Floats  # observed less theoretical, of the tallest fragment at the apex; else NaN
    ms2_ppm_corrected: Floats  # after the calibration's m/z map
    ms1_ppm: Floats
    ms1_ppm_corrected: Floats


def inspect(batch: Batch, peaks: Peaks) -> Inspection:
    rows, apex = peaks.precursor, peaks.apex
    mz = batch.precursors.fragment_mz[rows, :_FRAGMENTS]
    traces = batch.traces(mz, peaks.start - 1, peaks.stop + 1, rows=rows)
    points = width_at_half_height(traces.intensity.sum(axis=1), apex - traces.first, traces.length)
    fwhm = (points * batch.spacing[rows]).astype(np.float32)
    precursor = batch.precursors.mz[rows, None]
    return Inspection(
        fwhm, *_mass_errors(batch, peaks, mz, 2), *_mass_errors(batch, peaks, precursor, 1)
    )


def _mass_errors(batch: Batch, peaks: Peaks, mz: Floats, level: int) -> tuple[Floats, Floats]:
    at = batch.traces(
        mz, peaks.apex, peaks.apex + 1, rows=peaks.precursor, level=level, observed=True
    )
    tallest = np.arange(len(peaks)), at.intensity[:, :, 0].argmax(axis=1)
    observed = at.observed_mz[:, :, 0][tallest].astype(np.float64)
    observed[(observed == 0) | (not batch.has("spectra"))] = np.nan
    raw, corrected = ((observed / ref[tallest] - 1) * 1e6 for ref in (mz, at.expected_mz))
    return raw.astype(np.float32), corrected.astype(np.float32)


@kernel
def width_at_half_height(trace: Floats, apex: Ints, length: Ints) -> Floats:
    """Measure the full width at half maximum of peaks, interpolating between points.

    Parameters
    ----------
    trace
        One trace per row.
    apex
        The column of each row's peak.
    length
        How many columns of each row are not padding.

    Returns
    -------
    Floats
        The widths in points.

    Examples
    --------
    >>> trace = np.array([[0.0, 2.0, 4.0, 2.0, 0.0]])
    >>> api.width_at_half_height(trace, np.array([2]), np.array([5])).tolist()
    [2.0]
    """
    width = np.zeros(len(apex))
    for row in range(len(apex)):
        y = trace[row, : length[row]]
        half = y[apex[row]] / 2
        for step in (-1, 1):
            at = apex[row]
            while half > 0 and 0 <= at + step < len(y):
                if y[at + step] < half:
                    width[row] += (y[at] - half) / (y[at] - y[at + step])
                    break
                width[row] += 1
                at += step
    return width
