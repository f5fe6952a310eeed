"""On simulated runs."""

import numpy as np
import pandas as pd
import pytest

from diarena import api, registry, search
from diarena.data.scores import Score
from diarena.errors import InputError
from diarena.hookspecs import hookimpl
from diarena.run.run_result import RunResult
from diarena.stages.scoring import Scorer
from diarena.workflows.combine import combine
from diarena_benchmarks.simulation import Design, simulate

DESIGN = Design(precursors=600, minutes=2, windows=6, interference=1, signal=200, noise=60)
LINEAR = {"classification.networks": 0}
PLAIN_ENGINES = {"engines": "diann,diana", "engines.diann.classification.networks": 0}


class RandomScorer(Scorer):
    columns = (Score("noise"),)

    def score(self, batch, peaks):
        key = batch.precursors.fragment_mz[peaks.precursor].sum(axis=1, dtype=float) + peaks.apex
        return (np.sin(key) * 1e5 % 1)[:, None].astype(np.float32)


class WorstPeak(api.Classifier):
    def select(self, scores, labels, seed):
        return lambda scores, peptide: -scores.main


class RandomPlugin:
    @hookimpl
    def diarena_scoring(self):
        return {"random": RandomScorer}


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    return simulate(DESIGN, tmp_path_factory.mktemp("experiment"))


@pytest.fixture(scope="module")
def searched(experiment, tmp_path_factory):
    def searched(name, overrides, recipe="diann", data=experiment):
        out = tmp_path_factory.mktemp("searches") / name
        return search(data.runs, library=data.library, out=out, recipe=recipe, overrides=overrides)

    return searched


@pytest.fixture(scope="module")
def diann(searched):
    return searched("diann", LINEAR)


@pytest.fixture(scope="module")
def diana(searched):
    return searched("diana", {"decoys": "diann"}, "diana")


@pytest.fixture(scope="module")
def joint(diann, diana, tmp_path_factory):
    return combine([diann, diana], out=tmp_path_factory.mktemp("joint"), entrapment="_MAIZE")


def right_calls(result, experiment):
    """Also checks that the false ones are within 1% and counting noise."""
    truth = experiment.truth
    right = result.report["Precursor.Id"].isin(truth["Precursor.Id"][truth["Amount"] > 0])
    assert (~right).sum() <= 0.01 * len(right) + 2 * np.sqrt(0.02 * len(right))
    return right.sum()


def depth(result, experiment):
    """Right calls above the sixth false one: at this size, one decoy moves a 1% cut far."""
    peaks = result.run(result.runs[0]).peaks.to_pandas().query("not decoy")
    ids = result.library.ids[peaks.sort_values("score", ascending=False)["precursor"]]
    right = ids.isin(experiment.truth.query("Amount > 0")["Precursor.Id"])
    return right[(~right).cumsum() <= 5].sum()


def test_joint_is_honest_and_as_deep_as_the_better_engine(joint, diann, diana, experiment):
    assert joint.provenance["consensus"]["combiner"] == "joint"
    assert right_calls(joint, experiment) > 200
    assert depth(joint, experiment) >= 0.97 * max(
        depth(diann, experiment), depth(diana, experiment)
    )
    assert joint.report[["PEP", "Global.Q.Value", "PG.Q.Value"]].notna().all(axis=None)


def test_each_engines_values_are_those_of_its_own_report(joint, diann, diana):
    report = joint.report.set_index("Precursor.Id")
    for name, result in {"diann": diann, "diana": diana}.items():
        own = result.report.set_index("Precursor.Id")
        rows = own.index.intersection(report.index)
        for here, there in (
            ("RT", "RT"),
            ("Q.Value", "Q.Value"),
            ("Quantity", "Precursor.Quantity"),
        ):
            np.testing.assert_allclose(report[f"Engine.{name}.{here}"][rows], own[there][rows])
        chosen = report[report["Quantity.Engine"] == name]
        factor = (chosen["Precursor.Quantity"] / chosen[f"Engine.{name}.Quantity"]).to_numpy()
        np.testing.assert_allclose(factor[1:], factor[:-1], rtol=1e-5)
        assert joint.provenance["consensus"]["engines"][name] == len(own)


def test_entrapments_are_counted(joint):
    table = pd.read_csv(joint.folder / "consensus.classes.tsv", sep="\t").set_index("Group")
    entrapments = joint.report["Protein.Ids"].str.contains("_MAIZE").sum()
    assert table.loc["combined", ["Precursors", "Entrapments"]].tolist() == [
        len(joint.report),
        entrapments,
    ]


def test_another_order_gives_the_same_report(joint, diann, diana, tmp_path):
    swapped = combine([diana, diann], out=tmp_path)
    pd.testing.assert_frame_equal(swapped.report, joint.report, check_exact=True)


def test_unlinked_engines_equal_searching_twice_and_combining(joint, searched):
    result = searched("both", PLAIN_ENGINES, "diann")
    pd.testing.assert_frame_equal(result.report, joint.report, check_exact=True)
    assert result.recipe.to_dict()["engines"] == joint.recipe.to_dict()["engines"]


def test_linked_engines_share_a_calibration_and_score_each_others_peaks(searched, experiment):
    """The second engine is a copy of the first but for its choice, so its scores are the oracle."""
    engines = {
        "best": {"extends": "diann", "classification": "hybrid", "calibration": {"rt_window": 0}},
        "worst": {"extends": "diann", "classification": WorstPeak, "calibration": "diana"},
    }
    result = searched("linked", {"engines": engines, "search.link_engines": True})
    files = result.run(result.runs[0]).facts["engine_files"]
    one, other = (RunResult.load(result.folder / "runs" / files[name]) for name in engines)
    assert one.calibration == other.calibration
    own, theirs = (run.peaks.to_pandas().set_index("precursor") for run in (one, other))
    own, theirs = own.align(theirs, "inner", axis=0)
    apart = (own["rt"] - theirs["rt"]).abs() > one.calibration.peak_width
    assert set(own["decoy"][apart]) == {False, True} and apart.sum() > 50
    main = one.scores[0].name
    for table, name in ((own, "worst"), (theirs, "best")):
        np.testing.assert_allclose(
            table[f"cross.{name}.{main}"][apart], table[f"score.{main}"][apart], atol=1e-5
        )
    assert right_calls(result, experiment) > 200


def test_linked_engines_score_each_others_peaks_with_ion_mobility(searched, tmp_path):
    data = simulate(DESIGN.model_copy(update={"mobility": True}), tmp_path)
    quick = {"decoys.per_target": 1, "engines.diann.classification.networks": 0, "qc.html": False}
    result = searched("mobility", quick, "consensus", data)
    files = result.run(result.runs[0]).facts["engine_files"]
    for name, column in (("diann", "cross.diana.fcs"), ("diana", "cross.diann.coelution")):
        peaks = RunResult.load(result.folder / "runs" / files[name]).peaks.to_pandas()
        assert set(peaks["decoy"][peaks[column] > 0]) == {False, True}
    assert right_calls(result, data) > 200 and (result.report["IM"] > 0).all()


def test_an_engine_with_itself_gives_no_gain(diann, tmp_path):
    columns = ["Precursor.Id", "Q.Value", "RT", "Precursor.Quantity", "PG.Q.Value"]
    twice = combine([diann, diann], out=tmp_path)
    pd.testing.assert_frame_equal(twice.report[columns], diann.report[columns])


def test_a_random_scorer_costs_no_more_than_noise(diann, searched, experiment, tmp_path):
    with registry.registered(RandomPlugin()):
        random = searched("random", {"scoring": "random", **LINEAR})
        result = combine([diann, random], out=tmp_path)
    assert random.report.empty
    assert right_calls(result, experiment) > 200
    assert depth(result, experiment) >= 0.97 * depth(diann, experiment)


def test_a_blank_gives_no_calls(searched, tmp_path):
    blank = simulate(DESIGN.model_copy(update={"absent": 1.0, "precursors": 300}), tmp_path)
    quick = {"engines.diann.classification.networks": 0, "decoys.per_target": 1}
    result = searched("blank", quick, "consensus", blank)
    assert result.report.empty and "Consensus.Class" in result.report
    assert (result.folder / "consensus.html").exists()


def test_different_decoys_allow_no_joint_score(diann, searched, experiment, tmp_path):
    other = searched("other", {"decoys": "diana", **LINEAR})
    with pytest.raises(InputError, match="different decoys"):
        combine([diann, other], out=tmp_path, combiner="joint")
    result = combine([diann, other], out=tmp_path, combiner="union")
    report = result.report
    lowest = report[["Engine.diann.Q.Value", "Engine.other.Q.Value"]].min(axis=1)
    np.testing.assert_allclose(report["Q.Value"], 2 * lowest)
    assert right_calls(result, experiment) > 200 and report["Global.Q.Value"].notna().all()


def test_a_search_combines_with_a_report(diann, diana, experiment, tmp_path):
    result = combine([diann, diana.folder / "report.tsv"], out=tmp_path, combiner="intersection")
    assert set(result.report["Consensus.Class"]) == {"agreed"}
    assert right_calls(result, experiment) > 100


def test_a_report_option_repeats_no_search_of_a_second_pass(experiment, tmp_path):
    def searches(**report):
        overrides = {"engines.diann.classification.networks": 0, "report": report}
        overrides |= {"decoys": "diann"}  # which are quick to make
        search(
            experiment.runs,
            library=experiment.library,
            out=tmp_path,
            recipe="consensus",
            overrides=overrides,
            second_pass=True,
        )
        return (tmp_path / "log.txt").read_text("utf-8").count(": tolerances ")

    assert searches() == 4  # two engines, two passes
    assert searches(decoys=True, compact=True, qvalue=0.005) == 0


def test_a_joined_digest_has_its_own_q_values_in_a_consensus(experiment, tmp_path):
    library = api.read_library(experiment.library)
    api.write_library(library.take(np.arange(0, len(library), 2)), tmp_path / "half.tsv")
    digest = {"missed_cleavages": 0, "charge": "2,2", "precursor_mz": "400,700"}
    overrides = {"engines": "diann,hybrid", "engines.diann.classification.networks": 0}
    overrides |= {"search": {"join_digest": True, "adapt": False}, "digest": digest}
    inputs = {"library": tmp_path / "half.tsv", "fasta": experiment.fasta, "overrides": overrides}
    overrides |= {"engines.hybrid.fdr": "diann"}  # plain counting, as the oracle's
    result = search(experiment.runs, out=tmp_path / "out", recipe="consensus", **inputs)
    run = result.run(result.runs[0])
    peaks, ratio = run.peaks.to_pandas(), run.facts["decoys"] / run.facts["targets"]
    predicted = result.library.precursors["predicted"].to_numpy()[peaks["precursor"]]
    for own in (peaks[predicted], peaks[~predicted]):
        expected = api.decoy_q_values(own["score"].to_numpy(), own["decoy"].to_numpy(), ratio)
        assert own["q_value"].to_numpy() == pytest.approx(expected, rel=0.01)
