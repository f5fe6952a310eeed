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
