import doctest

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena import learning
from diarena.api import best_per_group, cross_validated_score, decoy_peps, decoy_q_values
from diarena.run.error_rates import with_carried
from diarena.threads import using_threads

peaks = st.lists(st.tuples(st.integers(0, 12), st.booleans()), min_size=1, max_size=60)


@given(peaks, st.sampled_from([0.5, 1.0, 3.0]))
def test_q_values_equal_brute_force(rows, ratio):
    score, decoy = map(np.array, zip(*rows, strict=True))

    def fdr(cut):
        targets = (~decoy & (score >= cut)).sum()
        return ((decoy & (score >= cut)).sum() + 1) / ratio / targets if targets else 1

    expected = [min(1, *(fdr(cut) for cut in score if cut <= own)) for own in score]
    assert decoy_q_values(score.astype(float), decoy, ratio) == pytest.approx(expected)


def test_tied_scores_pass_nothing_in_any_order():
    decoy = np.arange(2000) >= 1000
    for labels in (decoy, decoy[::-1]):
        assert (decoy_q_values(np.zeros(2000), labels) == 1).all()


def test_fifty_perfect_targets_cannot_reach_one_percent():
    decoy = np.arange(100) >= 50
    assert decoy_q_values(-np.arange(100.0), decoy)[~decoy] == pytest.approx(1 / 50)


def test_blanks_give_no_calls():
    for seed in range(50):
        rng = np.random.default_rng(seed)
        assert decoy_q_values(rng.normal(size=4000), rng.random(4000) < 0.5).min() > 0.01


def test_rejected_peaks_get_one_and_dilute_nothing():
    score = np.r_[2.0, 1.0, np.full(500, -np.inf)]
    decoy = np.arange(502) == 0
    assert (decoy_q_values(score, decoy) == 1).all()
    assert (decoy_peps(score, decoy)[2:] == 1).all()


def test_peps_add_up_to_the_false_targets():
    rng = np.random.default_rng(0)
    score = np.r_[rng.normal(3, 1, 20_000), rng.normal(size=40_000)]
    decoy, false = np.arange(60_000) >= 40_000, np.arange(60_000) >= 20_000
    called = ~decoy & (score > 2)
    assert decoy_peps(score, decoy)[called].sum() == pytest.approx((false & called).sum(), rel=0.15)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 3)), max_size=30))
def test_best_per_group_is_the_first_maximum(rows):
    rows.sort(key=lambda row: row[0])
    group, score = np.array(rows, int).reshape(-1, 2).T
    expected = [np.flatnonzero(group == g)[score[group == g].argmax()] for g in np.unique(group)]
    assert list(best_per_group(group, score)) == expected


def test_each_carried_decoy_counts_as_one_false_target():
    score = -np.arange(201.0)
    carried = np.arange(201) == 100
    q_value, _ = with_carried(score, carried, carried, np.full(201, 0.002), np.zeros(201))
    assert q_value[:100] == pytest.approx(0.002)
    assert q_value[100:] == pytest.approx(0.002 + 1 / 200)


def test_carried_decoys_add_their_number_to_the_summed_peps():
    score, carried = -np.arange(1010.0), np.isin(np.arange(1010), np.arange(800, 1000, 20))
    _, pep = with_carried(score, carried, carried, np.full(1010, 0.002), np.full(1010, 0.001))
    assert pep[~carried].sum() == pytest.approx(1 + 10)
    assert pep[:800] == pytest.approx(0.001)


def mixture(seed, true=600, false=3000, noise_columns=40):
    rng = np.random.default_rng(seed)
    count = true + 2 * false
    values = rng.normal(size=(count, 3 + noise_columns)).astype("f4")
    values[:true, :3] += 2.2
    return values, np.arange(count) >= true + false, rng.permutation(count), np.arange(count) < true


def test_the_learner_gains_and_stays_honest():
    calls = false = before = 0
    for seed in range(4):
        values, decoy, peptide, true = mixture(seed)
        start = values[:, 0] + values[:, 1]
        passed = ~decoy & (
            decoy_q_values(cross_validated_score(values, decoy, peptide, start, 0), decoy) <= 0.05
        )
        calls, false = calls + passed.sum(), false + (passed & ~true).sum()
        before += (~decoy & (decoy_q_values(start, decoy) <= 0.05)).sum()
    assert calls > 1.1 * before
    assert false <= 0.05 * calls + 2 * np.sqrt(0.1 * calls)


def test_a_label_cannot_change_its_own_peptides_score():
    values, decoy, peptide, _ = mixture(0, true=300, false=600)
    start = values[:, 0] + values[:, 1]
    one, other = np.flatnonzero(peptide % 5 == 0)[[0, -1]]
    swapped = decoy.copy()
    swapped[[one, other]] = decoy[[other, one]]
    scores = [
        cross_validated_score(values, labels, peptide, start, 0) for labels in (decoy, swapped)
    ]
    assert np.array_equal(scores[0][peptide % 5 == 0], scores[1][peptide % 5 == 0])
    assert not np.array_equal(*scores)


def test_the_learner_takes_the_decoy_ratio_or_estimates_it():
    values, decoy, peptide, _ = mixture(0, true=300, false=600)
    arguments = values, decoy, peptide, values[:, 0] + values[:, 1], 0
    estimated = cross_validated_score(*arguments)
    assert np.array_equal(estimated, cross_validated_score(*arguments, 600 / 900))
    # If each decoy stands for fewer false targets, more of the targets must be true.
    assert np.median(cross_validated_score(*arguments, 3)) > np.median(estimated) + 1
    with pytest.raises(ValueError, match="decoy_ratio"):
        cross_validated_score(*arguments, 0)


def test_the_learners_example_runs():
    failed, attempted = doctest.testmod(learning)
    assert attempted and not failed


def test_the_learner_ignores_the_thread_count():
    values, decoy, peptide, _ = mixture(1, noise_columns=2)
    scores = []
    for threads in (1, 3):
        with using_threads(threads):
            scores.append(
                cross_validated_score(values, decoy, peptide, values[:, 0] + values[:, 1], 0)
            )
    assert np.array_equal(*scores)
