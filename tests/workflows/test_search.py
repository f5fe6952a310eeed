import gc
import json
import shutil
import weakref

import numpy as np
import pandas as pd
import pytest

import diarena
from builders import WITHOUT_NETWORKS, against_truth, assert_honest
from diarena import api
from diarena.formats.output_columns import REPORT
from diarena.run.search import search_run
from diarena.run.search_space import SearchSpace
from diarena.study.decoys import with_decoys

RECIPES = ["diann", "hybrid"]


def search(experiment, out, recipe="diann", overrides=None, **flags):
    overrides = (WITHOUT_NETWORKS if recipe == "diann" else {}) | (overrides or {})
    return diarena.search(
        experiment.runs,
        library=experiment.library,
        out=out,
        recipe=recipe,
        overrides=overrides,
        **flags,
    )


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize(
    "design",
    [
        {"scheme": "staggered", "ppm_offset": -35},
        {"scheme": "variable", "ms1": False},
        {"scheme": "overlapping", "fwhm_s": 3},
    ],
)
def test_other_instruments_need_no_option(simulated, tmp_path, recipe, design):
    experiment = simulated(**design)
    result = search(experiment, tmp_path, recipe, qvalue=0.05)
    assert_honest(result.report, experiment.truth, 0.01, least=300)
    assert_honest(result.report, experiment.truth, 0.05)
    calls = result.report.merge(experiment.truth, on="Precursor.Id", suffixes=("", ".true"))
    assert ((calls["RT"] - calls["RT.true"]).abs() < calls["FWHM.true"]).mean() > 0.93
    assert (
        calls.query("Amount > 0")[["Precursor.Quantity", "Amount"]].corr("spearman").iloc[0, 1]
        > 0.8
    )
    offset = result.run(result.runs[0], []).calibration.ms2_mass.ppm(np.array([700.0]), 1.0)
    assert offset == pytest.approx(design.get("ppm_offset", 3), abs=4)


@pytest.mark.parametrize("recipe", ["diann", "diana", "hybrid"])
def test_a_blank_gives_an_empty_report_and_no_score_tells_its_decoys(simulated, tmp_path, recipe):
    result = search(simulated(absent=1), tmp_path, recipe)
    assert len(result.report) == 0
    assert set(pd.read_csv(tmp_path / "report.tsv", sep="\t").columns) >= set(REPORT)
    peaks = result.run(result.runs[0]).peaks.to_pandas()
    ranks = peaks.filter(like="score.").rank(pct=True)
    assert (ranks[peaks["decoy"]].mean() - ranks[~peaks["decoy"]].mean()).abs().max() < 0.05


@pytest.mark.parametrize("recipe", ["diann", "diana", "hybrid"])
def test_six_cycles_and_fifty_precursors_work(simulated, tmp_path, recipe):
    experiment = simulated(minutes=0.15, precursors=50, entrapment=0, interference=0.5, signal=3000)
    report = search(experiment, tmp_path, recipe, qvalue=1).report
    assert len(report) > 10
    assert report["Q.Value"].min() > 0


@pytest.mark.parametrize("recipe", RECIPES)
def test_threads_run_order_and_the_saved_recipe_change_nothing(simulated, tmp_path, recipe):
    experiment = simulated(replicates=2)
    shared = {"library": experiment.library}
    diarena.search(
        experiment.runs, out=tmp_path / "a", recipe=recipe, threads=1, qvalue=0.3, seed=3, **shared
    )
    diarena.search(
        experiment.runs[::-1],
        out=tmp_path / "b",
        recipe=tmp_path / "a/recipe.yaml",
        threads=3,
        **shared,
    )
    assert (tmp_path / "a/report.tsv").read_bytes() == (tmp_path / "b/report.tsv").read_bytes()


def test_fixed_settings_are_kept_and_a_stored_calibration_gives_the_same_report(
    simulated, tmp_path
):
    fixed = {"ms2_tolerance": "0.01 Da", "ms1_tolerance": 9, "rt_window": 0.3, "scan_window": 5}
    first = search(simulated(), tmp_path / "a", overrides={"calibration": fixed})
    run = first.run(first.runs[0], [])
    found = run.calibration
    assert (str(found.ms2_tolerance), str(found.ms1_tolerance), found.rt_window) == (
        "0.01 Th",
        "9 ppm",
        0.3,
    )
    assert int(2.2 * found.peak_width / run.facts["spacing"]) == 5
    again = search(
        simulated(),
        tmp_path / "b",
        overrides={"calibration": "stored", "calibration.path": tmp_path / "a"},
    )
    assert len(first.report) > 300
    pd.testing.assert_frame_equal(first.report, again.report)


def test_settings_can_come_from_one_run(simulated, tmp_path):
    result = search(
        simulated(replicates=2), tmp_path, overrides={"search.settings_from": "sample_2"}
    )
    one, other = (result.run(name, []).calibration for name in result.runs)
    assert (one.ms2_tolerance, one.peak_width) == (other.ms2_tolerance, other.peak_width)
    assert one.rt_map != other.rt_map


def test_decoys_are_reported_only_on_request(simulated, tmp_path):
    assert not search(simulated(), tmp_path, qvalue=0.3).report["Decoy"].any()
    assert search(simulated(), tmp_path, qvalue=0.3, report_decoys=True).report["Decoy"].any()


def test_odd_names_survive_and_nothing_is_written_beside_the_inputs(simulated, tmp_path):
    (folder := tmp_path / "\u6570\u636e").mkdir()
    run = shutil.copy(simulated().runs[0], folder / "5\N{MICRO SIGN}g.v1.2.mzML")
    result = diarena.search(
        run,
        library=simulated().library,
        out=tmp_path / "out",
        recipe="diann",
        overrides=WITHOUT_NETWORKS,
    )
    assert set(result.report["Run"]) == {"5\N{MICRO SIGN}g.v1.2"}
    assert list(folder.iterdir()) == [run]
    provenance = json.loads((tmp_path / "out/provenance.json").read_bytes())
    (entry,) = provenance["runs"].values()
    assert entry["stamp"]["input"] == api.content_hash(run)
    assert entry["stages"]["scoring"]["seconds"] > 0
    assert "precursors at 1% FDR" in (tmp_path / "out/log.txt").read_text(encoding="utf-8")


def test_peak_translation_brings_labelled_partners_together(simulated, tmp_path):
    experiment = simulated(silac_ratio=0.2, precursors=600)
    placed = []
    for on in (False, True):
        result = search(experiment, tmp_path, overrides={"search.peak_translation": on}, qvalue=1)
        assert_honest(result.report, experiment.truth, 0.05)
        calls = result.report.merge(
            experiment.truth.query("Amount > 0"), on="Precursor.Id", suffixes=("", ".true")
        )
        placed.append(((calls["RT"] - calls["RT.true"]).abs() < calls["FWHM.true"]).sum())
    assert placed[1] > placed[0]


@pytest.mark.parametrize(("recipe", "at_one_percent"), [("diann", 110), ("hybrid", 160)])
def test_the_real_hela_slice(shared_data, tmp_path, recipe, at_one_percent):
    library = shared_data / "libraries/human_measured_library.tsv.gz"
    report = diarena.search(
        shared_data / "runs/HeLa_16mzst.mzML",
        library=library,
        out=tmp_path,
        recipe=recipe,
        qvalue=0.05,
    ).report
    assert len(report) >= 160
    assert (report["Q.Value"] <= 0.01).sum() >= at_one_percent


@pytest.mark.slow
def test_an_engine_is_honest_on_average_on_sparse_samples(simulated, tmp_path):
    calls = false = 0
    for seed in range(4):
        experiment = simulated(seed=seed, absent=0.8, entrapment=2)
        found = against_truth(
            search(experiment, tmp_path, "hybrid", qvalue=0.1).report, experiment.truth, 0.1
        )
        calls, false = calls + found[0], false + found[1]
    assert calls > 400
    assert false <= 0.1 * calls + 2 * np.sqrt(0.2 * calls)


@pytest.mark.parametrize("recipe", ["diann", "diana", "hybrid"])
def test_real_chromatograms_without_decoy_traces_give_peaks_and_no_q_values(
    shared_data, tmp_path, recipe
):
    folder = shared_data / "chromatograms/spyogenes_dialignr"
    inputs = {"library": folder / "merged.osw", "out": tmp_path, "recipe": recipe}
    result = diarena.search(sorted(folder.glob("*.sqMass")), **inputs)
    assert len(result.report) >= 26
    assert result.report["Q.Value"].isna().all()
    assert (result.report["Precursor.Quantity"] > 0).mean() > 0.9
    assert any(
        "no q-values" in warning
        for warning in result.provenance["runs"][result.runs[0]]["warnings"]
    )
    with pytest.raises(diarena.InputError, match="second pass needs spectra"):
        diarena.search(sorted(folder.glob("*.sqMass")), second_pass=True, **inputs)


@pytest.mark.parametrize("recipe", ["diann", "diana", "hybrid"])
def test_a_searched_run_leaves_memory_without_the_garbage_collector(simulated, recipe):
    recipe = api.Recipe.load(recipe)
    space = SearchSpace(with_decoys(api.read_library(simulated().library), recipe), 0)
    gc.disable()
    try:
        for _ in range(2):  # compiling a kernel keeps frames alive
            run = api.read_run(simulated().runs[0])
            peaks = weakref.ref(run.windows[0])
            search_run(space, run, recipe, 2)
            del run
        assert peaks() is None
    finally:
        gc.enable()
