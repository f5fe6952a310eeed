"""Detection, scoring and quantification on given traces."""

from dataclasses import replace

import numpy as np
import pytest

from diarena.api import InputError, Peaks, RtMap
from diarena_diana.channels import prepared
from diarena_diana.filters import wavelet_smooth
from diarena_diana.peak_detection import WaveletPeaks
from diarena_diana.quantification import CorrectedAreas
from diarena_diana.scoring import RatioScores
from diarena_diana.validation import validated
from plugins.diana.plain_diana import ISOTOPES, PATTERN, Assay, batch_of, crowded, elution, groups

ALL_SCORES = RatioScores(intensity=True, signal_to_noise=True)


def crowded_traces(seed, lengths=(6, 15, 40, 60, 90, 90)):
    random = np.random.default_rng(seed)
    fragments, isotopes = [], []
    for points in lengths:
        apexes = random.integers(points, size=2)
        fragments.append(crowded(random, points, PATTERN[: random.integers(3, 7)], apexes))
        isotopes.append(crowded(random, points, ISOTOPES[:3], apexes))
    return fragments, isotopes


def clean_batch(points=60, apex=30, fragments=6, **calibration):
    profile = elution(points, apex)
    traces = np.outer(PATTERN[:fragments], profile), np.outer(ISOTOPES[:3], profile)
    return batch_of([traces[0]], [traces[1]], **calibration)


def searched(batch):
    peaks = WaveletPeaks().detect(batch)
    return peaks, ALL_SCORES.score(batch, peaks), CorrectedAreas().quantify(batch, peaks)


def test_smoothing_is_that_of_the_least_asymmetric_wavelet():
    # All Daubechies filters of 8 taps have this squared gain (Percival and Walden 2000, ch. 4).
    def gain(f):
        return np.cos(np.pi * f) ** 8 * np.polyval([20, 10, 4, 1], np.sin(np.pi * f) ** 2)

    frequency = np.linspace(0, 0.5, 30)
    waves = np.exp(2j * np.pi * np.outer(frequency, np.arange(-21, 22)))
    expected = gain(frequency) * gain(2 * frequency)
    np.testing.assert_allclose(waves @ wavelet_smooth(2), expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_peaks_and_scores_equal_the_plain_version(seed):
    fragments, isotopes = crowded_traces(seed)
    expected_peaks, expected_scores = [], []
    for row, (ms2, ms1) in enumerate(zip(fragments, isotopes, strict=True)):
        assays = Assay(ms2, PATTERN[: len(ms2)]), Assay(ms1, ISOTOPES[:3])
        found, inside = groups(*assays), np.zeros(ms2.shape[1], bool)
        for start, stop in found:
            inside[start:stop] = True
        for start, stop in found:
            columns, valid_points, corrected = assays[0].validate(start, stop)
            if sum(valid_points.values()):
                apex = columns[corrected[:, columns].sum(axis=0).argmax()]
                expected_peaks.append((row, apex, start, stop))
                expected_scores.append(np.ravel([a.scores(start, stop, inside) for a in assays]))
    peaks, scores, _ = searched(batch_of(fragments, isotopes))
    assert len(expected_peaks) >= 8
    found = np.c_[peaks.precursor, peaks.apex, peaks.start, peaks.stop]
    np.testing.assert_array_equal(found, expected_peaks)
    np.testing.assert_allclose(scores[:, :4], expected_scores, atol=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_quantities_of_any_peaks_equal_the_plain_version(seed):
    fragments, isotopes = crowded_traces(seed, [40] * 12)
    start = np.random.default_rng(seed).integers(25, size=12)
    peaks = Peaks.build(np.arange(12), start + 2, start, start + 3 + np.arange(12), start)
    found = CorrectedAreas().quantify(batch_of(fragments, isotopes), peaks)
    for row, traces in enumerate(fragments):
        size = len(traces)
        columns, _, corrected = Assay(traces, PATTERN[:size]).validate(start[row], peaks.stop[row])
        assert (found.start[row], found.stop[row]) == (columns[0], columns[-1] + 1)
        assert found.fragment_corrected[row, :size] == pytest.approx(corrected[:, columns].sum(1))
        assert found.fragment_raw[row, :size] == pytest.approx(traces[:, columns].sum(axis=1))
        assert found.ms1_area[row] == pytest.approx(isotopes[row][:, columns].sum())


def test_a_precursor_gets_the_same_result_in_any_batch():
    fragments, isotopes = crowded_traces(5)
    peaks, scores, quantities = searched(batch_of(fragments, isotopes))
    for row in np.unique(peaks.precursor):
        alone = searched(batch_of([fragments[row]], [isotopes[row]]))
        own = peaks.precursor == row
        np.testing.assert_array_equal(alone[0].apex, peaks.apex[own])
        np.testing.assert_array_equal(alone[1], scores[own])
        np.testing.assert_array_equal(alone[2].quantity, quantities.quantity[own])


@pytest.mark.parametrize("scale", [2.0**-40, 2.0**60])
def test_the_scale_of_intensities_does_not_matter(scale):
    traces = crowded_traces(6)
    _, scores, quantities = searched(batch_of(*traces))
    _, scaled, scaled_quantities = searched(batch_of(*([t * scale for t in ts] for ts in traces)))
    np.testing.assert_allclose(scaled, scores, atol=1e-6)
    np.testing.assert_allclose(scaled_quantities.quantity, quantities.quantity * scale)


@pytest.mark.parametrize(("points", "apex"), [(6, 2), (15, 7), (60, 0), (60, 30), (60, 59)])
@pytest.mark.parametrize("fragments", [3, 6])
def test_a_clean_peak_is_found_on_any_axis(points, apex, fragments):
    peaks, scores, _ = searched(clean_batch(points, apex, fragments))
    assert peaks.apex.tolist() == [apex]
    assert scores[0, [1, 3]] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("points", [1, 2, 50])
def test_empty_traces_have_no_candidate_and_no_score(points):
    batch = batch_of([np.zeros((6, points))], [np.zeros((3, points))])
    assert not len(WaveletPeaks().detect(batch))
    foreign = Peaks.build([0], [0], [0], [points], [1])
    assert not ALL_SCORES.score(batch, foreign).any()
    assert not CorrectedAreas().quantify(batch, foreign).quantity.any()


def test_a_broad_peak_is_not_taken_for_baseline():
    traces = [np.outer(PATTERN, elution(300, 150, sd=9))]
    assert not len(WaveletPeaks(baseline_points=20).detect(batch_of(traces)))
    assert WaveletPeaks().detect(batch_of(traces, peak_width=0.7)).apex.tolist() == [150]


def test_without_ms1_the_isotope_scores_are_zero():
    batch = batch_of([np.outer(PATTERN, elution(60, 30))])
    peaks, scores, _ = searched(batch)
    needs_ms1 = np.array([column.needs == "ms1" for column in ALL_SCORES.columns])
    assert scores[0, 1] > 0.99
    assert not scores[:, needs_ms1].any()
    with pytest.raises(InputError, match="needs MS1"):
        CorrectedAreas(measure="isotope").quantify(batch, peaks)


def test_only_peaks_in_the_rt_window_are_candidates():
    traces = np.outer(PATTERN, sum(elution(400, apex) for apex in (20, 180, 206, 380)))
    rt_map = RtMap(library=(0, 1), minutes=(0, 200 / 30))
    peaks, scores, _ = searched(batch_of([traces], rt_map=rt_map, rt_window=0.4))
    assert peaks.apex.tolist() == [206]
    assert scores[0, 4] == pytest.approx(6 / 30)


def test_a_score_does_not_depend_on_the_other_candidates():
    batch = batch_of(*crowded_traces(7))
    peaks, scores, _ = searched(batch)
    np.testing.assert_array_equal(ALL_SCORES.score(batch, peaks.take(np.s_[::3])), scores[::3])


def test_channels_without_a_candidate_vouch_for_each_other():
    traces = np.outer(PATTERN[:4], elution(60, 30)).astype(np.float32)
    options, one = RatioScores(), np.zeros(1, np.int32)
    channels = prepared(traces[None], one, one + 60, one + 4, PATTERN[None, :4], one + 10, options)
    channels.candidate[0, [0, 1, 3]] = -1
    checked = validated(channels, one, one + 28, one + 33, options)
    assert checked.valid_points.tolist() == [[5] * 6]


def test_the_optional_scores_on_a_worked_example():
    traces = np.outer(PATTERN[:4], elution(60, 30))
    traces[0, 5], traces[3] = 5500, 0
    batch = batch_of([traces, np.zeros((6, 60))])
    peaks = Peaks.build([0, 1], [30, 30], [28, 28], [33, 33], [1, 1])
    scorer = RatioScores(intensity=True, signal_to_noise=True, count=2)
    area, total = traces[:3, 28:33].sum(axis=1), traces[:3].sum(axis=1)
    expected = [area / total, np.log(1 + area / 5 / ((total - area) / 55 + 2))]
    scores = scorer.score(batch, peaks)
    assert [column.name for column in scorer.columns[5:]] == ["intensity", "signal_to_noise"]
    assert scores[0, 5:] == pytest.approx(np.sum(expected, axis=1) / 4)
    np.testing.assert_array_equal(scores[:, :5], RatioScores().score(batch, peaks))
    assert not scores[1].any()


def test_interference_is_replaced_by_the_estimate():
    clean = np.outer(PATTERN, elution(60, 30))
    traces = clean.copy()
    traces[2] += elution(60, 31, 20_000)
    batch = batch_of([traces], [clean[:3]])
    peak = Peaks.build([0], [30], [27], [34], [1])
    found = {
        m: CorrectedAreas(measure=m).quantify(batch, peak) for m in ("corrected", "raw", "isotope")
    }
    columns = slice(found["raw"].start[0], found["raw"].stop[0])
    assert found["corrected"].quantity == pytest.approx(clean[:, columns].sum())
    assert found["raw"].quantity == pytest.approx(traces[:, columns].sum())
    assert found["isotope"].quantity == pytest.approx(clean[:3, columns].sum())


def test_a_library_intensity_of_zero_gives_finite_scores():
    batch = clean_batch()
    intensity = batch.precursors.fragment_intensity * [1, 1, 1, 1, 0, 0]
    batch.precursors = replace(batch.precursors, fragment_intensity=intensity)
    peaks, scores, _ = searched(batch)
    assert peaks.apex.tolist() == [30]
    assert np.isfinite(scores).all()
