"""Ion mobility in the search of one run, on made-up spectra with known truth."""

from dataclasses import replace

import numpy as np
import pytest

from builders import WITHOUT_NETWORKS, library_of, plain_calibration, searcher_of
from diarena import api
from diarena.data.arrays import offsets_of
from diarena.run.library_mobility import library_mobility
from diarena.run.mobility_background import MobilityShares
from diarena.run.mobility_fit import _modes, _robust_fit
from diarena.run.run_result import RunResult
from diarena.run.search import search_run
from diarena.run.search_space import SearchSpace
from diarena.study.decoys import with_new_decoys
from diarena.study.entrapment.likeness import with_mobility_like
from diarena.testing import examples


class ByLength(api.MobilityPredictor):
    def predict(self, peptides, charge, threads=1):
        return peptides.lengths / 10


def window_with_mobility(rng, spectra=6, each=400):
    size = spectra * each
    times, offsets = np.arange(spectra), offsets_of(np.full(spectra, each))
    centroids = rng.uniform(300, 303, size), rng.uniform(1, 9, size), rng.beta(2, 4, size) + 0.6
    return api.Window.from_spectra(400, 425, times / 60, times, offsets, *centroids)


def searched(recipe, *, listed=True, **overrides):
    example = examples.sample(mobility=True, noise=300)
    recipe = api.Recipe.load(recipe, {"decoys": "diann"} | overrides)
    table = example.library.precursors
    library = replace(
        example.library, precursors=table if listed else table.assign(mobility=np.nan)
    )
    space = SearchSpace(with_new_decoys(library, recipe), recipe.seed)
    result = search_run(space, example.run, recipe, 1)
    peaks = result.peaks.to_pandas().set_index("precursor")
    return example, result, peaks


@pytest.mark.parametrize("name", ["diann", "diana"])
def test_an_extractor_keeps_to_the_range_as_a_plain_scan_does(name):
    rng = np.random.default_rng(0)
    window, extractor = window_with_mobility(rng), api.implementations("extraction")[name]
    mz, low = rng.uniform(300, 303, (20, 3)).astype("f4"), rng.uniform(0.6, 1.2, 20)
    ranges = np.column_stack([low, low + 0.2]).astype("f4")
    spans = np.zeros(20, "i4"), np.full(20, 6, "i4")
    request = api.Request(mz, 0 * mz + 0.02, *spans, 6, True, ranges)
    intensity, _, mobility = extractor(mobility=True).extract(window, request)
    matched = 0
    for place in np.ndindex(intensity.shape):
        row, ion, spectrum = place
        inside = (abs(window.mz - mz[row, ion]) <= 0.02) & (window.spectrum == spectrum)
        inside &= (window.mobility >= ranges[row, 0]) & (window.mobility <= ranges[row, 1])
        height, k0 = window.intensity[inside], window.mobility[inside]
        expected, matched = (0, 0), matched + len(height)
        if len(height) and name == "diann":
            expected = height.max(), k0[height.argmax()]
        elif len(height):
            expected = height.sum(), np.average(k0, weights=height)
        assert (intensity[place], mobility[place]) == pytest.approx(expected, rel=1e-5)
    assert len(window.matches(request)[1]) == matched > 100


def test_the_background_is_that_within_the_range():
    window = window_with_mobility(np.random.default_rng(0))
    ranges = np.array([[0.7, 0.8], [1.2, 1.4], [0, 10]], "f4")
    share = MobilityShares(window).within(np.full((3, 1), 301, "f4"), ranges)[:, 0]
    counted = [((window.mobility >= low) & (window.mobility < high)).mean() for low, high in ranges]
    assert share == pytest.approx(counted, abs=1e-3)


def test_a_peak_lies_where_most_fragments_agree_and_not_at_the_tallest():
    intensity = np.array([[[900, 0], [4, 0], [0, 4], [4, 4]], np.zeros((4, 2))], "f4")
    mobility = np.array([[[1.2, 0], [0.898, 0], [0, 0.902], [0.899, 0.901]]] * 2, "f4")
    found = _modes(intensity, mobility, np.ones((2, 4), "f4"), 0.03)
    np.testing.assert_allclose(found, [0.9, np.nan], atol=1e-4)


def test_false_hits_do_not_move_the_line():
    rng = np.random.default_rng(0)
    library = rng.uniform(0.7, 1.3, 500)
    observed = np.r_[0.02 + 1.03 * library[:485] + rng.normal(0, 0.01, 485), np.full(15, 1.6)]
    weights, scatter = _robust_fit(np.column_stack([np.ones(500), library]), observed)
    assert (*weights, scatter) == pytest.approx((0.02, 1.03, 0.01), abs=0.005)


def test_a_decoy_has_a_targets_mobility_and_counts_as_predicted_with_it():
    short, long = "PEPTIDEK", "LONGPEPTIDEK"
    library = library_of(
        [short, long, "EDITPEPK", "EDITPEPGNOLKK", "DEITPEPK", "EDITPEPGNOLK", "EIDTPEPK"],
        mobility=[0.75, np.nan, 1.5, 1.5, np.nan, 1.5, 0.9],
        decoy=[False, False, True, True, True, True, True],
        partner=[-1, -1, 0, 1, -1, -1, -1],
        carried=[False] * 6 + [True],
    )
    mobility, predicted = library_mobility(library, ByLength(), 1)
    assert mobility == pytest.approx([0.75, 1.2, 0.75, 1.2, 0.75, 1.2, 0.9])
    assert predicted.tolist() == [False, True, False, True, False, True, False]


def test_a_foreign_entrapment_has_a_targets_mobility():
    targets = library_of(["PEPTIDEK", "LONGPEPTIDEK"], mobility=[0.75, np.nan])
    foreign = library_of(["LANGPEPTIDEK", "PAPTIDEK", "PAPTIDEK"], [2, 2, 3], mobility=1.4)
    mobility = with_mobility_like(foreign, targets).precursors["mobility"]
    np.testing.assert_array_equal(mobility, [np.nan, 0.75, np.nan])


def test_a_batch_reads_around_the_line_of_its_charge_and_then_around_its_peak():
    library = library_of(["PEPTIDEGGGGGK"] * 3, [2, 2, 3], mobility=[0.8, np.nan, 0.7])
    line = {"predicted": False, "slope": 1, "mz_slope": 0, "scatter": 0.04 / 3.5}
    lines = [line | {"charge": 2, "intercept": 0.1}, line | {"charge": None, "intercept": 0}]
    run = examples.sample(60, 6, mobility=True).run
    searcher = searcher_of(library, run, overrides={"mobility_prediction": ByLength})
    batch = searcher.batch(np.arange(3), plain_calibration(mobility={"lines": lines}))
    np.testing.assert_allclose(batch.mobility_range, [[0.85, 0.95], [0, 10], [0.65, 0.75]], 1e-5)
    narrow = batch.at_mobility(np.array([0.88, np.nan, 1.0]), np.array([0, 0, 1])).take(slice(None))
    np.testing.assert_allclose(
        narrow.mobility_range, [[0.85, 0.91], [0.85, 0.95], [0.97, 1.03]], 1e-5
    )


@pytest.mark.parametrize(
    ("recipe", "listed", "scatter"),
    [("hybrid", True, 0.01), ("hybrid", False, 0.04), ("diann", True, 0.01)],
)
def test_a_search_measures_and_calibrates_mobility(recipe, listed, scatter, tmp_path):
    changes = {"classification": "diann", "mobility_prediction": "none"} | WITHOUT_NETWORKS
    example, result, peaks = searched(recipe, listed=listed, **changes)
    called = peaks[(peaks["q_value"] <= 0.01) & ~peaks["decoy"]]
    assert len(called) > 0.9 * (example.amount > 0).sum()
    present = example.amount[called.index] > 0
    assert called["score"][present].min() > called["score"][~present].to_numpy().max(
        initial=-np.inf
    )
    assert np.median(abs(called["mobility"] - example.mobility[called.index])) < 0.002
    line = result.calibration.mobility.lines[0]
    assert (line.charge, line.predicted) == (2, not listed)
    assert line.scatter == pytest.approx(scatter, rel=0.25)
    assert result.calibration.mobility.weak == pytest.approx(0.005, rel=0.25)
    result.save(tmp_path / "run.parquet")
    assert RunResult.load(tmp_path / "run.parquet").calibration == result.calibration
    assert result.calibration.format_version == 2


def test_an_extractor_that_does_not_declare_mobility_gets_collapsed_spectra():
    example = examples.sample(60, 6, mobility=True)
    searcher = searcher_of(example.library, example.run, overrides={"extraction.mobility": False})
    batch = searcher.batch(searcher.rows, examples.CALIBRATION)
    assert searcher.run is example.run.collapsed
    assert not batch.has("mobility")
    assert batch.traces(batch.precursors.fragment_mz, observed=True).observed_mobility is None


def test_a_calibration_without_mobility_is_stored_as_the_first_release_stored_it():
    stored = plain_calibration().model_dump()
    assert stored["format_version"] == 1
    assert "mobility" not in stored
