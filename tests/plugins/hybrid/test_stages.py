import numpy as np
import pytest
from scipy import stats

from builders import (
    batch_with_traces,
    gaussian,
    library_of,
    plain_calibration,
    searcher_of,
    window_of,
)
from diarena import api
from diarena_hybrid import likelihood
from diarena_hybrid.conflicts import ExplainedSignal
from diarena_hybrid.decoys import SeveralDecoys
from diarena_hybrid.evidence import _weigh, log1p
from diarena_hybrid.peak_detection import MatchedFilter, _maxima
from diarena_hybrid.quantification import WeightedIons
from diarena_hybrid.scoring import EvidenceScores


def f4(*values):
    return [np.array(value, np.float32) for value in values]


def test_the_quick_logarithm_is_close():
    for x in np.r_[0, np.geomspace(1e-4, 1e9, 300)]:
        assert log1p(np.float32(x)) == pytest.approx(np.log1p(x), abs=0.006)


def test_odds_are_the_density_of_the_error_over_that_of_chance():
    intensity, observed = f4([[[0, 10, 90]]], [[[0, 500.004, 499.999]]])
    _, odds, _ = _weigh(intensity, observed, *f4([[500]], [[2.0]], [10], [[0.003]]), 0.5)
    sigma = 0.003 * np.sqrt(0.25 + 0.75 / np.array([1, 9]))
    assert odds[0, 0] == pytest.approx(
        [0, *stats.t.pdf([0.004, -0.001], 5, scale=sigma) / 2], rel=0.03
    )


def random_evidence(seed, shape=(3, 4, 25)):
    rng = np.random.default_rng(seed)
    seen = rng.random(shape) < 0.4
    return f4(seen * rng.lognormal(1, 1, shape), seen * (1 + rng.exponential(2, shape)))


@pytest.mark.parametrize("seed", range(3))
def test_the_filter_equals_a_convolution(seed):
    odds, height = random_evidence(seed)
    library, whole = np.tile(np.float32([1, 0.5, 0.2, 0]), (3, 1)), np.full(3, 25, np.int32)
    rows, apex, value = _maxima(
        odds, height, library, whole, 0 * whole, whole, np.full(3, 1.3), np.full(3, 3, np.int32)
    )
    cells = np.log1p(0.5 * odds * np.sqrt(np.minimum(height, 9)))
    filtered = np.apply_along_axis(np.convolve, 2, cells, gaussian(7, 3), "same")
    total = (library[:, :, None] ** 0.25 * filtered / (1 + filtered / 6)).sum(axis=1)
    assert value == pytest.approx(total[rows, apex], abs=0.03)
    assert [value[rows == row].max() for row in range(3)] == pytest.approx(
        total.max(axis=1), abs=0.03
    )


@pytest.mark.parametrize("seed", range(3))
def test_log_ratios_equal_the_model(seed):
    odds, height = random_evidence(seed)
    expected, profile = f4(
        np.random.default_rng(seed).uniform(0, 9, (3, 4)), np.tile(gaussian(25, 12, 3), (3, 1))
    )
    mean, u = expected[:, :, None] * profile[:, None], np.maximum(height, 1)
    missed = np.maximum((1 + 0.4 * mean) ** -2, 1 / 31)
    centre = np.sqrt(mean**2 + 1.3)
    own = stats.t.pdf(np.log(u), 5, np.log(centre), 0.5) * (1 + 0.8 / centre**2)
    ratio = missed + (1 - missed) * odds * (own / (1.2 / u**2 + 0.3 / u) + 0.03)
    assert likelihood.log_ratios(odds, height, expected, profile) == pytest.approx(
        np.log(ratio).sum(axis=2), abs=0.15
    )


def test_a_few_scattered_ions_are_a_peak_and_outscore_one_tall_trace():
    traces = np.zeros((6, 60))
    traces[np.arange(6), [40, 39, 41, 40, 39, 40]] = 1
    traces[1] += np.round(60 * gaussian(60, 15))
    batch = batch_with_traces(traces, recipe="hybrid")
    peaks = MatchedFilter(margin=99).detect(batch)
    assert peaks.apex[EvidenceScores().score(batch, peaks)["log_odds"].argmax()] == 40


def test_decoys_keep_the_ions_that_any_isobaric_peptide_may_have():
    targets = library_of(["AGDEFGHK", "SAMPLERSK"], fragments=5)
    decoys, rows = SeveralDecoys().generate(targets, 0)
    same = decoys.fragments.mz == targets.take(rows).fragments.mz
    assert same.tolist() == ((decoys.fragments.number == 7) & (rows[decoys.owner] == 0)).tolist()


def test_every_decoy_of_a_target_has_other_ions():
    targets = library_of([f"A{residue}DEFGHI{residue}K" for residue in "GAVLIFMPWSCTYHKRQEND"])
    decoys, rows = SeveralDecoys().generate(targets, 0)
    assert np.bincount(rows).tolist() == [3] * 20
    mz = np.vstack([targets.fragments.mz, decoys.fragments.mz.reshape(3, -1)])
    assert np.diff(np.sort(mz, axis=0), axis=0).min() > 1.5


@pytest.mark.parametrize("is_decoy", [False, True])
@pytest.mark.parametrize(
    ("other", "charge", "apex", "kept"),
    [
        ("GKSVTDEFGHK", 2, 11, False),  # a missed cleavage, a point later
        ("GKSVTDEFGHK", 2, 18, True),
        ("AGSVTDEFGHK", 3, 10, False),  # another charge, in the same wide window
        ("AGSVTDEFGHK", 2, 10, True),
        ("AGTDSVFEHGK", 2, 10, True),  # only y3 and y5 in common
    ],
)
def test_a_peak_that_another_explains_is_removed(other, charge, apex, kept, is_decoy):
    library = library_of(["AGSVTDEFGHK", other], np.array([2, charge]), decoy=[False, is_decoy])
    mz = np.unique(library.fragments.mz)
    spectra = [(mz, np.full(len(mz), height)) for height in gaussian(21, 10) + gaussian(21, 18)]
    searcher, rows = (
        searcher_of(library, api.Run("run", None, (window_of(spectra, 300, 700),))),
        np.arange(2),
    )
    peaks = api.Peaks.build(rows, [10, apex], [7, 7], [20, 20], [5, 5])
    chosen = api.ChosenPeaks(
        searcher.batch(rows, plain_calibration()),
        peaks,
        searcher.labels(rows),
        np.array([2.0, 1]),
        10.0,
        searcher.space.elution_group,
    )
    assert list(ExplainedSignal().resolve(chosen)) == [True, kept]


def test_areas_leave_out_a_neighbouring_peak():
    clean = np.outer([6, 4.5, 3.6, 3, 2.6, 2.2], gaussian(31, 15)) * 100
    traces = clean + 1
    traces[3] += 900 * gaussian(31, 19, 0.8)
    found = WeightedIons().quantify(
        batch_with_traces(traces, recipe="hybrid"), api.Peaks.build([0], [15], [12], [19], [5.0])
    )
    assert found.fragment_corrected[0] == pytest.approx(clean.sum(axis=1), rel=0.1)
    assert found.fragment_quality[0].argmin() == 3


def test_across_runs_a_constant_interference_is_outweighed_and_errors_are_realistic():
    rng = np.random.default_rng(0)
    amount = np.tile([100, 100, 100, 400, 400, 400], 300)
    areas = rng.poisson(amount[:, None] * np.linspace(1, 0.3, 8)).astype(float)
    areas[:, 1] += 400
    rows, ones = np.arange(len(amount)), np.ones(len(amount))
    measured = api.Measurements(
        rows // 6, rows % 6, ones > 0, ones, areas, areas * 0 + 1, areas < 0, 0 * ones, ones
    )
    combined = WeightedIons().combine(measured)
    logs = np.log2(combined.quantity).reshape(-1, 2, 3)
    plain = np.log2(areas.sum(axis=1)).reshape(-1, 2, 3)
    assert (
        abs(np.diff(logs.mean(axis=2)).mean() - 2) < abs(np.diff(plain.mean(axis=2)).mean() - 2) / 3
    )
    assert 0.5 < np.median(combined.error) / logs.std(axis=2, ddof=1).mean() < 2
