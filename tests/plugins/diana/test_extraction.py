import numpy as np
import pytest

from diarena.api import Request, Window
from diarena_diana.extraction import SummedCentroids


@pytest.mark.parametrize("profile", ["uniform", "top-hat"])
@pytest.mark.parametrize("reach", [0.01, 0.5])
def test_traces_equal_a_scan_of_every_spectrum(profile, reach):
    random = np.random.default_rng(0)
    mz = random.uniform(500, 505, (20, 300)).astype(np.float32)
    height = random.exponential(100, mz.shape).astype(np.float32)
    spectra = np.arange(20)
    window = Window.from_spectra(
        400, 425, spectra / 30, spectra, np.arange(21) * 300, mz.ravel(), height.ravel()
    )
    wanted = random.uniform(499, 506, (8, 5)).astype(np.float32)
    wanted[:, -1] = 0
    first, length = random.integers(0, 11, (2, 8), np.int32)
    request = Request(wanted, np.full_like(wanted, reach), first, length, 10, True)

    expected = np.zeros((2, 8, 5, 10))
    for row, ion, column in np.ndindex(8, 5, 10):
        spectrum = first[row] + column
        distance = np.abs(mz[spectrum] - wanted[row, ion]) / reach
        signal = height[spectrum] * (distance <= 1) * (1 - distance * (profile == "top-hat"))
        if column < length[row] and signal.any():
            expected[:, row, ion, column] = signal.sum(), np.average(mz[spectrum], weights=signal)
    intensity, observed = SummedCentroids(profile=profile).extract(window, request)
    assert expected.any()
    np.testing.assert_allclose(intensity, expected[0], rtol=1e-4, atol=1e-3)
    np.testing.assert_allclose(observed, expected[1], rtol=1e-6)
