import shutil
from dataclasses import replace

import numpy as np
import pytest

import diarena
from builders import WITHOUT_NETWORKS, against_truth, assert_honest
from diarena import api

QUICK = {"recipe": "diann", "overrides": WITHOUT_NETWORKS}


@pytest.fixture(scope="module")
def experiment(simulated):
    return simulated(replicates=3)


@pytest.fixture(scope="module")
def first(experiment, tmp_path_factory):
    return diarena.search(
        experiment.runs, library=experiment.library, out=tmp_path_factory.mktemp("first"), **QUICK
    )


def assert_spectra_stay_and_rts_are_medians(library, first):
    """Spectra from the runs would hold their interference, and compress ratios."""
    targets = library.take(~library.precursors["decoy"].to_numpy())
    row = {name: row for row, name in reversed([*enumerate(first.library.ids)])}
    given = first.library.take(np.array([row[name] for name in targets.ids]))
    assert np.array_equal(targets.fragments.mz, given.fragments.mz)
    assert targets.fragments.intensity == pytest.approx(given.fragments.intensity)
    seen = (
        first.report.groupby("Precursor.Id")["Predicted.iRT"]
        .agg(["median", "size"])
        .reindex(targets.ids)
    )
    thrice = (seen["size"] == 3).to_numpy()
    assert thrice.sum() > 300
    assert targets.precursors["rt"][thrice].to_numpy() == pytest.approx(
        seen["median"][thrice].to_numpy()
    )


def test_a_second_pass_fills_gaps_and_lib_q_values(experiment, first, tmp_path):
    result = diarena.search(
        experiment.runs, library=experiment.library, out=tmp_path, second_pass=True, **QUICK
    )
    report = result.report
    assert_honest(report, experiment.truth)
    assert_spectra_stay_and_rts_are_medians(result.library, first)
    complete = [
        (found["Precursor.Id"].value_counts() == 3).mean() for found in (first.report, report)
    ]
    assert complete[1] > complete[0]
    both = report.merge(first.report, on=["Run", "Precursor.Id"], suffixes=("", ".first"))
    assert both["Lib.Q.Value"].to_numpy() == pytest.approx(
        both["Global.Q.Value.first"].to_numpy(), rel=1e-4
    )
    assert both["Lib.PG.Q.Value"].equals(both["Global.PG.Q.Value.first"])
    assert not both["Lib.PG.Q.Value"].equals(both["Global.PG.Q.Value"])
    for name in first.runs:  # wider ones would let in interference, and compress ratios
        one, two = (found.run(name, []).calibration for found in (first, result))
        assert (one.ms2_tolerance, one.peak_width) == (two.ms2_tolerance, two.peak_width)
        assert one.rt_map != two.rt_map


@pytest.mark.parametrize(
    "overrides", [{}, {"fdr": "pyprophet"}, {"decoys": "hybrid", "refinement.spectra": "measured"}]
)
def test_a_library_with_many_false_targets_does_not_confirm_them(simulated, tmp_path, overrides):
    experiment = simulated(entrapment=3)
    overrides = WITHOUT_NETWORKS | {"search.second_pass_qvalue": 0.4} | overrides
    result = diarena.search(
        experiment.runs,
        library=experiment.library,
        out=tmp_path,
        recipe="diann",
        overrides=overrides,
        second_pass=True,
        qvalue=1,
    )
    calls, false = against_truth(result.report, experiment.truth, 1)
    assert false > 0.15 * calls
    assert_honest(result.report, experiment.truth, 0.05, least=300)


def test_targets_that_are_true_in_another_run_are_not_called_in_a_blank(simulated, tmp_path):
    experiment = simulated(conditions={"full": {}, "blank": {"HUMAN": 0}})
    report = diarena.search(
        experiment.runs, library=experiment.library, out=tmp_path, second_pass=True, **QUICK
    ).report
    assert set(report["Run"]) == {"full_1"}


def test_rt_profiling_narrows_the_window_and_moves_decoys_with_their_targets(
    experiment, first, tmp_path
):
    overrides = WITHOUT_NETWORKS | {"search.rt_profiling": True}
    result = diarena.search(
        experiment.runs,
        library=experiment.library,
        out=tmp_path,
        recipe="diann",
        overrides=overrides,
    )
    assert_honest(result.report, experiment.truth)
    assert (
        result.run("sample_1", []).calibration.rt_window
        < first.run("sample_1", []).calibration.rt_window
    )
    rt = result.library.precursors["rt"].to_numpy()
    assert np.array_equal(rt, rt[result.library.pairs])


def test_a_library_from_results_has_true_rts_and_finds_its_precursors(experiment, first, tmp_path):
    diarena.library_from_results(first, tmp_path / "made.tsv", measured_rt=True)
    made = api.read_library(tmp_path / "made.tsv")
    table = made.precursors
    assert not table["decoy"].any()
    assert (table["q_value"] <= 0.01).all()
    true_rt = experiment.truth.groupby("Precursor.Id")["RT"].mean()[made.ids].to_numpy()
    assert np.median(np.abs(table["rt"] - true_rt)) < 0.03
    again = diarena.search(
        experiment.runs[0], library=tmp_path / "made.tsv", out=tmp_path / "out", **QUICK
    )
    assert len(again.report) > 0.85 * len(made)


def test_restricted_fragments_give_the_same_quantities_in_a_run_alone(experiment, first, tmp_path):
    diarena.library_from_results(first, tmp_path / "made.tsv", restrict_fragments=True)
    made = api.read_library(tmp_path / "made.tsv")
    assert np.median(np.bincount(made.owner, ~made.fragments.excluded)) == 3
    overrides = WITHOUT_NETWORKS | {
        "quantification": {"restrict_fragments": True, "fragments": 0},
        "calibration": {"use": "stored", "path": first.folder},
    }
    alone = diarena.search(
        experiment.runs[0],
        library=tmp_path / "made.tsv",
        out=tmp_path / "out",
        recipe="diann",
        overrides=overrides,
    )
    both = alone.report.merge(first.report, on=["Run", "Precursor.Id", "RT"])
    assert len(both) > 300
    assert (
        np.isclose(both["Precursor.Quantity_x"], both["Precursor.Quantity_y"], rtol=1e-4).mean()
        > 0.95
    )


def test_spectra_come_only_from_the_file_that_was_searched(experiment, tmp_path, caplog):
    def spectra():
        diarena.library_from_results(tmp_path / "out", tmp_path / "made.diarena")
        return api.read_library(tmp_path / "made.diarena").fragments.intensity.tolist()

    (tmp_path / "raw").mkdir()
    run = shutil.copyfile(experiment.runs[0], tmp_path / "raw" / "a.mzML")
    diarena.search(run, library=experiment.library, out=tmp_path / "out", **QUICK)
    measured = spectra()
    run = run.rename(tmp_path / "a.mzML")
    assert spectra() == measured
    shutil.copyfile(experiment.runs[1], run)
    of_another_run = spectra()
    assert "has changed since it was searched" in caplog.text
    run.unlink()
    assert of_another_run == spectra() != measured


@pytest.mark.parametrize("weight", [1, 1.25])
def test_as_many_decoys_are_carried_as_the_first_pass_expects_false_targets(
    first, tmp_path, weight
):
    files = {name: tmp_path / f"{name}.parquet" for name in first.runs}
    for name, file in files.items():
        run = first.run(name)
        replace(run, facts=run.facts | {"decoy_weight": weight}).save(file)
    recipe = api.Recipe.load(first.recipe, {"search.second_pass_qvalue": 0.2})
    done = api.SearchPass(first.library, recipe, 1, None, files)
    table = recipe.refinement[0].refine(done).precursors
    assert table["carried"].sum() / (~table["decoy"]).sum() == pytest.approx(0.2, abs=0.01)
