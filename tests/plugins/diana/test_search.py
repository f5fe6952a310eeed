"""The recipe and its calibration, on simulated runs with known truth."""

import numpy as np
import pandas as pd
import pytest

import diarena
from diarena.api import InputError
from diarena_benchmarks.simulation import Design, simulate
from diarena_diana.fits import fit_rt_line

DESIGN = {"precursors": 700, "minutes": 3, "windows": 4, "noise": 50, "rt_bend": 0}


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    return simulate(Design(**DESIGN, ppm_offset=45), tmp_path_factory.mktemp("sample"))


def search(experiment, out, **calibration):
    overrides = {f"calibration.{name}": value for name, value in calibration.items()}
    result = diarena.search(
        experiment.runs, library=experiment.library, out=out, recipe="diana", overrides=overrides,
        qvalue=0.05, threads=1,
    )  # fmt: skip
    return result.report, result.run(result.runs[0])


def rt_peptides(experiment, path, amount, rt):
    """The library's precursors with the most of `amount`, and RTs made by `rt`."""
    library, truth = pd.read_csv(experiment.library, sep="\t"), experiment.truth
    chosen = truth["Precursor.Id"][amount.nlargest(20).index]
    library = library[library.TransitionGroupId.isin(chosen)]
    library.assign(NormalizedRetentionTime=rt).to_csv(path, sep="\t", index=False)
    return path


@pytest.fixture(scope="module")
def default(experiment, tmp_path_factory):
    return search(experiment, tmp_path_factory.mktemp("result") / "out")


def test_calls_are_many_and_few_are_false(experiment, default):
    calls = default[0].merge(experiment.truth, on="Precursor.Id", suffixes=("", ".true"))
    assert len(calls) > 0.4 * (experiment.truth.Amount > 0).sum()
    for q in (0.01, 0.05):
        false = calls.Amount[calls["Q.Value"] <= q] == 0
        assert false.sum() <= q * len(false) + 2 * np.sqrt(2 * q * len(false))
    assert (abs(calls.RT - calls["RT.true"]) < 1.5 * calls.FWHM).mean() > 0.95


def test_calibration_finds_the_offset_the_width_and_the_line(experiment, default):
    calibration, peaks = default[1].calibration, default[1].peaks.to_pandas()
    assert calibration.ms2_mass.mz_ppm == pytest.approx([45], abs=3)
    assert calibration.ms1_mass.mz_ppm == pytest.approx([45], abs=3)
    assert calibration.peak_width == pytest.approx(experiment.truth.FWHM.median(), rel=0.3)
    assert calibration.rt_window is None
    assert abs(peaks.rt - peaks.predicted_rt)[peaks.q_value <= 0.01].median() < 0.06


def test_rt_peptides_set_the_line(experiment, default, tmp_path):
    path = rt_peptides(
        experiment, tmp_path / "rt.tsv", experiment.truth.Amount,
        lambda library: library.NormalizedRetentionTime + 1000,
    )  # fmt: skip
    _, run = search(experiment, tmp_path / "out", rt_library=path, rt_window=0.5)
    at = np.array([20.0, 80.0])
    expected = default[1].calibration.rt_map.to_minutes(at)
    assert run.calibration.rt_map.to_minutes(at + 1000) == pytest.approx(expected, abs=0.1)
    assert run.calibration.rt_window == 0.5


def test_absent_rt_peptides_fall_back_to_the_runs_own(experiment, default, tmp_path):
    path = rt_peptides(
        experiment, tmp_path / "rt.tsv", -experiment.truth.Amount,
        lambda library: library.NormalizedRetentionTime,
    )  # fmt: skip
    _, run = search(experiment, tmp_path / "out", rt_library=path)
    assert run.calibration.rt_map == default[1].calibration.rt_map
    assert any("give no RT map" in warning for warning in run.warnings)


def test_rt_peptides_need_retention_times(experiment, tmp_path):
    path = rt_peptides(experiment, tmp_path / "rt.tsv", experiment.truth.Amount, np.nan)
    with pytest.raises(InputError, match="no target with a retention time"):
        search(experiment, tmp_path / "out", rt_library=path)


def test_both_departures_can_be_turned_off(experiment, tmp_path):
    options = {"mass_correction": False, "own_anchors": False, "ms2_tolerance": "60 ppm"}
    report, run = search(experiment, tmp_path / "out", **options)
    assert len(report) > 100
    assert not run.calibration.ms2_mass.mz
    assert run.calibration.rt_map is None


def test_a_blank_gives_no_calls(tmp_path):
    report, run = search(simulate(Design(**DESIGN, absent=1), tmp_path), tmp_path / "out")
    assert not (report["Q.Value"] <= 0.01).any()
    assert run.calibration.rt_map is None


@pytest.mark.parametrize("true_span", [100, 8])
def test_the_line_withstands_false_anchors(true_span):
    """In a short run, the true anchors span a small part of the library's RTs."""
    random = np.random.default_rng(0)
    library_rt = random.uniform(0, true_span, 200)
    minutes = 5 + 0.2 * (library_rt + random.normal(0, 0.3, 200))
    library_rt[:30] = random.uniform(0, 100, 30)
    rt_map = fit_rt_line(library_rt, minutes, 3, 5)
    at = np.array([0, true_span])
    assert rt_map.to_minutes(at) == pytest.approx(5 + 0.2 * at, abs=0.1)


@pytest.mark.parametrize("seed", range(20))
def test_a_slice_does_not_expect_the_whole_library_inside_it(seed):
    """Library RT rises by 1.5 a minute, which over 0.7 minutes is less than its scatter."""
    random = np.random.default_rng(seed)
    minutes = random.uniform(51.5, 52.2, 50)
    library_rt = 12 + 1.5 * (minutes - 51.85) + random.normal(0, 2, 50)
    library_rt[:8] = random.uniform(-50, 120, 8)
    rt_map = fit_rt_line(library_rt, minutes, 3, 5)
    assert rt_map.to_library(np.array(51.85)) == pytest.approx(12, abs=1)
    assert (abs(rt_map.to_minutes(np.array([-18, 42])) - 51.85) > 4).all()


def test_the_line_bends_only_where_the_anchors_do():
    random = np.random.default_rng(0)
    minutes, scatter = random.uniform(0, 10, 200), random.normal(0, 2, 200)
    straight = 10 * minutes + scatter
    assert fit_rt_line(straight, minutes, 3, 5, bend=True) == fit_rt_line(straight, minutes, 3, 5)
    bent, at = straight + minutes**2, np.array([0.5, 5, 9.5])
    bent[:20] = random.uniform(0, 200, 20)
    rt_map = fit_rt_line(bent, minutes, 3, 5, bend=True)
    assert rt_map.to_library(at) == pytest.approx(10 * at + at**2, abs=1.5)
    assert len(fit_rt_line(bent, minutes, 3, 5).library) == 2


@pytest.mark.parametrize(
    ("library_rt", "minutes"),
    [
        ([1, 2, 3, 4], [1, 2, 3, 4]),
        ([1, 2, 3, 4, np.nan], [1, 2, 3, 4, 5]),
        ([1, 1, 1, 1, 1], [1, 2, 3, 4, 5]),
        ([1, 2, 3, 4, 5], [5, 4, 3, 2, 1]),
    ],
)
def test_no_line_through_too_few_or_falling_anchors(library_rt, minutes):
    assert fit_rt_line(np.array(library_rt, float), np.array(minutes, float), 3, 5) is None


@pytest.mark.parametrize("stage", ["extraction", "peak_detection", "scoring", "quantification"])
def test_a_stage_of_another_engine_can_stand_in(experiment, default, tmp_path, stage):
    result = diarena.search(
        experiment.runs, library=experiment.library, out=tmp_path / "out", recipe="diana",
        overrides={stage: "diann"}, qvalue=0.05, threads=1,
    )  # fmt: skip
    assert default[0]["Precursor.Id"].isin(result.report["Precursor.Id"]).mean() > 0.7
