import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import random_spectra, window_of
from diarena import api
from diarena.data.axes import covering_windows


@given(st.integers(0, 1000), st.integers(1, 12), st.integers(0, 200))
def test_the_index_keeps_every_spectrum_and_sorts_them_by_time(seed, count, peaks):
    rng = np.random.default_rng(seed)
    spectra, rt = random_spectra(rng, count, peaks, 100, 2000), rng.permutation(count)
    window = window_of(spectra, rt=rt)
    for row, given_row in enumerate(np.argsort(rt)):
        assert sorted(zip(*window.centroids(row), strict=True)) == sorted(
            zip(*spectra[given_row], strict=True)
        )
    assert list(window.scan) == list(np.argsort(rt))


def test_unusable_centroids_are_dropped():
    window = window_of([([500, np.nan, 501, 0, 502, 503], [1, 1, 0, 1, np.inf, 2])])
    assert list(window.mz) == [500, 503]
    assert window.mz_range == (500, 503)


def test_density_is_centroids_per_spectrum_and_th():
    rng = np.random.default_rng(0)
    spectra = [
        (np.r_[rng.uniform(400, 500, 300), rng.uniform(500, 600, 30)], np.ones(330))
        for _ in range(200)
    ]
    mz = np.array([np.linspace(410, 490, 99), np.linspace(510, 590, 99)], "f4")
    assert window_of(spectra).density(mz).mean(axis=1) == pytest.approx([3, 0.3], rel=0.1)


def cover_at(bounds, mz):
    edges, covers = covering_windows(*np.array(bounds, float).T)
    return covers[np.searchsorted(edges, mz, side="right") - 1]


def test_small_overlaps_are_cut_in_the_middle():
    bounds = [(400, 426), (425, 475), (474.5, 480)]
    assert [cover_at(bounds, mz) for mz in (425.4, 425.6, 474.7, 474.8)] == [(0,), (1,), (1,), (2,)]


def test_staggered_windows_all_count_and_their_margins_do_not():
    bounds = [(399.5, 416.5), (407.5, 424.5), (415.5, 432.5), (423.5, 440.5)]
    assert [cover_at(bounds, mz) for mz in (402, 410, 415.9, 416.1)] == [
        (0,),
        (0, 1),
        (0, 1),
        (1, 2),
    ]


@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(1, 30)), min_size=1, max_size=8, unique=True)
)
def test_every_isolated_mz_gets_windows_that_hold_it(windows):
    bounds = sorted((low, low + width) for low, width in windows)
    for mz in np.arange(bounds[0][0], max(high for _, high in bounds)) + 0.25:
        holding = {i for i, (low, high) in enumerate(bounds) if low < mz < high}
        assert set(cover_at(bounds, mz)) <= holding
        assert bool(cover_at(bounds, mz)) == bool(holding)


def test_matches_are_all_that_a_scan_of_every_centroid_finds():
    rng = np.random.default_rng(0)
    peaks = rng.uniform(400, 402, 3000), rng.uniform(1, 9, 3000)
    window = api.Window.from_spectra(
        0, 1, np.arange(30), np.arange(30), np.arange(31) * 100, *peaks
    )
    mz = (rng.uniform(399.9, 402.1, (20, 4)) * (rng.random((20, 4)) < 0.8)).astype(np.float32)
    first, length = rng.integers(0, 15, (2, 20), np.int32)
    request = api.Request(mz, np.full_like(mz, 0.02), first, length, 15, False)
    place, centroid = window.matches(request)
    expected = {
        (row, ion, window.spectrum[at] - first[row], at)
        for (row, ion), centre in np.ndenumerate(mz)
        for at in np.flatnonzero((window.mz >= centre - 0.02) & (window.mz <= centre + 0.02))
        if 0 <= window.spectrum[at] - first[row] < length[row]
    }
    assert sorted(zip(*place, centroid, strict=True)) == sorted(expected)
    assert len(expected) > 500
