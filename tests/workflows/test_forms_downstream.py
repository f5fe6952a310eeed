"""The cut on forms, in what is made from a search of simulated phosphopeptides."""

import pytest

import diarena
from builders import WITHOUT_NETWORKS
from diarena import api


@pytest.fixture(scope="module")
def experiment(simulated):
    return simulated(phosphorylated=0.7, replicates=2)


@pytest.fixture(scope="module")
def first(experiment, tmp_path_factory):
    out = tmp_path_factory.mktemp("hybrid")
    return diarena.search(experiment.runs, library=experiment.library, out=out, second_pass=True)


def test_a_transfer_is_held_to_the_cut(first):
    assert first.report["Transferred"].any()
    assert (first.report["Peptidoform.Q.Value"] <= 0.01).all()


def test_a_library_from_results_leaves_out_absent_isomers(experiment, first, tmp_path):
    diarena.library_from_results(first, tmp_path / "made.tsv")
    ids, truth = api.read_library(tmp_path / "made.tsv").ids, experiment.truth
    assert ids.str.contains("UniMod:21").sum() > 100
    assert (~ids.isin(truth["Precursor.Id"][truth["Amount"] > 0])).mean() < 0.03


def test_a_consensus_keeps_the_cut_of_any_engine(experiment, first, tmp_path):
    inputs = {"library": experiment.library, "recipe": "diann", "overrides": WITHOUT_NETWORKS}
    other = diarena.search(experiment.runs, out=tmp_path / "diann", **inputs)
    both = diarena.combine([first, other], out=tmp_path / "both").report
    present = experiment.truth.query("Amount > 0")["Precursor.Id"]
    assert (~other.report["Precursor.Id"].isin(present)).mean() > 0.05
    assert (~both["Precursor.Id"].isin(present)).mean() < 0.02
    assert (both["Peptidoform.Q.Value"] <= 0.01).all()
    sited = both[both["Precursor.Id"].str.contains("UniMod:21")]
    assert len(sited) > 200 and (sited["PTM.Site.Confidence"] > 0.5).mean() > 0.95
