"""Measuring the mobility of peaks, and calibrating a run on that of its confident ones.

A peak's 1/K0 is where most of its fragments agree. For each charge, a line leads from the library's
1/K0 and the m/z to the run's. The m/z term keeps a poor prediction from misleading, and is all
there is without a prediction.
"""

import numpy as np

from diarena.data.arrays import Floats
from diarena.data.calibration import MobilityCalibration, MobilityLine
from diarena.data.peaks import Peaks
from diarena.kernels import kernel
from diarena.stages.batch import Batch, ChosenPeaks

_FRAGMENTS = 12
_SIGMA_PER_MAD = 1.483
_LEAST_HITS = 30  # for a line of three terms and its scatter
_ROUNDS = 5
_TAIL_QUANTILE, _TAIL_SIGMAS = 0.95, 2.5  # a second conformer gives heavier tails than normal
_LEAST_SCATTER = 0.003  # a library made from this very run would else leave no room at all
_OTHER_CHARGE = 1.5  # widens the scatter for a charge that has no line of its own
_REACH = 0.05  # centroids this near to a peak's 1/K0 show their scatter: two mobility peak widths
_LEAST_SIGMA = 0.001  # about one TIMS scan
_TOLERANCE_SIGMAS = 3


def observed_mobility(batch: Batch, peaks: Peaks) -> Floats:
    """The 1/K0 of each peak's fragments, within the batch's ranges; NaN without signal."""
    intensity, mobility = _at_apex(batch, peaks)
    library = batch.precursors.fragment_intensity[peaks.precursor, :_FRAGMENTS]
    tolerance = (batch.calibration.mobility or MobilityCalibration()).tolerance
    return _modes(intensity, mobility, np.sqrt(library), tolerance)


def fit_mobility(hits: ChosenPeaks) -> MobilityCalibration | None:
    """Calibrate a run's ion mobility.

    Parameters
    ----------
    hits
        Confident targets of a trial search.

    Returns
    -------
    MobilityCalibration or None
        None if the run has no mobility, or there are too few hits.

    Examples
    --------
    >>> class WithMobility(api.Calibrator):
    ...     "20 ppm, and a window in mobility."
    ...     def calibrate(self, trials):
    ...         ppm, width = api.Tolerance(value=20), 3 * trials.spacing
    ...         first = api.Calibration(ms2_tolerance=ppm, ms1_tolerance=ppm, peak_width=width)
    ...         hits = trials.search(first, 5000).targets_at(0.01)
    ...         return first.replace(mobility=api.fit_mobility(hits))
    """
    if not hits.batch.has("mobility") or len(hits) < _LEAST_HITS:
        return None
    observed = observed_mobility(hits.batch, hits.peaks)
    hits, observed = hits.take(np.isfinite(observed)), observed[np.isfinite(observed)]
    if len(hits) < _LEAST_HITS:
        return None
    weak, strong = _centroid_scatter(hits, observed)
    return MobilityCalibration(
        lines=_lines(hits.batch, observed.astype(np.float64)),
        weak=weak,
        strong=strong,
        tolerance=_TOLERANCE_SIGMAS * weak,
    )


def _at_apex(batch: Batch, peaks: Peaks) -> tuple[Floats, Floats]:
    """The intensities and 1/K0 of the fragments' centroids, above the peaks' half height."""
    rows = peaks.precursor
    half = np.maximum(np.round(batch.peak_points[rows] / 2), 1).astype(np.int32)
    mz = batch.precursors.fragment_mz[rows, :_FRAGMENTS]
    traces = batch.traces(mz, peaks.apex - half, peaks.apex + half + 1, rows=rows, observed=True)
    assert traces.observed_mobility is not None
    return traces.intensity, traces.observed_mobility


def _lines(batch: Batch, observed: Floats) -> tuple[MobilityLine, ...]:
    ions, lines = batch.precursors, []
    assert ions.library_mobility is not None
    known = np.isfinite(ions.library_mobility)
    terms = np.column_stack([np.ones(len(ions)), np.nan_to_num(ions.library_mobility), ions.mz])
    for predicted in (False, True):
        group = ions.mobility_predicted == predicted
        by_mz_alone = not known[group].any()
        group &= known | by_mz_alone
        for charge in [*np.unique(ions.charge[group]).tolist(), None]:
            rows = group & (ions.charge == charge) if charge else group & known
            if rows.sum() < _LEAST_HITS:
                continue
            used = np.array([True, not by_mz_alone, charge is not None])
            weights = np.zeros(3)
            weights[used], scatter = _robust_fit(terms[rows][:, used], observed[rows])
            line = dict(zip(("intercept", "slope", "mz_slope"), weights.tolist(), strict=True))
            scatter *= 1 if charge else _OTHER_CHARGE
            lines.append(MobilityLine(charge=charge, predicted=predicted, scatter=scatter, **line))
    return tuple(lines)


def _robust_fit(terms: Floats, observed: Floats) -> tuple[Floats, float]:
    """Least squares with Cauchy's weights, under which a false hit counts for almost nothing."""
    root = np.ones(len(observed))
    for _ in range(_ROUNDS):
        weights = np.linalg.lstsq(terms * root[:, None], observed * root, rcond=1e-9)[0]
        error = np.abs(observed - terms @ weights)
        sigma = max(_SIGMA_PER_MAD * float(np.median(error)), _LEAST_SCATTER)
        root = 1 / np.sqrt(1 + (error / (2.5 * sigma)) ** 2)
    return weights, max(sigma, float(np.quantile(error, _TAIL_QUANTILE)) / _TAIL_SIGMAS)


def _centroid_scatter(hits: ChosenPeaks, observed: Floats) -> tuple[float, float]:
    """Of the weakest and the strongest third of the centroids, around their peak's 1/K0."""
    batch = hits.batch.take(slice(None))
    batch.mobility_range = (observed[:, None] + [-_REACH, _REACH]).astype(np.float32)
    intensity, mobility = _at_apex(batch, hits.peaks)
    found = np.nonzero(intensity)
    error = np.abs(mobility[found] - observed[found[0]])
    thirds = np.array_split(error[np.argsort(intensity[found], kind="stable")], 3)
    weak, _, strong = (max(_SIGMA_PER_MAD * float(np.median(e)), _LEAST_SIGMA) for e in thirds)
    return weak, min(strong, weak)


@kernel
def _modes(intensity: Floats, mobility: Floats, votes: Floats, tolerance: float) -> Floats:
    """An ion's votes are shared among its centroids, so that one strong foreign ion cannot win.

    The centroid with most votes within the tolerance leads to a mean of those around it, in which
    the intense ones, being more exact, weigh more.
    """
    count, ions, width = intensity.shape
    result = np.full(count, np.nan, np.float32)
    at, vote, height = np.empty((3, ions * width))
    for row in range(count):
        n = 0
        for ion in range(ions):
            total = intensity[row, ion].sum()
            for j in range(width):
                if intensity[row, ion, j] > 0:
                    at[n], height[n] = mobility[row, ion, j], intensity[row, ion, j]
                    vote[n] = votes[row, ion] * height[n] / total
                    n += 1
        best, centre = -1.0, 0.0
        for i in range(n):
            support = 0.0
            for k in range(n):
                support += vote[k] * max(1 - ((at[k] - at[i]) / tolerance) ** 2, 0.0)
            if support > best:
                best, centre = support, at[i]
        for _ in range(3 if n else 0):
            total = moment = 0.0
            for k in range(n):
                weight = np.sqrt(height[k]) * max(1 - ((at[k] - centre) / tolerance) ** 2, 0.0)
                total, moment = total + weight, moment + weight * at[k]
            result[row] = centre = moment / total
    return result
