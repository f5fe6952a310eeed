import itertools

import pytest

import diarena
from builders import assert_honest

OTHERS = {
    "extraction": "diana",
    "peak_detection": "diana",
    "scoring": "diana",
    "classification": "pyprophet",
    "fdr": "pyprophet",
    "quantification": "diana",
}
PAIRWISE_COVER = ["000000", "000111", "011001", "101010", "110100", "111111"]


def test_the_mixes_cover_every_pair_of_choices():
    for one, other in itertools.combinations(range(6), 2):
        assert len({(mix[one], mix[other]) for mix in PAIRWISE_COVER}) == 4


@pytest.mark.parametrize("mix", PAIRWISE_COVER)
def test_stages_of_both_engines_work_together(simulated, tmp_path, mix):
    overrides = {
        stage: other if swapped == "1" else "diann"
        for (stage, other), swapped in zip(OTHERS.items(), mix, strict=True)
    }
    experiment = simulated()
    report = diarena.search(
        experiment.runs,
        library=experiment.library,
        out=tmp_path,
        recipe="diann",
        overrides=overrides,
    ).report
    assert_honest(report, experiment.truth, least=200)
    assert (report["Precursor.Quantity"] > 0).mean() > 0.95
