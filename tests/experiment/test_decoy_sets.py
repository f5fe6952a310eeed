"""Protein q-values with several decoys per target, on drawn scores with known truth."""

from functools import cache

import numpy as np
import pyarrow as pa
import pytest

from builders import assert_honest_when_pooled
from diarena.experiment.proteins.groups import Proteins
from diarena.experiment.proteins.index import ProteinIndex
from diarena.experiment.ranking import GlobalRanking, Ranking
from diarena.recipe.recipe import Recipe
from diarena.run.run_result import RunResult
from diarena.statistics import decoy_q_values
from experiment.experiment_builders import library_of

LEVEL = 0.1
SEEDS = range(10)


def library_with(protein, sets, carried=()):
    """Targets of these proteins, their decoys set by set, and then carried decoys."""
    targets, fresh = len(protein), len(protein) * (sets + 1)
    rows = np.arange(fresh + len(carried))
    return library_of(
        sequence=[f"A{row}K" for row in rows],
        protein_ids=[f"P{p}" for p in [*np.tile(protein, sets + 1), *carried]],
        decoy=rows >= targets,
        carried=rows >= fresh,
        partner=np.where((rows >= targets) & (rows < fresh), rows % targets, -1),
    )


@cache
def prepared(library, *options):
    recipe = Recipe.load("diann", options)
    return recipe, ProteinIndex(library, None, recipe)


def q_values(library, score, sets, *options):
    """Of the targets in one run, whose precursor q-values come from competition."""
    decoy, rows = library.precursors["decoy"].to_numpy(), np.arange(len(library))
    best = np.full(len(score), -np.inf)
    np.maximum.at(best, library.pairs, score)
    q_value = decoy_q_values(np.where(score == best[library.pairs], score, -np.inf), decoy, sets)
    peaks = pa.table({"precursor": rows, "decoy": decoy, "score": score, "q_value": q_value})
    targets = int((~decoy).sum())
    run = RunResult("", peaks, None, (), {"targets": targets, "decoys": sets * targets})
    (recipe, index), overall = prepared(library, *options), GlobalRanking(library)
    overall.add(run)
    proteins = Proteins(index, overall, recipe)
    return proteins.of_run(Ranking.of_run(run, library.pairs), rows[q_value <= 0.01], rows[~decoy])[
        0
    ]


def counted(protein, q_value, present):
    called = np.unique(protein[q_value <= LEVEL])
    return len(called), int((called >= present).sum())


@pytest.mark.parametrize(
    ("sets", "alike", "picked"), [(1, 0, False), (5, 0, False), (5, 0.95, False), (5, 0.95, True)]
)
def test_protein_q_values_are_exact_however_alike_the_decoys_score(sets, alike, picked):
    protein, present, counts = np.arange(2400) // 3, 80, []
    library = library_with(protein, sets)
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        shared, own = rng.normal(size=len(protein)), rng.normal(size=(sets, len(protein)))
        targets = rng.normal(size=len(protein)) + 4 * (protein < present)
        score = np.r_[targets, (np.sqrt(alike) * shared + np.sqrt(1 - alike) * own).ravel()]
        found = q_values(library, score, sets, f"protein_fdr.picked={picked}")
        counts.append(counted(protein, found["PG.Q.Value"], present))
    assert assert_honest_when_pooled(counts, LEVEL) > 0.6 * LEVEL


def test_a_carried_decoy_counts_as_a_whole_false_target():
    """A first pass let in false targets, which score well again, and as many decoys."""
    present, lucky, counts, precursors = 100, 40, [], []
    protein = np.r_[np.arange(present), present + np.arange(lucky)]
    library = library_with(protein, 5, carried=1000 + np.arange(lucky))
    for seed in SEEDS:
        mean = np.repeat([6, 4, 0, 4], [present, lucky, 5 * len(protein), lucky])
        found = q_values(library, np.random.default_rng(seed).normal(mean), 5)
        counts.append(counted(protein, found["PG.Q.Value"], present))
        precursors.append(counted(protein, found["Global.Q.Value"], present))
    assert assert_honest_when_pooled(counts, LEVEL) > 0.6 * LEVEL
    assert assert_honest_when_pooled(precursors, LEVEL) > 0.6 * LEVEL


def test_each_set_gives_a_decoy_protein_of_its_own():
    """All three decoys of the last protein beat its target: (3 + 1) / (3 x 4 targets)."""
    score = np.r_[9, 9, 9, 5, np.tile([-np.inf, -np.inf, -np.inf, 6], 3)]
    found = q_values(library_with(np.arange(4), 3), score, 3)
    np.testing.assert_allclose(found["PG.Q.Value"], [1 / 9, 1 / 9, 1 / 9, 4 / 12])


def test_global_q_values_follow_the_runs_competition_and_decoy_weight():
    library = library_with(np.arange(4), 1)
    # The first decoy lost to its target and is set aside; the last one won.
    score = np.array([9.0, 7, 6, 1, 8, 0, 0, 6.5])
    q_value = np.array([0.5, 0.5, 0.7, 1, 1, 1, 1, 0.7])
    decoy, facts = np.arange(8) >= 4, {"targets": 4, "decoys": 4, "decoy_weight": 1.25}
    peaks = pa.table({"precursor": range(8), "decoy": decoy, "score": score, "q_value": q_value})
    overall = GlobalRanking(library)
    overall.add(RunResult("", peaks, None, (), facts))
    assert overall.q_values()[:3] == pytest.approx([1.25 / 2, 1.25 / 2, 1.25 * 2 / 4])
