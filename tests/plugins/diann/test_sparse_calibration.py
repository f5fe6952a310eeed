"""Calibration on runs that give it few hits. The runs are built here, so all truth is known."""

import numpy as np
import pytest

from builders import gaussian, library_of, plain_calibration, searcher_of, window_of
from diarena import api
from diarena.run.search import calibrate
from diarena.run.trials import Trials
from diarena.study.decoys import with_decoys
from diarena_diann.mass_fit import fit_mass

POINTS = 120  # at one a second


def tilt(mz):
    """In ppm: -100 at m/z 480 and +110 at 980, as in MS1 of a real time-of-flight run."""
    return 310 - 197_000 / mz


def sparse_searcher(recipe, present=95, fwhm=4.0, ms1_error=np.zeros_like, ms1_seen=1.0):
    rng = np.random.default_rng(0)
    residues = list("ADEFGHLMNPQSTVWY")
    sequences = ["".join(rng.choice(residues, rng.integers(9, 17))) + "K" for _ in range(200)]
    apex = rng.uniform(15, POINTS - 15, len(sequences))
    library = library_of(sequences, rt=apex)
    table, ions = library.precursors[:present], 6 * present
    profile = np.array([gaussian(POINTS, at, fwhm / 2.355) for at in table["rt"]])

    def spectra(mz, heights, seen):
        for column in heights.T:
            kept = (column > 20) & (rng.random(len(mz)) < seen)
            signal = mz[kept] * (1 + rng.normal(0, 2e-6, kept.sum()))
            noise = rng.uniform(200, 1500, 300)
            yield np.r_[signal, noise], np.r_[column[kept], rng.uniform(20, 60, len(noise))]

    mz = table["mz"].to_numpy()
    heights = 3000 * np.repeat(profile, 6, axis=0) * library.fragments.intensity[:ions, None]
    ms2 = window_of([*spectra(library.fragments.mz[:ions], heights, 1)], 300, 1300)
    ms1 = window_of([*spectra(mz * (1 + ms1_error(mz) * 1e-6), 3000 * profile, ms1_seen)])
    library = with_decoys(library, api.Recipe.load(recipe))
    return searcher_of(library, api.Run("run", ms1, (ms2,)), recipe)


@pytest.mark.parametrize("recipe", ["diann", "hybrid"])
@pytest.mark.parametrize("seen", [1.0, 0.5])
def test_a_steep_ms1_error_is_corrected_and_not_taken_for_scatter(recipe, seen):
    calibration = calibrate(sparse_searcher(recipe, ms1_error=tilt, ms1_seen=seen))
    mz = np.array([500.0, 700, 950])
    assert calibration.ms1_mass.ppm(mz, 1.0) == pytest.approx(tilt(mz), abs=4)
    assert 4 < calibration.ms1_tolerance.value < 25  # the scatter is 2 ppm, the tilt 100


def test_chance_centroids_in_ms1_set_no_tolerance():
    searcher = sparse_searcher(
        "diann",
        ms1_error=lambda mz: np.random.default_rng(1).uniform(-90, 90, len(mz)),
        ms1_seen=0.3,
    )
    assert calibrate(searcher).ms1_tolerance.value < 15


def test_few_points_fit_a_curve_only_if_it_is_steep():
    rng = np.random.default_rng(0)
    mz, noise, at = rng.uniform(500, 900, 40), rng.normal(0, 2, 40), np.array([450.0, 700, 1000])
    flat, steep = (fit_mass(mz, mz * (1 + (ppm + noise) * 1e-6)) for ppm in (8, tilt(mz)))
    assert np.ptp(flat.map.ppm(at)) == 0
    assert flat.map.ppm(at) == pytest.approx(8, abs=1)
    assert steep.map.ppm(at) == pytest.approx(tilt(at), abs=6)


@pytest.mark.parametrize("fruitful", [1, 2])
def test_wide_peaks_are_measured_if_only_a_coarse_search_finds_hits(fruitful):
    class Unlucky(Trials):
        searches = 0

        def search(self, calibration, targets):
            self.searches += 1
            found = super().search(calibration, targets)
            return found if self.searches == fruitful else found.take(found.labels.decoy)

    searcher = sparse_searcher("diann", present=150, fwhm=11)
    calibration = searcher.recipe.calibration.calibrate(Unlucky(searcher))
    assert calibration.peak_width * 60 == pytest.approx(11, abs=1)
    assert calibration.rt_map.to_minutes(np.array([30.0, 90])) == pytest.approx(
        [0.5, 1.5], abs=0.03
    )


def test_a_large_trial_keeps_the_best_evidence_however_it_grew(monkeypatch):
    searcher, wide = sparse_searcher("diann"), plain_calibration(ms2_tolerance=1000)
    every = searcher.detected(wide)
    assert np.bincount(every.row).max() > 3
    monkeypatch.setattr("diarena.run.trials._MOST_CANDIDATES", 3 * len(searcher.rows))
    trials = Trials(searcher)
    trials.search(wide, 50)
    kept = trials._candidates(searcher.rows, wide)
    for row in np.unique(every.row):
        best = sorted(every.evidence[every.row == row])[-3:]
        assert sorted(kept.evidence[kept.row == row]) == best
