import numpy as np
import pytest

from diarena.api import Run, Window


def window(rt, scan, spectra, mobility_range=None, low=400):
    """Each spectrum is a list of (m/z, intensity, 1/K0)."""
    offsets = np.cumsum([0, *map(len, spectra)])
    columns = np.reshape([peak for peaks in spectra for peak in peaks], (-1, 3)).T
    return Window.from_spectra(low, low + 25, rt, scan, offsets, *columns, mobility_range)


def test_each_centroid_keeps_its_mobility_in_the_index():
    later, earlier = [(900, 1, 1.25), (300, 2, 0.75), (500, 3, np.nan)], [(600, 4, 1.0)]
    indexed = window([2, 1], [0, 1], [later, earlier])
    found = zip(indexed.mz, indexed.intensity, indexed.mobility, indexed.spectrum, strict=True)
    assert sorted(found) == [(300, 2, 0.75, 1), (600, 4, 1.0, 0), (900, 1, 1.25, 1)]
    assert indexed.mobility_range == (0.75, 1.25)
    assert window([1], [0], [earlier], (0.8, 1.1)).mobility_range == (0.8, 1.1)


def test_mobilities_must_be_as_many_as_the_centroids():
    with pytest.raises(ValueError, match="1 mobilities for 2 centroids"):
        Window.from_spectra(400, 425, [1], [0], [0, 2], [300, 400], [1, 1], [0.9])


def test_collapsing_sums_one_mz_and_joins_the_windows_of_one_mz_range():
    upper = window([1, 3], [0, 2], [[(500, 3, 1.1), (500.004, 1, 1.3), (700, 5, 1.2)], []])
    lower = window([2], [1], [[(500, 7, 0.8)]])
    run = Run("a", upper, (lower, upper, window([4], [3], [[]], low=425)))
    collapsed = run.collapsed
    assert (run.has_mobility, collapsed.has_mobility) == (True, False)
    assert collapsed.collapsed is collapsed is run.collapsed
    joined, other = collapsed.windows
    assert (list(joined.rt), list(joined.scan), other.low) == ([1, 2, 3], [0, 1, 2], 425)
    for own in (joined, collapsed.ms1):
        np.testing.assert_allclose(own.centroids(0), [[500.001, 700], [4, 5]])
    np.testing.assert_allclose(joined.centroids(1), [[500], [7]])
