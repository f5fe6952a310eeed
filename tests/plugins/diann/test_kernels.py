"""Each compiled kernel against a slow, obvious version."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import batch_with_traces, gaussian, random_spectra, window_of
from diarena import api
from diarena_diann.extraction import TallestCentroid
from diarena_diann.peak_detection import BestFragmentPeaks
from diarena_diann.quantification import CorrectedFragments
from diarena_diann.scoring import CoelutionScores

RADIUS = 6  # of a peak three points wide
seeds = st.integers(0, 10_000)


def corr(a, b):
    return np.corrcoef(a, b)[0, 1] if np.ptp(a) and np.ptp(b) else 0.0


def smooth(x):
    return np.r_[
        (2 * x[0] + x[1]) / 3, np.convolve(x, [0.25, 0.5, 0.25], "valid"), (2 * x[-1] + x[-2]) / 3
    ]


def around(apex, radius):
    return slice(max(apex - radius, 0), apex + radius + 1)


def noisy_traces(seed, points=40, fragments=6):
    rng = np.random.default_rng(seed)
    peaks = sum(
        rng.uniform(0, 9, (fragments + 1, 1)) * gaussian(points, rng.uniform(0, points))
        for _ in range(3)
    )
    traces = (
        (rng.poisson(peaks + 0.3) * rng.uniform(90, 110, peaks.shape)).astype("f4").astype(float)
    )
    return traces[:-1], traces[-1]


@given(seeds, st.sampled_from([5e-4, 0.02, 0.7]), st.sampled_from([3, 300]))
def test_extraction_finds_the_tallest_centroid_that_a_scan_of_all_finds(seed, tolerance, peaks):
    rng = np.random.default_rng(seed)
    spectra = random_spectra(rng, 15, peaks)
    mz = (rng.uniform(299, 304, (6, 4)) * (rng.random((6, 4)) > 0.1)).astype("f4")
    first = rng.integers(0, 16, 6).astype("i4")
    length = rng.integers(0, 16 - first).astype("i4")
    request = api.Request(mz, np.full_like(mz, tolerance), first, length, 15, True)
    intensity, observed = TallestCentroid().extract(window_of(spectra), request)
    for row, ion, j in np.ndindex(intensity.shape):
        expected = (0, 0)
        if j < length[row]:
            at, height = spectra[first[row] + j]
            inside = (at >= mz[row, ion] - np.float32(tolerance)) & (
                at <= mz[row, ion] + np.float32(tolerance)
            )
            expected = max(zip(height[inside], at[inside], strict=True), default=expected)
        assert (intensity[row, ion, j], observed[row, ion, j]) == expected


def plain_candidates(traces, ms1):
    found = {}
    for apex in range(traces.shape[1]):
        if not traces[:, apex].any() or traces[:, around(apex, 1)].any(axis=1).sum() < 2:
            continue
        window = traces[:, around(apex, RADIUS)]
        sums = np.array(
            [sum(corr(a, b) for g, b in enumerate(window) if g != f) for f, a in enumerate(window)]
        )
        for f in np.argsort(-sums):
            evidence, profile = (
                sums[f] + corr(window[f], ms1[around(apex, RADIUS)]),
                smooth(traces[f]),
            )
            is_apex = 0 < profile[apex] >= profile[around(apex, RADIUS // 3)].max()
            is_apex &= profile[apex] >= 0.99 * profile[around(apex, RADIUS - 1)].max()
            if sums[f] > 0 and evidence >= 0.5 and is_apex:
                found[apex] = evidence
                break
    return {apex: value for apex, value in found.items() if value >= max(found.values()) - 2}


@pytest.mark.parametrize("seed", range(12))
def test_detection_equals_the_plain_rule(seed):
    traces, ms1 = noisy_traces(seed, points=6 if seed < 3 else 40)
    peaks = BestFragmentPeaks().detect(batch_with_traces(traces, ms1))
    assert dict(zip(peaks.apex, peaks.evidence, strict=True)) == pytest.approx(
        plain_candidates(traces, ms1), abs=1e-3
    )


def test_borders_stop_where_the_peak_fades_or_at_a_deep_valley():
    trace = np.array([0, 0, 0, 0, 5, 40, 100, 30, 5, 21, 55, 55, 55, 30, 0, 0], float)
    peaks = BestFragmentPeaks().detect(batch_with_traces(np.tile(trace, (6, 1))))
    assert (peaks.start[0], peaks.apex[0], peaks.stop[0]) == (4, 6, 9)


@pytest.mark.parametrize("seed", range(5))
def test_scores_equal_their_definitions(seed):
    rng = np.random.default_rng(seed)
    traces = np.outer(rng.uniform(1, 9, 9), gaussian(31, 15)) * 100 + rng.uniform(1, 99, (9, 31))
    ms1 = rng.uniform(1, 99, 31) + 200 * gaussian(31, 15)
    batch = batch_with_traces(traces, ms1)
    peaks = api.Peaks.build([0, 0], [3, 15], [1, 12], [5, 19], [1.0, 4.0])
    scores = api.Scores(CoelutionScores.columns, CoelutionScores().score(batch, peaks)).take([1])

    window = traces[:, around(15, RADIUS)]
    top, library = window[:6], batch.precursors.fragment_intensity[0]
    profile = smooth(top[np.corrcoef(top).sum(axis=1).argmax()])
    each = np.array([corr(profile, trace) for trace in window])
    cosine = library[:6] @ top / np.linalg.norm(top, axis=0) / np.linalg.norm(library[:6])
    eroded = [[trace[around(j, 1)].min() for j in range(len(trace))] for trace in top]
    expected = {
        "coelution": each[:6].sum(),
        "coelution_tightest": each[:6].sum(),
        "coelution_without_spikes": sum(corr(profile, trace) for trace in eroded),
        "log_apex_height": np.log(top[:, RADIUS].sum() - top[:, RADIUS].max()),
        "library_cosine": np.average(cosine, weights=profile**2),
        "library_cosine_cubed": np.average(cosine**3, weights=profile**2),
        "ms1_correlation": corr(profile, ms1[around(15, RADIUS)]),
        "minor_fragment_correlation_mean": each[6:].mean(),
        "fragment_correlation_2": each[1],
        "fragment_correlation_8": each[7],
        "fragment_correlation_10": 0,
        "b_ion_correlation": 0,
        "mass_error_1": 0,
        "signal_share_3": top[2].sum() / top.sum(),
        "library_intensity_4": library[3],
        "shape_bin_1": profile[:2].sum() / profile.sum(),
        "shape_bin_3": profile[5:8].sum() / profile.sum(),
        "coelution_over_best_candidate": each[:6].sum() - 4,
        "log_coelution_over_all_candidates": np.log(each[:6].sum() / 6),
        "peptide_length": 0.7,
        "fragment_count": 9,
    }
    assert {name: scores[name][0] for name in expected} == pytest.approx(expected, abs=1e-3)


def test_there_are_73_scores_with_names_of_their_own():
    assert (
        len({column.name for column in CoelutionScores.columns})
        == len(CoelutionScores.columns)
        == 73
    )


def test_interference_is_capped_and_clean_fragments_are_not():
    clean = np.outer([6, 5, 4, 3, 2, 1], gaussian(21, 10)) * 100
    traces = clean.copy()
    traces[3] += 900 * gaussian(21, 14, 0.8)
    batch, peaks = batch_with_traces(traces), api.Peaks.build([0], [10], [7], [15], [5.0])
    found = CorrectedFragments().quantify(batch, peaks)
    assert found.fragment_raw[0] == pytest.approx(traces[:, 7:15].sum(axis=1), rel=1e-5)
    # Fragment 3 is half as tall as the best one, and may keep 1.5 times that.
    traces_kept = clean.copy()
    traces_kept[3] = np.minimum(traces[3], 1.5 * 0.5 * smooth(clean[0]))
    assert found.fragment_corrected[0] == pytest.approx(traces_kept[:, 7:15].sum(axis=1), rel=1e-3)
    assert found.fragment_quality[0].argmin() == 3
    raw = CorrectedFragments(strategy="high-precision", robust_lc=True).quantify(batch, peaks)
    assert raw.quantity[0] == pytest.approx(traces[:, 7:14].sum(), rel=1e-5)


def test_the_same_three_fragments_count_in_every_run():
    quality = np.array([[0.9, 0.1, 0.8, 0.7], [0.9, 0.9, 0.8, 0.7], [0.0, 1.0, 0.0, 0.0]])
    areas, nothing = np.tile([1.0, 10, 100, 1000], (3, 1)), np.zeros(3)
    excluded = np.tile([True, False, False, False], (3, 1))
    measured = api.Measurements(
        nothing,
        np.arange(3),
        np.array([True, True, False]),
        nothing,
        areas,
        quality,
        excluded,
        nothing,
        nothing,
    )
    assert list(CorrectedFragments().combine(measured).quantity) == [1101] * 3
    assert (
        list(CorrectedFragments(restrict_fragments=True).combine(measured).quantity) == [1110] * 3
    )
    assert list(CorrectedFragments(fragments=0).combine(measured).quantity) == [1111] * 3
