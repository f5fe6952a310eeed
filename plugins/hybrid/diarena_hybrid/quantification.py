"""Quantities from all fragments and MS1, each weighed by the noise that it shows across runs.

Within a run, the fragments share one elution profile. An ion's area is the sum of its centroids,
each capped a little above that profile, less what the background is expected to add, plus what is
expected to have stayed below the noise floor. Its quality falls from 1 towards 0 as it departs from
the profile or exceeds the library's intensity. across_runs.py then fits one quantity per run to the
areas.
"""

import numpy as np

from diarena.api import (
    ISOTOPE_STEP,
    Batch,
    CombinedQuantities,
    Floats,
    Ints,
    Measurements,
    Peaks,
    Quantifier,
    Quantities,
    kernel,
    padded,
)
from diarena_hybrid import likelihood
from diarena_hybrid.across_runs import fit_runs
from diarena_hybrid.evidence import FRAGMENTS, MS1_ISOTOPES, TINY, Evidence, evidence_of, peak_sigma
from diarena_hybrid.likelihood import HEIGHT_HALF_ODDS

_SPAN_SIGMAS = 3  # traces are read this far to each side, which holds 99.7% of a Gaussian
# The other constants of this file are empirical. Heights and areas are in noise floors.
_ROUNDS = 3  # caps depend on the fit, so they are found in turns; more rounds cost time
_BORDER_HEIGHT = 0.1  # the reported peak ends where the profile falls below this share of its top
_LEAST_QUALITY = 0.01  # so that a peak whose ions are all poor still has a quantity
_CHANCE_SIGNAL = 4.0  # what background centroids add to an area, per point of the profile
_LEAST_AREA_SHARE = 0.25  # that is only an expectation, so this share of an area always stays
_LEAST_EXPECTED = 0.05  # added to an expected height, so that a good mass counts in the tails too

# The profile. Tighter limits resist interference, and follow an odd peak shape less well.
_MODEL_HEIGHT = 6  # the Gaussian weighs as much as fragments of this summed height
_TRUSTED_EXCESS = 2  # a fragment weighs less once it is this many times its expected height
_CAP_FACTOR = 1.5  # a centroid counts up to this multiple of its expected height,
_CAP_ROOTS = 2  # plus this many square roots of it, for counting noise,
_CAP_OFFSET = 0.3  # plus this, so that the profile can grow where it is near 0

# The variance of a height h is counting * h + relative * h ** 2 + baseline.
_COUNTING_VARIANCE = 0.6
_RELATIVE_VARIANCE = 0.02
_BASELINE_VARIANCE = 0.1

# Areas and their quality. Tighter limits catch more interference, and take more noise for it.
_CAP_SIGMAS = 2.5  # a centroid counts up to this far above the profile
_MISFIT_SIGMAS = 2  # and is a misfit beyond this, to either side
_EXCESS_FACTOR = 2.5  # an area is in excess beyond this multiple of the library's share,
_EXCESS_OFFSET = 2  # plus this
_MISFIT_WEIGHT = 2  # quality is 1/2 where misfit and excess are half of the remaining area
_AREA_OFFSET = 3  # added to that area, so that a weak ion is not condemned by one centroid

# What stays below the noise floor. Without it weak peaks are too low, and their ratios too wide.
_MOST_UNRECORDED = 0.5  # the mean of a height between 0 and the floor
_LIBRARY_SHARE = 0.75  # of an ion's expected height; its own area alone may be 0 by chance


class WeightedIons(Quantifier):
    """Up to twelve fragments and the MS1 isotopes, weighted by noise and interference."""

    restrict_fragments: bool = False
    """Leave out the fragments that the library excludes from quantities."""

    def quantify(self, batch: Batch, peaks: Peaks) -> Quantities:
        rows = peaks.precursor
        precursors = batch.precursors.take(rows)
        sigma = peak_sigma(batch.peak_points[rows])
        half_width = np.ceil(_SPAN_SIGMAS * sigma).astype(np.int32)
        span = peaks.apex - half_width, peaks.apex + half_width + 1
        library = padded(precursors.fragment_intensity, FRAGMENTS)
        own = evidence_of(batch, padded(precursors.fragment_mz, FRAGMENTS), *span, rows)
        first, length = own.traces.first, own.traces.length
        model, _ = likelihood.fit_profile(
            own.odds, own.height, library, length, peaks.apex - first, sigma
        )
        profile = _observed_profile(own.odds, own.height, library, model, length)
        areas, quality = _areas(own.odds, own.height, library, profile)
        steps = np.arange(MS1_ISOTOPES) * ISOTOPE_STEP / precursors.charge[:, None]
        ms1 = evidence_of(batch, precursors.mz[:, None] + steps, *span, rows, 1)
        pattern = padded(precursors.isotopes, MS1_ISOTOPES)
        ms1_areas, ms1_quality = _areas(ms1.odds, ms1.height, pattern, profile)

        areas = _corrected(areas, own, library, profile)
        ms1_areas = _corrected(ms1_areas, ms1, pattern, profile)

        # Areas are over time, so that runs with other cycle times can be compared.
        seconds = (60 * batch.spacing[rows, None]).astype(np.float32)
        corrected = areas * own.floor[:, None] * seconds
        weight = np.maximum(quality, _LEAST_QUALITY) ** 2 * (library > 0)
        scale = library.sum(axis=1) / np.maximum((weight * library).sum(axis=1), TINY)
        above = profile >= _BORDER_HEIGHT * profile.max(axis=1, keepdims=True, initial=0)
        kept = slice(precursors.fragment_mz.shape[1])
        return Quantities(
            quantity=(weight * corrected).sum(axis=1) * scale,
            start=np.minimum(first + (above.cumsum(axis=1) == 0).sum(axis=1), peaks.apex),
            stop=np.clip(
                first + (above[:, ::-1].cumsum(axis=1) > 0).sum(axis=1),
                peaks.apex + 1,
                first + length,
            ),
            fragment_raw=(own.traces.intensity.sum(axis=2, dtype=np.float64) * seconds)[:, kept],
            fragment_corrected=corrected[:, kept],
            fragment_quality=quality[:, kept],
            ms1_area=ms1_areas.sum(axis=1) * ms1.floor * seconds[:, 0],
            ms1_quality=(ms1_quality * pattern).sum(axis=1) / pattern.sum(axis=1),
        )

    def combine(self, measured: Measurements) -> CombinedQuantities:
        used = ~np.isnan(measured.fragment_corrected)
        if self.restrict_fragments:
            used &= ~measured.fragment_excluded
        areas = np.column_stack(
            [np.where(used, measured.fragment_corrected, np.nan), measured.ms1_area]
        )
        quality = np.column_stack([measured.fragment_quality, measured.ms1_quality])
        starts = np.append(np.unique(measured.precursor, return_index=True)[1], len(measured))
        quantity, error = fit_runs(
            areas.astype(np.float64),
            np.nan_to_num(quality).astype(np.float64),
            np.array(measured.confident),
            starts,
        )
        return CombinedQuantities(quantity, measured.quality_of(used), error, used)


def _corrected(areas: Floats, seen: Evidence, pattern: Floats, profile: Floats) -> Floats:
    """Less the chance signal, and plus what the spectra without a centroid are expected to hide."""
    points = profile.sum(axis=1, keepdims=True)
    areas = np.maximum(areas - _CHANCE_SIGNAL * seen.chance * points, areas * _LEAST_AREA_SHARE)
    own = areas / np.maximum(points, TINY)
    listed = likelihood.amplitudes(own, pattern)[:, None] * pattern
    expected = (own + _LIBRARY_SHARE * (listed - own))[:, :, None] * profile[:, None]
    hidden = expected / (1 + expected / _MOST_UNRECORDED)
    return areas + hidden.sum(axis=2, where=seen.height == 0)


@kernel
def _observed_profile(
    odds: Floats, height: Floats, library: Floats, model: Floats, length: Ints
) -> Floats:
    """The elution profile, of height 1: a weighted mean of `model` and the fragments' traces.

    A weak peak so keeps the model's shape, and a strong one takes its own.
    """
    profile = model.copy()
    for _ in range(_ROUNDS):
        heights = likelihood.ion_heights(odds, height, profile)
        amplitude = likelihood.amplitudes(heights, library)
        for row in range(len(odds)):
            top = np.float32(TINY)
            for j in range(length[row]):
                observed, total_height = _MODEL_HEIGHT * model[row, j], np.float32(_MODEL_HEIGHT)
                for f in range(odds.shape[1]):
                    expected = heights[row, f] * profile[row, j]
                    trusted = _TRUSTED_EXCESS * amplitude[row] * library[row, f]
                    weight = min(1.0, (trusted / (heights[row, f] + TINY)) ** 2)
                    own = _own_signal(odds[row, f, j], height[row, f, j], expected)
                    cap = _CAP_FACTOR * expected + _CAP_ROOTS * np.sqrt(expected) + _CAP_OFFSET
                    observed += weight * min(own, cap)
                    total_height += weight * heights[row, f]
                profile[row, j] = observed / total_height
                top = max(top, profile[row, j])
            for j in range(length[row]):
                profile[row, j] /= top
    return profile


@kernel
def _own_signal(odds: float, height: float, expected: float) -> float:
    """A centroid's height, times the chance that it is the ion's."""
    prior = odds * (expected + _LEAST_EXPECTED)
    return height * prior / (prior + HEIGHT_HALF_ODDS)


@kernel
def _areas(odds: Floats, height: Floats, pattern: Floats, profile: Floats) -> tuple[Floats, Floats]:
    """Each ion's area without what stands far above the profile, and how well it fits."""
    heights = likelihood.ion_heights(odds, height, profile)
    amplitude = likelihood.amplitudes(heights, pattern)
    areas, quality = np.zeros(odds.shape[:2], np.float32), np.zeros(odds.shape[:2], np.float32)
    for row in range(len(odds)):
        whole = profile[row].sum() + TINY
        for ion in range(odds.shape[1]):
            level, area, misfit, raw = heights[row, ion], 0.0, 0.0, 0.0
            for _ in range(_ROUNDS):
                area = misfit = raw = 0.0
                for j in range(odds.shape[2]):
                    expected = level * profile[row, j]
                    noise = np.sqrt(
                        _COUNTING_VARIANCE * expected
                        + _RELATIVE_VARIANCE * expected * expected
                        + _BASELINE_VARIANCE
                    )
                    area += min(
                        _own_signal(odds[row, ion, j], height[row, ion, j], expected),
                        expected + _CAP_SIGMAS * noise,
                    )
                    misfit += max(abs(height[row, ion, j] - expected) - _MISFIT_SIGMAS * noise, 0.0)
                    raw += height[row, ion, j]
                level = area / whole
            limit = _EXCESS_FACTOR * amplitude[row] * pattern[row, ion] * whole + _EXCESS_OFFSET
            excess = max(area - limit, 0.0)
            areas[row, ion] = area
            quality[row, ion] = (raw > 0 or pattern[row, ion] > 0) / (
                1 + _MISFIT_WEIGHT * (misfit + excess) / (area - excess + _AREA_OFFSET)
            )
    return areas, quality
