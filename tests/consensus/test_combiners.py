"""On drawn scores, whose truth is known."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from diarena.consensus.classes import Entrapment, classes_of, overlaps, tally, with_rates
from diarena.consensus.combiners import Intersection, Union
from diarena.consensus.counting import DecoyCounting
from diarena.consensus.findings import Findings
from diarena.consensus.joint import Joint
from diarena.data.scores import Score
from diarena.recipe.recipe import Recipe
from diarena.run.run_result import RunResult
from diarena.statistics import decoy_q_values


def result(rt, q_value, **columns):
    """Precursor i has a peak unless its RT is NaN."""
    rt = np.array(rt, float)
    table = {"precursor": np.arange(len(rt)), "rt": rt, "q_value": np.array(q_value, float)}
    table |= {"rt_start": rt - 0.1, "rt_stop": rt + 0.1, "fwhm": np.full(len(rt), 0.08), **columns}
    scores = tuple(Score(name[6:]) for name in columns if name.startswith("score."))
    peaks = pa.table(table).filter(~np.isnan(rt))
    return RunResult("run", peaks, None, scores, {"targets": 1, "decoys": 1})


def aligned(*results, decoy=None):
    size = 1 + max(max(r.peaks["precursor"].to_pylist()) for r in results)
    decoy = np.zeros(size, bool) if decoy is None else decoy
    peptide = np.arange(size) % (~decoy).sum()
    return Findings.aligned(dict(zip("abc", results, strict=False)), decoy, peptide)


def drawn(seed, present=1200, targets=3000, effects=(3.2, 3.2)):
    """Engines with independent noise. An absent precursor and a decoy are drawn alike."""
    rng = np.random.default_rng(seed)
    true, decoy = np.arange(2 * targets) < present, np.arange(2 * targets) >= targets
    apex, results = rng.uniform(0, 10, len(true)), []
    for effect in effects:
        score = rng.normal(true * effect)
        found = (true & (effect > 0)) | (rng.random(len(true)) < 0.3)
        rt = np.where(found, apex, rng.uniform(0, 10, len(true)))
        scores = {"score": score, "selection_score": score, "score.main": score}
        results.append(result(rt, decoy_q_values(score, decoy), **scores))
    return aligned(*results, decoy=decoy), true


def calls(findings, q_value):
    return (q_value <= 0.01) & ~findings.decoy


@pytest.fixture
def example():
    nan = np.nan
    one = result([1, 2, 3, 4, nan, 6], [0.001, 0.001, 0.008, 0.004, 1, 0.2])
    other = result([1.05, 2.5, 3, 4.5, 5, 6], [0.002, 0.001, 0.5, 0.3, 0.003, 0.1])
    return aligned(one, other)


def test_classes_of_a_worked_example(example):
    expected = ["agreed", "conflict", "single", "single", "single", "uncalled"]
    assert classes_of(example).tolist() == expected


def test_union_doubles_the_best_q_value_and_drops_conflicts(example):
    verdict = Union().combine(example, 0)
    np.testing.assert_allclose(verdict.q_value, [0.002, 1, 0.016, 0.008, 0.006, 0.2])
    assert verdict.engine[2:].tolist() == [0, 0, 1, 1]


def test_intersection_charges_the_shortest_lists_errors_to_what_is_shared(example):
    # At 0.002 both lists have two peaks and share one; at 0.2, the shorter has four, and two agree.
    q_value = Intersection().combine(example, 0).q_value
    np.testing.assert_allclose(q_value, [0.004, 1, 0.5 * 5 / 3, 1, 1, 0.4])


@pytest.mark.parametrize(
    ("rt", "start", "stop", "same"),
    [(1.07, 1.3, 1.4, True), (1.3, 0.95, 1.6, True), (1.3, 1.09, 1.6, False), (2, 1.9, 2.1, False)],
)
def test_peaks_match_by_apex_or_by_borders(rt, start, stop, same):
    other = result([rt], [0], rt_start=[float(start)], rt_stop=[float(stop)])
    assert aligned(result([1], [0]), other).same_peak[0].tolist() == [[True, same], [same, True]]


def test_three_engines_conflict_if_any_two_do():
    findings = aligned(*(result([1, 2, rt], [0, q, 0]) for rt, q in ((3, 0), (3, 0), (4, 1))))
    assert classes_of(findings).tolist() == ["agreed", "agreed", "conflict"]
    assert Union().combine(aligned(*[result([1], [0.001])] * 3), 0).q_value == pytest.approx(0.003)


def test_the_fdr_of_a_class_by_decoys_and_entrapments():
    decoy = np.arange(12) >= 10
    findings = aligned(
        result([1] * 12, [0] * 12), result([1] * 12, [0] * 2 + [1] * 10), decoy=decoy
    )
    entrapment = Entrapment(np.arange(12) == 9, ratio=0.5)
    table = with_rates(tally(findings, np.zeros(12), entrapment)).set_index("Group")
    columns = ["Precursors", "FDR.By.Decoys", "FDR.By.Entrapments"]
    assert table.loc[["agreed", "only a"], columns].to_numpy().tolist() == [
        [2, 0, 0],
        [8, 2 / 8, 3 / 8],
    ]


def test_every_combiner_keeps_the_fdr_and_joint_beats_both_engines():
    cases = [drawn(seed) for seed in range(2)]
    depth = {}
    for combiner in (Joint(), Union(), Intersection()):
        lists = [(calls(f, combiner.combine(f, 0).q_value), true) for f, true in cases]
        depth[type(combiner)] = count = sum(called.sum() for called, _ in lists)
        false = sum((called & ~true).sum() for called, true in lists)
        assert false <= 0.01 * count + 2 * np.sqrt(0.02 * count)
    engines = [sum(calls(f, f.q_value[:, e]).sum() for f, _ in cases) for e in (0, 1)]
    assert depth[Joint] > 1.15 * max(engines)


def with_final_scores(findings, score):
    first = findings.results[0]
    peaks = first.peaks.drop_columns("score").append_column("score", [score])
    return replace(findings, results=(replace(first, peaks=peaks), *findings.results[1:]))


def test_a_final_score_that_knows_the_labels_cannot_reach_the_learner():
    findings, _ = drawn(0, present=300, targets=800)
    leaking = with_final_scores(findings, 1.0 - findings.decoy)
    learnt = Joint(engine_weight=0)
    assert np.array_equal(learnt.combine(leaking, 0).score, learnt.combine(findings, 0).score)


def test_rejecting_poor_targets_but_no_decoys_admits_no_false_calls():
    findings, true = drawn(2)
    poor = (findings.q_value[:, 0] > 0.3) & ~findings.decoy
    rejecting = with_final_scores(findings, np.where(poor, -np.inf, findings.values(0, "score")))
    called = calls(findings, Joint().combine(rejecting, 0).q_value)
    assert called.sum() > 800
    assert (called & ~true).sum() <= 0.01 * called.sum() + 2 * np.sqrt(0.02 * called.sum())


def test_joint_keeps_an_engines_rejection_of_a_plausible_target():
    findings, _ = drawn(0, present=300, targets=800)
    score = findings.values(0, "score")
    best = score.argmax()
    score[best] = -np.inf
    assert Joint().combine(findings, 0).q_value[best] <= 0.01
    assert Joint().combine(with_final_scores(findings, score), 0).q_value[best] == 1


def test_joint_settles_conflicts_for_the_engine_that_knows():
    findings, true = drawn(1, effects=(0, 4))
    verdict = Joint().combine(findings, 0)
    called = calls(findings, verdict.q_value)
    assert verdict.backers(findings)[called & true, 1].all()
    assert called.sum() > 0.95 * calls(findings, findings.q_value[:, 1]).sum()


def test_joint_calls_nothing_in_blanks():
    for seed in range(5):
        findings, _ = drawn(seed, present=0)
        assert not calls(findings, Joint().combine(findings, 0).q_value).any()


def test_with_too_few_hits_to_learn_from_joint_takes_the_better_engines_list():
    findings, true = drawn(0, present=40, targets=400, effects=(1, 0))
    findings = with_final_scores(findings, findings.values(0, "score") + 5 * true)
    own = decoy_q_values(findings.values(0, "score"), findings.decoy)
    assert (own <= 0.05).sum() >= 40
    assert np.array_equal(Joint().combine(findings, 0).q_value <= 0.05, own <= 0.05)


def test_the_count_follows_an_engine_that_lets_decoys_compete_and_charges_carried_ones():
    decoy, score = np.arange(9) >= 4, np.array([9.0, 8, 7, 2, 6, 5, 4, 3, 1])
    findings = aligned(*[result([1] * 9, [0] * 9)] * 2, decoy=decoy)
    pair, carried = np.array([0, 1, 2, 3, 0, 1, 2, 3, 8]), np.arange(9) == 8
    estimator = Recipe.load("hybrid", {"fdr.decoy_weight": 1}).fdr
    competing = DecoyCounting(pair, carried, np.zeros(9, bool), estimator)
    findings = replace(findings, _counting=competing)
    assert findings.error_rates(score).q_value[:4].tolist() == pytest.approx([1 / 3] * 3 + [1])
    score[8] = 10
    assert findings.error_rates(score).q_value[:3].tolist() == pytest.approx([2 / 3] * 3)


def test_overlaps_count_each_set_of_engines(example):
    table = overlaps(example, np.array([0, 1, 0, 1, 0, 0]), np.ones(6, bool))
    expected = {(False, False): [1, 1], (False, True): [1, 1], (True, False): [2, 1]}
    assert table.T.to_dict("list") == expected | {(True, True): [2, 1]}
