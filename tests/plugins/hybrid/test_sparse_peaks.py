import numpy as np

from diarena_hybrid.across_runs import fit_runs


def test_peaks_of_noise_keep_quantities_and_errors_that_single_precision_holds():
    # What `--qvalue 1` lets in: in each run, other ions have an area, of any size.
    rng, rows = np.random.default_rng(0), np.arange(9000)
    areas = np.exp(rng.normal(2, 6, (len(rows), 4))) * (rng.random((len(rows), 4)) < 0.5)
    quantity, error = fit_runs(areas, np.ones_like(areas), rows % 3 < 2, np.arange(0, 9001, 3))
    single = np.finfo(np.float32)
    assert quantity[quantity > 0].min() > float(single.tiny)
    assert np.nanmax(error) < float(single.max)


def test_the_error_of_a_vanishing_area_is_bounded_and_an_unknown_one_stays_unknown():
    areas = np.array([[90, 50, 30, 40], [100, 35, 45, 30], [1e-40, 0, 0, 0], [0, 0, 0, 0]])
    _, error = fit_runs(areas, np.ones_like(areas), np.arange(4) < 2, np.array([0, 4]))
    assert error[:2].max() < 1 and error[2] == 1000 and np.isnan(error[3])
