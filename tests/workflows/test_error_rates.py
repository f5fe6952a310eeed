"""Whole searches of simulated runs against their truth, with the seeds pooled."""

import pytest

import diarena
from builders import (
    WITHOUT_NETWORKS,
    against_truth,
    assert_honest_when_pooled,
    groups_against_truth,
)

pytestmark = pytest.mark.slow

LEVEL = 0.2  # lenient, so that a few small runs give enough false proteins to judge
SEARCHES = {
    "several decoys": ("diann", WITHOUT_NETWORKS | {"decoys": "hybrid"}),
    "second pass": (
        "diann",
        WITHOUT_NETWORKS
        | {"decoys": "hybrid", "search.second_pass": True, "search.second_pass_qvalue": 0.2},
    ),
    "consensus": (
        "consensus",
        {"engines.diann.classification.networks": 0, "engines.diana.classification.learner": "lda"},
    ),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_precursors_and_proteins_are_honest(simulated, tmp_path, name):
    (recipe, overrides), precursors, groups = SEARCHES[name], [], []
    for seed in range(3):
        experiment = simulated(seed=seed)
        report = diarena.search(
            experiment.runs,
            library=experiment.library,
            out=tmp_path / str(seed),
            recipe=recipe,
            overrides=overrides,
            qvalue=1,
            threads=1,
        ).report
        precursors.append(against_truth(report, experiment.truth, 0.05))
        groups.append(groups_against_truth(report, experiment.truth, LEVEL))
    assert_honest_when_pooled(precursors, 0.05)
    assert_honest_when_pooled(groups, LEVEL)
