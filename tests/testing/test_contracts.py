import itertools

import numpy as np
import pytest

import diarena
from builders import assert_honest
from diarena import api, registry
from diarena.errors import PluginError
from diarena.pipeline.stages import STAGES
from diarena.testing import check_implementation

BUILT_IN = [
    (stage, name) for stage in STAGES for name in api.implementations(stage) if name != "stored"
]


@pytest.mark.parametrize(("stage", "name"), BUILT_IN)
def test_every_built_in_keeps_its_contract(stage, name):
    check_implementation(stage, name)


class Boastful(api.FdrEstimator):
    def estimate(self, score, decoy, decoy_ratio):
        q_value = api.decoy_q_values(score, decoy, decoy_ratio)
        return api.ErrorRates(np.where(q_value < 1, q_value / 10, 1), q_value)


class Centred(api.Scorer):
    columns = (api.Score("evidence"),)

    def score(self, batch, peaks):
        return (peaks.evidence - peaks.evidence.mean())[:, None]


class Peeking(api.Classifier):
    def select(self, scores, labels, seed):
        return lambda scores, peptide: scores.main

    def rescore(self, scores, labels, score, seed):
        return score - labels.decoy


class Flat(api.Scorer):
    columns = (api.Score("evidence"),)

    def score(self, batch, peaks):
        return peaks.evidence


class Broken:
    @api.hookimpl
    def diarena_fdr(self):
        return {"boastful": Boastful, "diann": Boastful}

    @api.hookimpl
    def diarena_scoring(self):
        return {"centred": Centred, "flat": Flat}

    @api.hookimpl
    def diarena_classification(self):
        return {"peeking": Peeking}


@pytest.mark.parametrize(
    ("stage", "name", "message"),
    [
        ("fdr", "boastful", "are false"),
        ("scoring", "centred", "others in its batch"),
        ("scoring", "flat", "shape"),
        ("classification", "peeking", "are false"),
    ],
)
def test_a_broken_stage_fails_by_name(stage, name, message):
    with (
        registry.registered(Broken()),
        pytest.raises(PluginError, match=f"{stage} '{name}'.*{message}"),
    ):
        check_implementation(stage, name)


def test_a_search_names_the_plugin_at_fault_and_no_plugin_takes_a_name_over(
    simulated, tmp_path, caplog
):
    with registry.registered(Broken()):
        assert api.implementations("fdr")["diann"] is not Boastful
        with pytest.raises(PluginError, match="scoring 'flat' broke its contract"):
            diarena.search(
                simulated().runs,
                library=simulated().library,
                out=tmp_path,
                overrides=["scoring=flat"],
            )
    assert "reuses the name 'diann'" in caplog.text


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
