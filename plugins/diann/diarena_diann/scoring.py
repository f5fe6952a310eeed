"""The 73 scores of a candidate; score_names.py lists them.

Departures: the b-ion score takes the library's singly charged b ions in every search, not
computed ones in library-free searches alone; trial searches compute all scores; and a fragment's
tight traces keep those centroids of its normal trace that are near enough, without a new look-up.
"""

import numpy as np

from diarena.api import ISOTOPE_STEP, Batch, Floats, Ints, Peaks, Scorer, kernel, padded
from diarena_diann.profiles import (
    TOP,
    Profiles,
    correlations_with,
    profiles_of,
    scan_radius,
)
from diarena_diann.score_names import SCORES

_TIGHT = (0.45, 0.2)
_LISTED = 12  # fragments with a correlation score of their own


class CoelutionScores(Scorer):
    """How well fragments, isotopes and MS1 follow the best fragment, and match the library."""

    columns = SCORES

    isotopes: bool = True
    """Read the traces of isotopes; if false, the scores that need them are 0."""

    def score(self, batch: Batch, peaks: Peaks) -> Floats:
        rows = peaks.precursor
        precursors = batch.precursors
        radius = scan_radius(batch)[rows]
        profiles = profiles_of(batch, peaks, radius, observed=True)
        own = profiles.traces
        span = own.first, own.first + own.length

        def traces(mz: Floats, level: int = 2, scale: Floats | float = 1.0) -> Floats:
            return batch.traces(mz[rows], *span, rows=rows, level=level, scale=scale).intensity

        def correlations(intensity: Floats) -> Floats:
            return correlations_with(profiles.reference, intensity, own.length)

        top = padded(precursors.fragment_mz, TOP)
        plain = correlations(own.intensity)
        error = np.abs(own.observed_mz - own.expected_mz[:, :, None])
        tight, tightest = (
            correlations(own.intensity * (error <= scale * own.tolerance[:, :, None]))
            for scale in _TIGHT
        )
        best = np.maximum(plain, np.maximum(tight, tightest))
        coelution = best.sum(axis=1)

        step = ISOTOPE_STEP / np.maximum(padded(precursors.fragment_charge, TOP), 1)
        isotope, shadow = (
            correlations(traces((top + offset) * (top > 0) * self.isotopes) * (own.intensity > 0))
            for offset in (step, -ISOTOPE_STEP)
        )
        isotopes = precursors.mz[:, None] + np.arange(3) * ISOTOPE_STEP / precursors.charge[:, None]
        isotopes[:, 1:] *= self.isotopes
        ms1 = correlations(traces(np.repeat(isotopes, 3, axis=1), 1, np.tile([1, *_TIGHT], 3)))

        minor = correlations(traces(precursors.fragment_mz[:, TOP:]))
        minor_count = np.maximum(precursors.fragment_count[rows] - TOP, 1)
        minor_sum = minor.sum(axis=1, dtype=np.float64)
        is_b = (precursors.fragment_series == ord("b")) & (precursors.fragment_charge == 1)
        library = padded(precursors.fragment_intensity, _LISTED)[rows]
        apex_height, cosines, shares, shape = _spectrum_scores(
            own.intensity, profiles.reference, own.length, profiles.apex, radius, library
        )
        parts = [
            coelution,
            tight.sum(axis=1),
            tightest.sum(axis=1),
            correlations(_without_spikes(own.intensity, own.length)).sum(axis=1),
            apex_height,
            cosines,
            ms1[:, :3],
            ms1[:, 3:6] + ms1[:, 6:],
            correlations(traces(precursors.mz[:, None])),
            isotope.sum(axis=1),
            shadow.sum(axis=1),
            shadow,
            minor_sum,
            minor_sum / minor_count,
            _best_three(np.hstack([plain, minor]), padded(is_b, TOP + minor.shape[1])[rows]),
            best,
            padded(minor, _LISTED - TOP),
            _mass_errors(profiles) * best,
            shares,
            library[:, 1:],
            shape,
            *_rt_scores(batch, peaks),
            *_rival_scores(peaks, coelution),
            (precursors.mz[rows] - 600) / 500,
            precursors.charge[rows] - 2,
            (precursors.length[rows] - 10) / 10,
            precursors.fragment_count[rows],
        ]
        return np.concatenate(
            [part if part.ndim == 2 else part[:, None] for part in parts], axis=1, dtype=np.float32
        )


def _mass_errors(profiles: Profiles) -> Floats:
    """At the apex, as a share of the tolerance; 0 without a centroid."""
    traces = profiles.traces
    observed = traces.observed_mz[np.arange(len(profiles.apex)), :, profiles.apex]
    error = np.abs(observed - traces.expected_mz)
    return np.divide(error, traces.tolerance, out=np.zeros_like(error), where=observed > 0)


def _rt_scores(batch: Batch, peaks: Peaks) -> list[Floats]:
    start, end = batch.rt_span
    span = max(end - start, 1e-6)
    predicted = batch.predicted_rt[peaks.precursor]
    deviation = np.abs(batch.rt_at(peaks.apex, peaks.precursor) - predicted) / span
    return [
        np.nan_to_num(np.sqrt(np.minimum(deviation, 1))),
        np.nan_to_num((predicted - start) / span),
    ]


def _rival_scores(peaks: Peaks, coelution: Floats) -> list[Floats]:
    rows = peaks.precursor
    highest = np.full(rows.max(initial=0) + 1, -np.inf, np.float32)
    np.maximum.at(highest, rows, peaks.evidence)
    total = np.bincount(rows, np.maximum(peaks.evidence, 0))
    return [coelution - highest[rows], np.log(np.maximum(coelution, 1) / (1 + total[rows]))]


@kernel
def _best_three(values: Floats, eligible: Ints) -> Floats:
    result = np.zeros(len(values), np.float32)
    for row in range(len(values)):
        first = second = third = np.float32(0)
        for ion in range(values.shape[1]):
            value = values[row, ion] if eligible[row, ion] else np.float32(0)
            third = max(third, min(second, value))
            second = max(second, min(first, value))
            first = max(first, value)
        result[row] = first + second + third
    return result


@kernel
def _without_spikes(traces: Floats, length: Ints) -> Floats:
    """Each point becomes the least of itself and its neighbours."""
    eroded = np.zeros_like(traces)
    for row in range(len(traces)):
        last = length[row] - 1
        for f in range(traces.shape[1]):
            for j in range(last + 1):
                sides = min(traces[row, f, max(j - 1, 0)], traces[row, f, min(j + 1, last)])
                eroded[row, f, j] = min(traces[row, f, j], sides)
    return eroded


@kernel
def _spectrum_scores(
    traces: Floats, reference: Floats, length: Ints, apex: Ints, radius: Ints, library: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The log apex height, the two cosines, each fragment's share, and the five shape bins."""
    count = len(traces)
    height, cosines = np.zeros(count), np.zeros((count, 2))
    shares, shape = np.zeros((count, TOP)), np.zeros((count, 5))
    for row in range(count):
        tallest = at_apex = library_squares = 0.0
        for f in range(TOP):
            at_apex += traces[row, f, apex[row]]
            tallest = max(tallest, traces[row, f, apex[row]])
            library_squares += library[row, f] ** 2
        height[row] = np.log(max(at_apex - tallest if at_apex > tallest else tallest, 1.0))

        inner = radius[row] // 4
        weights = signal = profile = 0.0
        for j in range(length[row]):
            dot = squares = 0.0
            for f in range(TOP):
                value = np.float64(traces[row, f, j])
                dot += value * library[row, f]
                squares += value * value
                shares[row, f] += value
                signal += value
            weight = np.float64(reference[row, j]) ** 2
            cosine = dot / np.sqrt(squares * library_squares) if dot > 0 else 0.0
            cosines[row, 0] += weight * cosine
            cosines[row, 1] += weight * cosine**3
            weights += weight
            away = abs(j - apex[row])
            ring = (away > inner) + (away > 3 * inner + 1)
            shape[row, 2 + (ring if j > apex[row] else -ring)] += reference[row, j]
            profile += reference[row, j]
        if profile > 0:
            for k in range(2):
                cosines[row, k] /= weights
            for f in range(TOP):
                shares[row, f] /= signal
            for k in range(5):
                shape[row, k] /= profile
    return height, cosines, shares, shape
