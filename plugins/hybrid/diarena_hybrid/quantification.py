"""Quantities from all fragments and MS1, each weighed by the noise that it shows across runs."""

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
from diarena_hybrid.evidence import FRAGMENTS, SIGMA_PER_FWHM, evidence_of

_ROUNDS = 3
_CHANCE_SIGNAL = 3.0  # what chance centroids add to an area, in floors per point of the profile


class WeightedIons(Quantifier):
    """Up to twelve fragments and the MS1 isotopes, weighted by noise and interference."""

    restrict_fragments: bool = False
    """Leave out the fragments that the library excludes from quantities."""

    def quantify(self, batch: Batch, peaks: Peaks) -> Quantities:
        rows = peaks.precursor
        precursors = batch.precursors.take(rows)
        sigma = np.maximum(batch.peak_points[rows] * SIGMA_PER_FWHM, 0.5)
        reach = np.ceil(3 * sigma).astype(np.int32)
        span = peaks.apex - reach, peaks.apex + reach + 1
        library = padded(precursors.fragment_intensity, FRAGMENTS)
        own = evidence_of(batch, padded(precursors.fragment_mz, FRAGMENTS), *span, rows)
        first, length = own.traces.first, own.traces.length
        model, _ = likelihood.fit_profile(
            own.odds, own.height, library, length, peaks.apex - first, sigma
        )
        profile = _observed_profile(own.odds, own.height, library, model, length)
        areas, quality = _areas(own.odds, own.height, library, profile)
        isotopes = precursors.mz[:, None] + np.arange(3) * ISOTOPE_STEP / precursors.charge[:, None]
        ms1 = evidence_of(batch, isotopes, *span, rows, 1)
        pattern = padded(precursors.isotopes, 3)
        ms1_areas, ms1_quality = _areas(ms1.odds, ms1.height, pattern, profile)

        # That is only an expectation, so a quarter always stays.
        points = _CHANCE_SIGNAL * profile.sum(axis=1, keepdims=True)
        areas, ms1_areas = (
            np.maximum(areas - own.chance * points, areas / 4),
            np.maximum(ms1_areas - ms1.chance * points, ms1_areas / 4),
        )

        # Areas are over time, so that runs with other cycle times can be compared.
        seconds = (60 * batch.spacing[rows, None]).astype(np.float32)
        corrected = areas * own.floor[:, None] * seconds
        weight = np.maximum(quality, 0.01) ** 2 * (library > 0)
        scale = library.sum(axis=1) / np.maximum((weight * library).sum(axis=1), 1e-9)
        above = profile >= 0.1 * profile.max(axis=1, keepdims=True, initial=0)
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


@kernel
def _observed_profile(
    odds: Floats, height: Floats, library: Floats, model: Floats, length: Ints
) -> Floats:
    """Of height 1: the model for a weak peak, and the fragments' own shape for a strong one."""
    profile = model.copy()
    for _ in range(_ROUNDS):
        heights = likelihood.ion_heights(odds, height, profile)
        amplitude = likelihood.amplitudes(heights, library)
        for row in range(len(odds)):
            top = np.float32(1e-9)
            for j in range(length[row]):
                seen, wanted = 6 * model[row, j], np.float32(6)
                for f in range(odds.shape[1]):
                    expected = heights[row, f] * profile[row, j]
                    trust = min(
                        1.0, (2 * amplitude[row] * library[row, f] / (heights[row, f] + 1e-9)) ** 2
                    )
                    own = _own_signal(odds[row, f, j], height[row, f, j], expected)
                    seen += trust * min(own, 1.5 * expected + 2 * np.sqrt(expected) + 0.3)
                    wanted += trust * heights[row, f]
                profile[row, j] = seen / wanted
                top = max(top, profile[row, j])
            for j in range(length[row]):
                profile[row, j] /= top
    return profile


@kernel
def _own_signal(odds: float, height: float, expected: float) -> float:
    """A centroid's height, times the chance that it is the ion's."""
    prior = odds * (expected + 0.05)
    return height * prior / (prior + 0.3)


@kernel
def _areas(odds: Floats, height: Floats, pattern: Floats, profile: Floats) -> tuple[Floats, Floats]:
    """Each ion's area without what stands far above the profile, and how well it fits."""
    heights = likelihood.ion_heights(odds, height, profile)
    amplitude = likelihood.amplitudes(heights, pattern)
    areas, quality = np.zeros(odds.shape[:2], np.float32), np.zeros(odds.shape[:2], np.float32)
    for row in range(len(odds)):
        whole = profile[row].sum() + 1e-9
        for ion in range(odds.shape[1]):
            level, area, misfit, raw = heights[row, ion], 0.0, 0.0, 0.0
            for _ in range(_ROUNDS):
                area = misfit = raw = 0.0
                for j in range(odds.shape[2]):
                    expected = level * profile[row, j]
                    noise = np.sqrt(0.6 * expected + 0.02 * expected * expected + 0.1)
                    area += min(
                        _own_signal(odds[row, ion, j], height[row, ion, j], expected),
                        expected + 2.5 * noise,
                    )
                    misfit += max(abs(height[row, ion, j] - expected) - 2 * noise, 0.0)
                    raw += height[row, ion, j]
                level = area / whole
            excess = max(area - (2.5 * amplitude[row] * pattern[row, ion] * whole + 2), 0.0)
            areas[row, ion] = area
            quality[row, ion] = (raw > 0 or pattern[row, ion] > 0) / (
                1 + 2 * (misfit + excess) / (area - excess + 3)
            )
    return areas, quality
