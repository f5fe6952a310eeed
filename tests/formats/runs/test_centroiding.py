import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena.data.collapsing import collapse
from diarena.formats.runs.centroiding import centroid

PEAKS = st.lists(st.tuples(st.floats(500, 500.1), st.integers(0, 50)), max_size=40)


@pytest.mark.parametrize("keep_zeros", [True, False])
def test_gaussians_give_their_centres_and_areas(keep_zeros):
    centres, heights = np.array([500.0123, 500.0557, 500.5031]), np.array([1000, 400, 90])
    mz = np.arange(499.9, 500.7, 0.003)
    hills = heights * np.exp(-0.5 * ((mz[:, None] - centres) / 0.007) ** 2)
    signal = hills.sum(axis=1).round()
    kept = (signal > 0) | keep_zeros
    found, sums = centroid(mz[kept], signal[kept])
    np.testing.assert_allclose(found, centres, rtol=1e-6)
    np.testing.assert_allclose(sums, hills.sum(axis=0), rtol=0.02)


def test_centroids_that_are_marked_as_a_profile_survive():
    peaks = np.array([[200, 200.5, 201, 300], [9, 5, 2, 7]])
    np.testing.assert_allclose(centroid(*peaks), peaks)


@given(PEAKS)
def test_centroiding_keeps_all_intensity(peaks):
    mz, intensity = np.reshape(peaks, (-1, 2)).T
    found, sums = centroid(mz, intensity)
    assert sums.sum() == intensity.sum()
    assert np.all((found > 499.9999) & (found < 500.1001))


@given(PEAKS)
def test_collapsing_equals_brute_force(peaks):
    free, expected = {}, []
    for mz, intensity in sorted(peaks):
        free[mz] = free.get(mz, 0) + intensity
    while any(free.values()):
        top = max(free, key=free.get)
        near = [mz for mz in free if top * (1 - 15 * 1e-6) <= mz <= top * (1 + 15 * 1e-6)]
        weights = [free.pop(mz) for mz in near]
        expected.append((np.average(near, weights=weights), sum(weights)))
    found = collapse(*np.reshape(peaks, (-1, 2)).T, 15)
    np.testing.assert_allclose(found, np.reshape(sorted(expected), (-1, 2)).T)
