import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from diarena_pyprophet.fdr import StoreyFdr
from diarena_pyprophet.nulls import p_values

NULL_MODELS = ["empirical", "normal", "log-normal"]
NOISE = {
    "normal": lambda random, n: random.normal(size=n),
    "skewed": lambda random, n: random.lognormal(0, 0.5, n),
    "heavy-tailed": lambda random, n: random.standard_t(5, n),
    "tied": lambda random, n: random.poisson(3, n).astype(float),
}


def test_empirical_p_values_count_ties_and_one_more_decoy():
    p = p_values(np.array([0.0, 2.0, 2.5, 9.0]), np.array([3.0, 1.0, 2.0]), "empirical")
    np.testing.assert_allclose(p, [1, 3 / 4, 2 / 4, 1 / 4])


def test_the_normal_null_is_the_normal_tail_down_to_what_the_decoys_can_check():
    decoys = stats.norm.ppf((np.arange(9999) + 0.5) / 9999, 5, 2)
    p = p_values(np.array([5.0, 7.0, 9.0, 50.0]), decoys, "normal")
    np.testing.assert_allclose(p, [0.5, 0.1587, 0.02275, 1e-4], rtol=5e-3)


def test_the_log_normal_null_fits_skewed_decoys_and_the_normal_one_is_refused(caplog):
    decoys = stats.lognorm.ppf((np.arange(5000) + 0.5) / 5000, 2)
    score = np.exp([0.0, 2.0, 4.0])
    np.testing.assert_allclose(
        p_values(score, decoys, "log-normal"), [0.5, 0.159, 0.023], rtol=0.05
    )
    assert not caplog.text
    refused = p_values(score, decoys, "normal")
    np.testing.assert_array_equal(refused, p_values(score, decoys, "empirical"))
    assert "replaced by the empirical" in caplog.text


@pytest.mark.parametrize("null_model", NULL_MODELS)
@pytest.mark.parametrize("noise", NOISE)
def test_a_blank_gives_no_calls(null_model, noise):
    random = np.random.default_rng(1)
    for decoys in [1, 3, 25, 150, 1000] * 4:
        decoy = np.arange(1000 + decoys) >= 1000
        score = NOISE[noise](random, len(decoy))
        rates = StoreyFdr(null_model=null_model).estimate(score, decoy, decoys / 1000)
        assert rates.q_value.min() > 0.01


@pytest.mark.parametrize("null_model", NULL_MODELS)
@pytest.mark.parametrize(("decoys", "present"), [(1000, 0.3), (200, 0.6), (3000, 0.9)])
def test_false_calls_match_the_q_value(null_model, decoys, present):
    random = np.random.default_rng(2)
    decoy = np.arange(1000 + decoys) >= 1000
    true = np.arange(len(decoy)) < 1000 * present
    shares, found = [], []
    for _ in range(25):
        score = random.normal(size=len(decoy)) + 4 * true
        score[~true & (random.random(len(decoy)) < 0.2)] = -np.inf
        rates = StoreyFdr(null_model=null_model).estimate(score, decoy, decoys / 1000)
        called = ~decoy & (rates.q_value <= 0.02)
        shares.append((called & ~true).sum() / max(called.sum(), 1))
        found.append(called[true].mean())
    assert np.mean(shares) < 0.02 + 3 * stats.sem(shares)
    assert np.mean(found) > 0.9


@pytest.mark.parametrize("pep", ["density", "isotonic"])
def test_peps_match_the_true_posterior(pep):
    random = np.random.default_rng(3)
    decoy, true = np.arange(30000) >= 20000, np.arange(30000) < 10000
    score = random.normal(size=30000) + 3 * true
    rates = StoreyFdr(pep=pep).estimate(score, decoy, 0.5)
    posterior = 1 / (1 + np.exp(3 * score - 4.5))
    assert np.abs(rates.pep - posterior)[~decoy].mean() < 0.02


def test_a_small_pi0_is_kept_and_zero_falls_back_to_one(caplog):
    decoys = np.arange(199.0)
    decoy = np.arange(100 + 199) >= 100
    rates = StoreyFdr().estimate(np.r_[np.full(97, 500), np.zeros(3), decoys], decoy, 2)
    assert rates.q_value[0] == pytest.approx(0.05 * 100 / 200 / 97)
    assert "came out as 0" not in caplog.text
    rates = StoreyFdr().estimate(np.r_[np.full(100, 500), decoys], decoy, 2)
    assert rates.q_value[0] == pytest.approx(1 / 200)
    assert "came out as 0" in caplog.text


def test_without_decoys_nothing_is_called(caplog):
    rates = StoreyFdr().estimate(np.arange(500.0), np.zeros(500, bool), 1)
    assert (rates.q_value == 1).all()
    assert "No decoy" in caplog.text


@given(
    st.lists(st.tuples(st.sampled_from([-np.inf, -1e30, 0, 1, 2, 3, 1e30]), st.booleans())),
    st.integers(1, 40),
    st.sampled_from(NULL_MODELS),
    st.sampled_from(["density", "isotonic"]),
)
def test_rates_are_probabilities_that_fall_with_the_score(rows, copies, null_model, pep):
    score = np.array([row[0] for row in rows] * copies, np.float32)
    decoy = np.array([row[1] for row in rows] * copies, bool)
    rates = StoreyFdr(null_model=null_model, pep=pep).estimate(score, decoy, 1)
    order = np.argsort(score)
    for values in (rates.q_value, rates.pep, rates.p_value):
        assert ((values > 0) & (values <= 1)).all()
        assert (np.diff(values[order]) <= 0).all()
        assert len(set(zip(score, values, strict=True))) == len(set(score))
        assert (values[np.isneginf(score)] == 1).all()
