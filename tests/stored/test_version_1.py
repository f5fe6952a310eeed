"""Files that the first release stored, of a simulated run. They are never made again."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import diarena
from diarena import api
from diarena_benchmarks import benchmark


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "v1", tmp_path / "v1"))


def test_a_result_folder_opens_whole():
    result = diarena.Result("result")
    text = pd.read_csv("result/report.tsv", sep="\t")
    assert len(text) == 115
    assert list(result.report["Precursor.Id"]) == list(text["Precursor.Id"])
    assert result.report["Precursor.Quantity"].sum() == pytest.approx(28_922_196)
    assert list(result.stats["Precursors.Identified"]) == [115]
    assert (result.runs, result.failed, len(result.library)) == (["run"], {}, 300)
    assert result.recipe.names["scoring"] == ("hybrid",)
    assert result.recipe.decoys.per_target == 1
    run = result.run("run")
    assert (len(run.peaks), run.identified(), run.scores[0].name) == (201, 115, "log_odds")
    assert run.calibration.ms2_tolerance.value == pytest.approx(13.1, abs=0.05)


def test_a_result_folder_serves_the_commands_that_take_one():
    found = set(diarena.Result("result").report["Precursor.Id"])
    assert set(diarena.read_report("result/report.parquet")["Precursor.Id"]) == found
    assert len(diarena.library_from_results("result", "found.tsv")) == 115
    assert diarena.plot_peak("result", "run", min(found)).axes
    again = diarena.search(
        "run.diarena", library="library.diarena", recipe="result/recipe.yaml", out="again"
    )
    assert len(found & set(again.report["Precursor.Id"])) > 100
    assert len(diarena.combine(["result", "again"], out="both", qvalue=0.05).report) > 100


def test_a_converted_run_and_library_open_whole():
    run, library = api.read_run("run.diarena"), diarena.read_library("library.diarena")
    facts = diarena.Result("result").run("run").facts
    assert [[window.low, window.high] for window in run.windows] == facts["windows"]
    signal = sum(window.intensity.sum(dtype=float) for window in run.windows)
    assert signal == pytest.approx(facts["ms2_signal"])
    assert run.ms1.intensity.sum(dtype=float) == pytest.approx(facts["ms1_signal"])
    assert (len(library), len(library.fragments)) == (150, 900)
    peptides, ions = api.Peptides.parse(library.precursors["modified_sequence"]), library.fragments
    mz = peptides.fragment_mz(library.owner, ions.series, ions.number, ions.charge, ions.loss)
    assert np.allclose(ions.mz, mz, atol=1e-3)


def test_a_recipe_with_a_stored_calibration_runs():
    result = diarena.search("run.diarena", library="library.diarena", recipe="recipe.yaml", out="o")
    assert result.recipe.names["scoring"] == ("diann", "diana")
    assert result.run("run").calibration == diarena.Result("result").run("run").calibration


def test_a_suite_runs_with_the_pairs_of_its_entrapment_library():
    values = benchmark("suite.yaml", out="bench").results.set_index("metric")["value"]
    assert values["status"] == "ok"
    assert "fdp_paired" in values


def test_a_pipeline_runs():
    assert list(diarena.run_pipeline("pipeline.yaml")["status"]) == ["done"]
    assert len(diarena.read_library("out/library.tsv")) == 150


def test_a_recipe_means_by_its_silence_what_it_meant():
    names = diarena.Result("result").recipe.names
    assert (names["joint_scoring"], names["screen"]) == (("none",), ("detection",))
    assert (names["refinement"], names["peak_translation"]) == (("second_pass",), ("diann",))
    stages = "decoys calibration extraction peak_detection scoring classification conflicts fdr"
    Path("own.yaml").write_text(
        "".join(f"{s}: diann\n" for s in [*stages.split(), "quantification"])
    )
    names = diarena.Recipe.load("own.yaml").names
    assert names["spectrum_prediction"] == names["rt_prediction"] == ("deep",)


def test_a_second_pass_library_keeps_its_carried_decoys():
    table = diarena.read_library("second_pass.diarena").precursors
    assert (len(table), table["decoy"].sum(), table["carried"].sum()) == (303, 171, 39)
    assert (table["partner"][table["carried"]] < 0).all()
