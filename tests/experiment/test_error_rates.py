"""Protein and global q-values against known truth, and against their own symmetry."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from builders import assert_honest_when_pooled, most_false
from diarena.experiment.proteins.fdr import DecoyGroups
from diarena.experiment.ranking import GlobalRanking, Ranking, global_q_values
from diarena.run.run_result import RunResult
from diarena.stages.protein_fdr import GroupEvidence
from diarena.statistics import decoy_q_values
from experiment.experiment_builders import Generated, stored, summarised

LEVEL = 0.2  # lenient, so that small samples give enough false calls to judge


@pytest.mark.parametrize(
    ("expressed", "runs", "blanks", "option"),
    [
        (0.65, 2, 0, "protein_fdr.picked=false"),
        (0.65, 2, 0, "protein_fdr.picked=true"),
        (0.1, 2, 0, "protein_inference.per_run=true"),
        (0.15, 12, 6, "protein_inference=greedy"),
    ],
)
def test_q_values_hold_against_known_truth(tmp_path, expressed, runs, blanks, option):
    shares = {0.05: [], LEVEL: []}
    for seed in range(round(0.38 / expressed)):
        generated = Generated(10_000, expressed, seed)
        results = (generated.run(number, number < blanks) for number in range(runs))
        summarised(tmp_path, generated.library, results, option, "report.qvalue=0.2")
        for level, own in shares.items():
            own.append(generated.false_shares(tmp_path / "report.parquet", level))
    for name in shares[LEVEL][0]:
        assert_honest_when_pooled([share[name][::-1] for share in shares[LEVEL]], LEVEL)
        false, calls = np.sum([share[name] for share in shares[0.05]], axis=0)
        assert false <= most_false(calls, 0.05)


def test_false_hits_of_many_runs_do_not_pile_up():
    """In each run, about one false target beats all decoys, and so has the lowest q-value."""
    library, rng = Generated(4000).library, np.random.default_rng(0)
    decoy, present = np.arange(8000) >= 4000, np.arange(8000) < 600
    overall, hit = GlobalRanking(library), np.zeros(8000, bool)
    for _ in range(300):
        score = rng.normal(size=8000) + 5 * present
        q_value = decoy_q_values(score, decoy)
        hit |= q_value == q_value.min()
        peaks = {"precursor": np.arange(8000), "decoy": decoy, "score": score, "q_value": q_value}
        overall.add(RunResult("", pa.table(peaks), None, (), {"targets": 4000, "decoys": 4000}))
    assert (hit & ~present & ~decoy).sum() > 100
    called = (overall.q_values() <= 0.01) & ~decoy
    assert called[present].mean() > 0.95
    assert (called & ~present).sum() <= most_false(called.sum(), 0.01)


def test_the_global_q_value_of_one_run_is_its_own(tmp_path):
    generated = Generated(2000)
    run = generated.run(0)
    q_value = global_q_values(generated.library, stored(tmp_path, [run]))
    np.testing.assert_allclose(q_value, run.peaks["q_value"].to_numpy())


@pytest.mark.parametrize("protein_ids", ["DECOY_{}", "DECOY", ""])
def test_decoys_of_unknown_targets_still_count_as_many_proteins(tmp_path, protein_ids):
    generated = Generated(10_000, 0.3)
    table = generated.library.precursors
    names = table["protein_ids"].mask(table["decoy"], table["protein_ids"].map(protein_ids.format))
    library = replace(
        generated.library, precursors=table.assign(partner=-1, protein_ids=names, genes="")
    )
    summarised(tmp_path, library, [generated.run(0)], "report.qvalue=0.5")
    false, calls = generated.false_shares(tmp_path / "report.parquet", LEVEL)["PG.Q.Value"]
    assert_honest_when_pooled([(calls, false)], LEVEL)


def test_p_values_count_ties_alike_for_targets_and_decoys():
    score, decoy = np.array([5, 4, 3, 3, 2, -np.inf]), np.array([0, 1, 0, 1, 0, 0], bool)
    ranking = Ranking.of(np.arange(6), decoy, score, 9, 9)
    np.testing.assert_allclose(ranking.p_values(), np.array([0.5, 1, 2, 2, 2.5]) / 10)


@pytest.mark.parametrize(
    ("peptides", "size", "beats_decoy"),
    [([0, 1], 2, True), ([0, 0], 2, False), ([0, 1], 20, False)],
)
def test_a_peptide_counts_once_and_less_in_a_large_group(peptides, size, beats_decoy):
    evidence = GroupEvidence(
        group=np.array([0, 0, 3]),
        peptide=np.array([*peptides, 2]),
        p_value=np.array([0.01, 0.01, 0.005]),
        size=np.array([size, size, 2, 2]),
        decoy_ratio=10.0,
    )
    q_value = DecoyGroups().estimate(evidence)
    assert q_value[0] == pytest.approx(0.1 if beats_decoy else 0.2)
    assert q_value[1] == q_value[2] == 1
