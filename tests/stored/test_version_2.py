"""The formats that have a second version. These files are never made again."""

from pathlib import Path

import diarena
from diarena.api import read_run
from diarena.run.run_result import RunResult

V2 = Path(__file__).parent / "v2"


def test_a_library_opens_with_its_carried_decoys():
    old = diarena.read_library(V2.with_name("v1") / "second_pass.diarena")
    new = diarena.read_library(V2 / "second_pass.diarena")
    assert new.precursors["carried"].any()
    assert new.precursors.equals(old.precursors)
    assert (new.fragments.mz == old.fragments.mz).all()


def test_a_recipe_opens_with_its_hooks():
    recipe = diarena.Recipe.load(V2 / "recipe.yaml")
    assert recipe.names["joint_scoring"] == ("shared_signal",)
    assert recipe.names["refinement"] == ("rt_profiling", "second_pass")
    assert recipe.search.second_pass


def test_a_run_opens_with_its_ms1_segments():
    run = read_run(V2 / "run.diarena")
    segments = [(s.low, s.high, s.spectra.tolist()) for s in run.ms1_segments]
    assert segments == [(400, 600, [0, 2]), (600, 800, [1, 3])]
    assert run.ms1.centroids(1)[0].tolist() == [700]


def test_a_library_and_a_runs_result_open_with_their_ion_mobility():
    library = diarena.read_library(V2 / "mobility_library.diarena")
    assert library.precursors["mobility"].fillna(0).tolist() == [0.75, 0]
    run = RunResult.load(V2 / "mobility_result.parquet")
    assert run.peaks["mobility"].to_pylist() == [0.875]
    (line,) = run.calibration.mobility.lines
    assert (line.charge, line.slope, run.calibration.mobility.tolerance) == (2, 1.02, 0.04)


def test_a_run_opens_with_its_ion_mobility_and_voltages():
    run = read_run(V2 / "mobility_run.diarena", mobility=True)
    found = [(w.voltage, w.mobility_range, w.mobility.tolist()) for w in run.windows]
    assert found == [(voltage, (0.5, 1.5), [0.75, 1.25]) for voltage in (-60, -45)]
    assert run.ms1_voltage.tolist() == [-45]
    assert run.collapsed.windows[1].centroids(0)[1].tolist() == [3]
