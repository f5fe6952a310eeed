"""Transfer in a simulated study, in which weak runs lack one species of a rich run."""

import shutil

import numpy as np
import pytest

import diarena
from builders import against_truth, assert_honest, most_false
from diarena import api
from diarena.run.transfer_rates import without_transfers
from diarena_hybrid.transfer import Transfer

CONDITIONS = {
    "rich": {"HUMAN": 5, "YEAST": 5},
    "weak": {"YEAST": 0},
    "blank": {"HUMAN": 0, "YEAST": 0},
}


@pytest.fixture(scope="module")
def experiment(simulated):
    species = {"HUMAN": 1, "YEAST": 1}
    return simulated(
        precursors=1600, entrapment=0.3, signal=40, species=species, conditions=CONDITIONS
    )


def search(experiment, out, **options):
    options = {"qvalue": 0.05, "threads": 1} | options
    return diarena.search(experiment.runs, library=experiment.library, out=out, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("transfer")


@pytest.fixture(scope="module")
def reports(experiment, folder):
    """Without transfers, and with them as three runs have by default."""
    return [search(experiment, folder, second_pass=on).report for on in (False, None)]


def test_a_weak_run_gains_and_not_what_it_lacks(experiment, reports):
    before, after = (report[report["Run"] == "weak_1"] for report in reports)
    calls = assert_honest(after, experiment.truth)
    assert calls > 1.1 * against_truth(before, experiment.truth, 0.01)[0]
    assert_honest(after, experiment.truth, 0.05)
    expected = after["PEP"].sum()
    assert against_truth(after, experiment.truth, 0.05)[1] <= most_false(expected / 0.05, 0.05)


def test_a_blank_gets_no_call(reports, folder):
    assert set(reports[1]["Run"]) == {"rich_1", "weak_1"}
    assert "2 of 3 runs could be aligned" in (folder / "qc.html").read_text()


def test_transfers_are_marked_and_measured_and_are_no_evidence_for_more(reports):
    before, after = reports
    both = after.merge(before, "left", ["Run", "Precursor.Id"], suffixes=("", ".own"))
    called = both["Q.Value.own"] <= 0.01
    assert not both["Transferred"][called].any()
    assert both["Transferred"].any()
    assert both["RT"][called].equals(both["RT.own"][called])
    assert (both["Precursor.Quantity"][both["Transferred"] == 1] > 0).mean() > 0.95
    known = both.dropna(subset="Q.Value.own")
    assert known["CScore"].equals(known["CScore.own"])


def test_a_repeat_searches_nothing(experiment, reports, folder):
    log = folder / "log.txt"
    assert search(experiment, folder).report.equals(reports[1])
    assert log.read_text().rpartition("with transfers")[2].count("is reused") >= 6


def test_combining_sees_the_runs_own_q_values(experiment, reports, folder):
    run = diarena.Result(folder).run("weak_1")
    own = (reports[0]["Q.Value"] <= 0.01)[reports[0]["Run"] == "weak_1"].sum()
    assert without_transfers(run).identified() == own < run.identified()


class Misled(Transfer):
    """Each precursor gets the time of another."""

    def priors(self, done):
        for own in super().priors(done):
            yield own and api.Priors(own.precursor, np.roll(own.rt, 7), own.scatter, own.features)


def test_wrong_priors_cost_little_and_keep_q_values_honest(experiment, reports, folder, tmp_path):
    shutil.copytree(folder, tmp_path / "copy")
    report = search(experiment, tmp_path / "copy", overrides={"refinement": Misled}).report
    calls = assert_honest(report, experiment.truth, 0.05)
    assert calls == pytest.approx(len(reports[0]), rel=0.05)


@pytest.mark.slow
def test_dask_gives_the_same_report(experiment, reports, folder, tmp_path):
    pytest.importorskip("distributed")
    assert search(experiment, tmp_path, cluster="local:1").report.equals(reports[1])
