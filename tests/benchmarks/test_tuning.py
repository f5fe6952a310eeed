"""Tuning. Most tests replace the search by a known function of the options, as their oracle."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lxml import html
from scipy import stats

from benchmarks.harness import SMALL, peptides, write_library, write_suite
from diarena import api
from diarena.cli.main import main
from diarena_benchmarks import tune
from diarena_benchmarks.running import cells
from diarena_benchmarks.simulation import Design, simulate
from diarena_benchmarks.storage import Hashes
from diarena_benchmarks.suite.reading import read_suite
from diarena_benchmarks.tuning import sampling
from diarena_benchmarks.tuning.holding_out import split
from diarena_benchmarks.tuning.space import read_space

pytestmark = pytest.mark.usefixtures("without_figures")
HUMAN, MAIZE = peptides(400, 1), peptides(400, 2)
TOLERANCE, NETWORKS = "calibration.ms2_tolerance", "classification.networks"
TUNING_RUNS = ("sample_1", "sample_3", "sample_5")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    made = simulate(Design(precursors=5, minutes=0.1, windows=2, noise=5, replicates=6), folder)
    proteins = dict.fromkeys(HUMAN, "P_HUMAN") | dict.fromkeys(MAIZE, "P_MAIZE")
    library = write_library(folder / "both.tsv", proteins, mz=500.0)
    return {"runs": [*map(str, made.runs)], "library": str(library), "entrapment": "_MAIZE"}


def suite_of(folder, data, options, **more):
    methods = {"mine": {"recipe": "diann"}}
    return write_suite(folder, {"d": data}, methods, tune={"options": options, **more})


@pytest.fixture
def tuned(data, tmp_path, monkeypatch):
    """`reach` gives a run's true calls, and how many of the entrapments after them pass too."""

    def run(reach, values=(0, 4)):
        def search(folder, job, recipe):
            parts = []
            for name in (Path(run).stem for run in job["runs"]):
                run.searched.append((recipe.classification.networks, name))
                true, passed = reach(recipe.classification.networks, name)
                sequences = [*HUMAN[:true], *MAIZE[:50]]
                q = np.where(np.arange(true + 50) < true + passed, 0.001, 0.5)
                calls = {"Run": name, "Stripped.Sequence": sequences, "Q.Value": q}
                calls |= {"Precursor.Id": sequences, "CScore": -np.arange(true + 50)}
                parts.append(pd.DataFrame(calls))
            return pd.concat(parts), {}

        run.searched = []
        monkeypatch.setattr(cells, "search_cell", search)
        return tune(suite_of(tmp_path, data, {NETWORKS: [*values]}), out=tmp_path / "out")

    return run


def test_a_gain_is_that_of_the_held_out_runs_and_only_the_winner_sees_them(tuned, tmp_path):
    steps = {"sample_2": 50, "sample_4": 70, "sample_6": 60} | dict.fromkeys(TUNING_RUNS, 150)
    found = tuned(lambda networks, run: (200 + {12: 0, 0: 10, 4: steps[run]}[networks], 0))
    interval = stats.ttest_1samp([50, 70, 60], 0).confidence_interval()
    assert found.confirmed and found.gain == pytest.approx((60, *interval))
    assert found.trials["depth"].tolist() == [200, 210, 350]
    assert api.Recipe.load(tmp_path / "out/recipe.yaml").classification.networks == 4
    assert [n for n, run in tuned.searched if run not in TUNING_RUNS] == [12] * 3 + [4] * 3
    assert {run for _, run in tuned.searched[:9]} == {*TUNING_RUNS}
    assert found.summary in html.parse(tmp_path / "out/report.html").getroot().text_content()

    searches = len(tuned.searched)
    assert tune(tmp_path / "suite.yaml", out=tmp_path / "out").gain == found.gain
    assert len(tuned.searched) == searches
    assert tune(tmp_path / "out", out=tmp_path / "again").summary == found.summary


def test_luck_on_the_tuning_runs_is_no_gain(tuned):
    luck = {"sample_2": 30, "sample_4": -10, "sample_6": 25} | dict.fromkeys(TUNING_RUNS, 150)
    found = tuned(lambda networks, run: (200 + luck[run] * (networks == 4), 0), [4])
    assert not found.confirmed and found.gain[0] == 15 and found.recipe == api.Recipe.load("diann")
    assert found.summary.startswith("No gain is confirmed.")


def test_a_deeper_trial_whose_q_values_lie_does_not_win(tuned):
    found = tuned(lambda networks, run: (400, 40) if networks == 4 else (200, 0), [4])
    assert not found.confirmed and found.recipe.classification.networks == 12
    assert "invalid" in found.trials["objection"][1] and "no trial beat" in found.summary


def test_a_winner_whose_q_values_lie_on_the_held_out_runs_is_not_taken(tuned):
    def reach(networks, run):
        return (400, 40 * (run not in TUNING_RUNS)) if networks == 4 else (200, 0)

    found = tuned(reach, [4])
    assert found.gain[1] > 0 and not found.confirmed and "invalid" in found.summary


def test_a_trial_that_fails_is_left_out(tuned):
    found = tuned(lambda networks, run: (200 + 400 // networks, 0))
    assert "ZeroDivisionError" in found.trials["objection"][1] and found.confirmed


def test_the_sampler_nears_a_known_best_and_repeats_no_trial(data, tmp_path):
    options = {TOLERANCE: {"from": "1 ppm", "to": "100 ppm", "log": True}}
    options |= {
        NETWORKS: {"from": 0, "to": 12},
        "peak_detection.min_evidence": {"from": 0, "to": 2},
    }
    space, tried = read_space(read_suite(suite_of(tmp_path, data, options))), []

    def depth_of(values):
        tried.append(values)
        return -abs(np.log(float(values[TOLERANCE].removesuffix(" ppm")) / 15))

    sampling.search(space, depth_of)
    assert len({*map(repr, tried)}) == len(tried) == 30
    assert all(type(values[NETWORKS]) is int for values in tried)
    assert any(values["peak_detection.min_evidence"] % 1 for values in tried)
    errors = [-depth_of(values) for values in tried[:30]]
    assert min(errors) < 0.2 and np.median(errors[15:]) < np.median(errors[:10])


@pytest.mark.parametrize("count", range(4, 9))
def test_no_seed_or_file_is_on_both_sides(count, data, tmp_path):
    copy = tmp_path / "copy.mzML"
    copy.write_bytes(Path(data["runs"][0]).read_bytes())
    datasets = {name: {"simulate": {"minutes": name}, "seeds": count - 2} for name in (1, 2)}
    datasets["real"] = data | {"runs": [*data["runs"][:2], str(copy)]}
    suite = read_suite(write_suite(tmp_path, datasets, {"m": {"recipe": "diann"}}))
    parts = split([*suite.datasets.values()], Hashes(), suite.entry)
    assert len({*parts.tuning, *parts.held_out}) == len(parts.tuning + parts.held_out) == count
    assert len(parts.held_out) == max(count // 2, 3)


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({}, {}, "names no options"),
        ({NETWORKS: 4}, {}, "needs the values to try"),
        ({"classification.network": [4]}, {}, "Did you mean 'networks'"),
        ({NETWORKS: {"from": -3, "to": 4}}, {}, "cannot be -3"),
        ({TOLERANCE: {"from": "1 Da", "to": "9 ppm"}}, {}, "rising numbers of one unit"),
        ({NETWORKS: {"from": 0, "to": 4, "log": True}}, {}, "must start above 0"),
        ({"classification": ["diann", "pyprophet"], NETWORKS: [4]}, {}, "no option 'networks'"),
        ({NETWORKS: [4]}, {"set": {"classification": {"networks": 2}}}, "sets .* too"),
        ({NETWORKS: [4]}, {"entrapment": None}, "cannot show an error rate"),
        ({NETWORKS: [4]}, {"runs": 1, "seeds": 9}, "at least 4 real runs .* here are 1"),
    ],
)
def test_a_wrong_tuning_is_refused_with_its_line(options, changes, message, data, tmp_path):
    changed = {key: value for key, value in (data | changes).items() if value is not None}
    changed["runs"] = data["runs"][: changes.get("runs")]
    with pytest.raises(api.InputError, match=rf"suite\.yaml, line \d+: .*{message}"):
        tune(suite_of(tmp_path, changed, options), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_command_repairs_a_real_search(tmp_path, capsys):
    methods = {"bad": {"recipe": "diann", "set": {NETWORKS: 0, TOLERANCE: "1 ppm"}}}
    datasets = {"small": {"simulate": SMALL, "seeds": 4}}
    suite = write_suite(tmp_path, datasets, methods, tune={"options": {TOLERANCE: ["15 ppm"]}})
    with pytest.raises(SystemExit) as ended:
        main(["tune", str(suite), "--out", str(tmp_path / "out"), "--threads", "1"])
    assert ended.value.code == 0 and capsys.readouterr().out.startswith("A gain is confirmed.")
    assert api.Recipe.load(tmp_path / "out/recipe.yaml").calibration.ms2_tolerance.value == 15
