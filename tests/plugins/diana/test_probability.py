from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from diarena_diana.probability import log_kost_mcdermott, log_markov_tail

chance = st.floats(1e-6, 1 - 1e-6) | st.sampled_from([0.0, 1.0])


@given(chance, chance, chance)
def test_markov_tail_equals_enumeration_of_all_sequences(share, stay, enter):
    for points in range(1, 13):
        sequences = np.array(list(product([False, True], repeat=points)))
        to_agree = np.c_[np.full(len(sequences), share), np.where(sequences[:, :-1], stay, enter)]
        probability = np.where(sequences, to_agree, 1 - to_agree).prod(axis=1)
        expected = [probability[sequences.sum(axis=1) >= k].sum() for k in range(points + 1)]
        found = [log_markov_tail(k, points, share, stay, enter) for k in range(points + 1)]
        np.testing.assert_allclose(np.exp(found), expected, rtol=1e-9)


def test_markov_tail_does_not_underflow():
    binomial = special.logsumexp(stats.binom.logpmf(np.arange(900, 1001), 1000, 0.01))
    assert binomial < -3000
    assert log_markov_tail(900, 1000, 0.01, 0.01, 0.01) == pytest.approx(binomial)


def combined(log_p, covariance=0.0):
    statistic = np.array([-2.0 * np.sum(log_p)])
    return log_kost_mcdermott(statistic, np.array([len(log_p)]), np.array([covariance]))[0]


@given(st.lists(st.floats(1e-6, 1), min_size=1, max_size=30))
def test_uncorrelated_p_values_combine_as_by_fisher(p):
    fisher = stats.combine_pvalues(p, method="fisher").pvalue
    assert np.exp(combined(np.log(p))) == pytest.approx(fisher, rel=1e-9, abs=0)


@pytest.mark.parametrize("tests", [1, 3, 15, 276])
@pytest.mark.parametrize("x", [600, 700, 1300, 1500, 1e5])
def test_fishers_tail_does_not_underflow(tests, x):
    poisson = special.logsumexp(stats.poisson.logpmf(np.arange(tests), x))
    assert combined(np.full(tests, -x / tests)) == pytest.approx(poisson, rel=1e-9)


def test_copies_of_one_test_count_once():
    assert combined(np.log([0.003] * 6), covariance=15 * 4.0) == pytest.approx(np.log(0.003))


def test_negative_covariance_is_no_bolder_than_independence():
    assert combined(np.log([0.01] * 6), covariance=-30.0) == combined(np.log([0.01] * 6))
