import itertools

import numpy as np
import pytest

from diarena.testing import check_implementation
from openswath_scores.scoring import OpenswathScores, cross_correlation


def test_it_keeps_the_contract_of_its_stage():
    check_implementation("scoring", OpenswathScores)


def test_a_shifted_copy_is_found_at_its_shift():
    peak = np.exp(-0.5 * (np.arange(40) - 20.0) ** 2)
    traces = np.array([[peak, 3 * np.roll(peak, -2), 0 * peak]])
    shape, lag = cross_correlation(traces, np.array([40]), 4)
    assert shape[0, 0] == pytest.approx([1, 1, 0], abs=0.01)
    assert list(lag[0, 0]) == [0, 2, 4]


def test_it_agrees_with_numpys_correlate_whatever_the_padding():
    length = np.array([12, 7, 5])
    traces = np.random.default_rng(0).random((3, 4, 12)) * (np.arange(12) < length[:, None, None])
    shape, lag = cross_correlation(traces, length, 3)
    for row, one, other in itertools.product(range(3), range(4), range(4)):
        a, b = (traces[row, i, : length[row]] for i in (one, other))
        full = np.correlate(a - a.mean(), b - b.mean(), "full") / (a.std() * b.std() * len(a))
        near = full[len(a) - 4 : len(a) + 3]
        assert shape[row, one, other] == pytest.approx(near.max())
        assert lag[row, one, other] == abs(near.argmax() - 3)
