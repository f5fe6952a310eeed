from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from diarena.api import Score, Scores, best_per_group, implementations
from diarena_pyprophet.classification import SemiSupervised
from diarena_pyprophet.crossvalidation import Splits
from diarena_pyprophet.features import Kernel
from plugins.pyprophet.simulated_scores import LEARNERS, Candidates, calls, simulate

CROSS_VALIDATIONS = ["traditional", "random-sampling"]


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


def scored(data, seed=0, **options):
    model = SemiSupervised(**options).select(data.scores, data.labels, seed)
    return model(data.scores, data.labels.peptide)


def with_scores(data, columns=None, values=None):
    values = data.scores.values if values is None else values.astype(np.float32)
    return replace(data, scores=Scores(columns or data.scores.columns, values))


def test_both_stages_are_registered():
    assert implementations("classification")["pyprophet"] is SemiSupervised
    assert "pyprophet" in implementations("fdr")


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize(("heavy", "class_weights"), [(False, "none"), (True, "balanced")])
def test_every_learner_finds_most_of_what_is_present(learner, heavy, class_weights):
    data = simulate(0, heavy=heavy)
    options = {"class_weights": class_weights, "max_examples": 500, "folds": 3}
    true, false = calls(data, learner=learner, **options)
    assert true > 300  # of 400; the main score alone finds fewer than 100
    assert false < 12


@pytest.mark.parametrize(
    "options",
    [
        {"folds": 2},
        {"cross_validation": "random-sampling", "draws": 2},
        {"learner": "rbf-svm", "folds": 2},
    ],
)
def test_many_useless_scores_do_not_flatter_the_targets(options):
    results = [calls(simulate(s, 400, 200, 0.5, columns=60), s, 0.05, **options) for s in range(12)]
    true, false = np.sum(results, axis=0)
    assert true > 0.75 * 12 * 200
    assert false / (true + false) < 0.065


@pytest.mark.parametrize("learner", ["lda", "rbf-svm"])
def test_a_blank_gives_no_calls_and_a_warning(learner, caplog):
    for seed, decoys in enumerate([5, 30, 500, 500, 1500]):
        assert calls(simulate(seed, 500, decoys, present=0), seed, learner=learner) == (0, 0)
    assert "single score" in caplog.text


@pytest.mark.parametrize("learner", ["lda", "rbf-svm"])
@pytest.mark.parametrize("cross_validation", CROSS_VALIDATIONS)
def test_a_peptides_labels_never_reach_its_own_score(learner, cross_validation):
    data = simulate(1, 300, 300)
    own = data.labels.peptide == 7
    flipped = replace(data, labels=replace(data.labels, decoy=data.labels.decoy ^ own))
    options = {"learner": learner, "cross_validation": cross_validation, "draws": 2, "folds": 3}
    before, after = scored(data, **options), scored(flipped, **options)
    np.testing.assert_array_equal(before[own], after[own])
    assert not np.array_equal(before, after)


def test_folds_are_even_and_on_one_scale():
    data = simulate(2, 3000, 3000)
    score = scored(data, learner="logistic")
    best = best_per_group(data.labels.precursor, score)
    decoys = best[data.labels.decoy[best]]
    for fold in Splits(1, 5, 0).held_out(data.labels.peptide[decoys]).T:
        assert fold.mean() == pytest.approx(0.2, abs=0.04)
        assert score[decoys[fold]].mean() == pytest.approx(0, abs=0.15)
        assert score[decoys[fold]].std() == pytest.approx(1, abs=0.15)


def test_only_the_rbf_svm_uses_a_score_that_is_closed_to_linear_models():
    data = simulate(3)
    data = with_scores(data, (*data.scores.columns[:5], Score("closed", 0, linear=False)))
    shifted = with_scores(data, values=data.scores.values + np.eye(6)[5])
    for learner in ("lda", "rbf-svm"):
        model = SemiSupervised(learner=learner, folds=2).select(data.scores, data.labels, 0)
        first, second = (model(d.scores, data.labels.peptide) for d in (data, shifted))
        assert np.array_equal(first, second) == (learner == "lda")


def test_the_rbf_svm_learns_what_no_line_can():
    data = simulate(4, 1500, 1500, shift=1.4, columns=5)
    values = data.scores.values.copy()
    values[data.true, 2:] = 0.05 * (values[data.true, 2:] - 1.4)  # true peaks sit in the middle
    values[data.true, :2] += 0.6
    data = with_scores(data, values=values)
    assert calls(data, learner="rbf-svm", folds=3)[0] > 1.5 * calls(data, folds=3)[0] + 100


def test_the_kernel_approximation_is_exact_at_its_landmarks():
    from sklearn.metrics.pairwise import rbf_kernel

    points = np.random.default_rng(0).normal(size=(20, 4)).astype(np.float32)
    kernel = Kernel.around(points, 0.3)
    coordinates = kernel(points) @ kernel.basis()
    np.testing.assert_allclose(
        coordinates @ coordinates.T, rbf_kernel(points, gamma=0.3), atol=1e-4
    )


def test_a_main_score_that_is_reversed_or_useless_still_leads_somewhere():
    data = simulate(5)
    lower_is_better = (Score("main", -1), *data.scores.columns[1:])
    turned = with_scores(data, lower_is_better, data.scores.values * [-1, 1, 1, 1, 1, 1])
    assert calls(turned) == calls(data)
    assert calls(with_scores(data, values=data.scores.values * [0, 1, 1, 1, 1, 1]))[0] > 250


@pytest.mark.parametrize("learner", ["lda", "rbf-svm"])
def test_a_weak_main_score_does_not_hide_a_strong_other_one(learner):
    """Few are present, and only a narrow range at the top of the second score tells them."""
    data = simulate(9, 4000, 4000, present=0.04, columns=3, shift=0)
    values = data.scores.values.copy()
    values[:, 1] = np.tanh(values[:, 1] / 2)
    values[data.true, 1] = 0.99
    values[np.flatnonzero(data.true)[:40], 0] += 5
    true, false = calls(with_scores(data, values=values), level=0.05, learner=learner, folds=3)
    assert true > 150  # of 160
    assert false < 16


def test_one_score_keeps_its_order():
    data = simulate(6, columns=1, shift=5)
    assert calls(data)[0] > 380


def test_the_result_depends_on_the_seed_but_not_on_batches_or_threads():
    data = simulate(7, 600, 600)
    model = SemiSupervised(learner="rbf-svm", folds=2).select(data.scores, data.labels, 3)
    whole = scored(data, 3, learner="rbf-svm", folds=2)
    np.testing.assert_array_equal(whole, model(data.scores, data.labels.peptide))
    parts = np.array_split(np.arange(len(whole)), 7)
    with ThreadPoolExecutor(3) as pool:
        batched = pool.map(lambda r: model(data.scores.take(r), data.labels.peptide[r]), parts)
    np.testing.assert_allclose(np.concatenate(list(batched)), whole, atol=1e-4)
    assert not np.array_equal(scored(data, 0), scored(data, 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("learner", LEARNERS)
def test_degenerate_input_gives_finite_scores(learner, caplog):
    data = simulate(8, 60, 60, shift=4)
    values, labels = data.scores.values, data.labels
    closed = tuple(replace(column, linear=False) for column in data.scores.columns)
    cases = [
        with_scores(data, values=values * 0),
        with_scores(data, values=values * 1e-40),
        with_scores(data, values=np.sign(values) * 3e38),
        with_scores(data, values=values[:, [0] * 6]),
        with_scores(data, values=np.outer(data.true, np.ones(6))),
        with_scores(data, closed),
        replace(data, labels=replace(labels, peptide=labels.peptide * 0)),
        *(
            Candidates(data.scores.take(rows), labels.take(rows), data.true[rows])
            for rows in (slice(0), labels.decoy, ~labels.decoy, np.array([0, 200]))
        ),
    ]
    for case in cases:
        model = SemiSupervised(learner=learner, folds=2).select(case.scores, case.labels, 0)
        for applied in (case, data):
            score = model(applied.scores, applied.labels.peptide)
            assert score.shape == (len(applied.scores),)
            assert np.isfinite(score).all()
    assert "needs targets and decoys" in caplog.text
    assert "fewer than 10 decoys" in caplog.text
