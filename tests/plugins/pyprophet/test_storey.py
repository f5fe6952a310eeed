import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena_pyprophet.storey import local_fdr, null_share, q_values


@pytest.fixture
def references(shared_data):
    return shared_data / "features" / "pyprophet"


def test_q_values_agree_with_r(references):
    r = pd.read_csv(references / "test_qvalue_ref_data.csv")
    p = r["p"].to_numpy()
    pi0 = null_share(p, "smoother", 0.4)
    np.testing.assert_allclose(q_values(p, pi0), r["q_default"], rtol=1e-4)
    np.testing.assert_allclose(q_values(p, pi0, positive_fdr=True), r["q_pfdr"], rtol=1e-4)


def test_local_fdr_agrees_with_r(references):
    r = pd.read_csv(references / "test_lfdr_ref_data.csv")
    p = r["p"].to_numpy()
    pep = local_fdr(p, null_share(p, "smoother", 0.4))
    np.testing.assert_allclose(pep, r["lfdr_default"], atol=2e-3)


@given(st.lists(st.integers(0, 20), min_size=1), st.floats(0.01, 1))
def test_a_q_value_is_the_least_fdr_of_any_list_that_holds_it(twentieths, pi0):
    p = np.array(twentieths) / 20
    expected = [min(pi0 * len(p) * t / (p <= t).sum() for t in p if t >= own) for own in p]
    np.testing.assert_allclose(q_values(p, pi0), np.minimum(expected, 1))
    assert (q_values(p, pi0, positive_fdr=True) >= q_values(p, pi0) - 1e-12).all()


def test_pi0_of_a_worked_example():
    p = np.array([0.01] * 7 + [0.4, 0.7, 0.9])
    assert null_share(p, "fixed", 0.4) == pytest.approx(3 / (10 * 0.6))
    assert null_share(p, "fixed", 0.0) == 1


@pytest.mark.parametrize("method", ["fixed", "bootstrap", "smoother"])
def test_pi0_finds_the_true_share(method):
    random = np.random.default_rng(0)
    p = np.r_[random.random(6000), random.random(14000) * 1e-3]
    assert null_share(p, method, 0.4) == pytest.approx(0.3, abs=0.03)


def test_the_smoother_gives_way_when_its_tail_is_thin(caplog):
    p = np.linspace(0, 1, 100) ** 2
    assert null_share(p, "smoother", 0.4) == null_share(p, "fixed", 0.4)
    assert "smooth pi0" in caplog.text
