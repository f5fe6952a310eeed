"""The harness on real searches of simulated runs."""

from dataclasses import replace

import numpy as np
import pytest

import diarena
from benchmarks.harness import SMALL, values, write_suite
from diarena import api, registry
from diarena.cli.main import main
from diarena_benchmarks import benchmark
from diarena_benchmarks.simulation import Design, simulate

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_figures")]
LINEAR = {"classification.networks": 0}
DECOYS = {
    "mutation": {"decoys.method": "mutation"},
    "pseudo-reverse": {"decoys.method": "pseudo-reverse"},
    "shuffle": {"decoys": "diana"},
    "several": {"decoys": "hybrid"},
    "rearranged": {"decoys": "rearranged", "decoys.per_target": 2, "fdr": "hybrid"},
}


def run(folder, methods, seeds=1, **options):
    methods = {name: {"recipe": "diann", **method} for name, method in methods.items()}
    suite = write_suite(folder, {"small": {"simulate": SMALL, "seeds": seeds}}, methods)
    return benchmark(suite, out=folder / "out", threads=1, **options)


def test_over_ten_seeds_the_true_fdp_lies_between_the_bounds(tmp_path):
    claims = run(tmp_path, {"diann": {"set": LINEAR}}, seeds=10).tables["claims"]
    mean = claims[claims["claimed"] >= 0.01].mean(numeric_only=True)  # one level is too noisy
    assert 0 < mean["fdp_lower"] < mean["fdp_true"] < mean["fdp_combined"]


@pytest.fixture(scope="module")
def by_decoys(tmp_path_factory):
    methods = {name: {"set": options} for name, options in DECOYS.items()}
    return run(tmp_path_factory.mktemp("decoys"), methods, seeds=2)


@pytest.mark.parametrize("name", DECOYS)
def test_each_decoy_method_keeps_its_claim_against_the_truth(by_decoys, name):
    found, claims = values(by_decoys, name), by_decoys.tables["claims"]
    assert found["right"] > 500 and found["verdict"] != "invalid"
    for row in claims[
        (claims["method"] == name) & claims["claimed"].isin([0.01, 0.05])
    ].itertuples():
        allowed = row.claimed * row.calls
        assert row.fdp_true * row.calls <= allowed + 3 * np.sqrt(2 * allowed)


def test_every_built_in_decoy_method_is_tested():
    tested = {api.Recipe.load("diann", options).names["decoys"][0] for options in DECOYS.values()}
    assert tested == api.implementations("decoys").keys()


def test_differences_are_paired_by_seed(by_decoys):
    rows = by_decoys.differences.set_index(["method", "baseline", "metric"])
    row = rows.loc["shuffle", "mutation", "precursors"]
    total = values(by_decoys, "shuffle")["precursors"] - values(by_decoys, "mutation")["precursors"]
    assert (row["samples"], row["difference"]) == (2, total / 2)


@pytest.fixture(scope="module")
def cheats(tmp_path_factory):
    counting, mutation = (api.implementations(stage)["diann"] for stage in ("fdr", "decoys"))
    seen = []

    class Tenth(counting):
        def estimate(self, *args, **options):
            rates = super().estimate(*args, **options)
            return replace(rates, q_value=rates.q_value / 10)

    class Easy(mutation):
        def generate(self, targets, seed):
            seen.append(targets.precursors)
            decoys, rows = super().generate(targets, seed)
            # Only three fragments stay where a spectrum can match them.
            rank = np.arange(len(decoys.owner)) - decoys.offsets[decoys.owner]
            mz = np.where(rank < 3, decoys.fragments.mz, decoys.fragments.mz + 3000)
            return replace(decoys, fragments=replace(decoys.fragments, mz=mz)), rows

    class Plugin:
        @api.hookimpl
        def diarena_fdr(self):
            return {"tenth": Tenth}

        @api.hookimpl
        def diarena_decoys(self):
            return {"easy": Easy}

    methods = {
        "q": {"set": LINEAR, "grid": {"fdr": ["diann", "tenth"]}, "calibration": "fixed"},
        "easy": {"set": LINEAR | {"decoys": "easy"}},
    }
    with registry.registered(Plugin()):
        return run(tmp_path_factory.mktemp("cheats"), methods), seen


def test_cheats_are_invalid_and_rank_last(cheats):
    ranking = cheats[0].ranking("small")
    assert ranking.index[0] == "q/fdr=diann"
    assert (ranking["verdict"] == "invalid").tolist() == [False, True, True]
    assert ranking["precursors"].iloc[0] < ranking["precursors"].iloc[1:].min()


def test_only_a_grids_winner_that_is_not_its_baseline_gets_a_warning(cheats, tmp_path):
    assert not any("best of" in note for trial in cheats[0].trials for note in trial.notes)
    grid = {"calibration.ms2_tolerance": ["0.5 ppm", "15 ppm"]}
    worse, better = run(tmp_path, {"g": {"set": LINEAR, "grid": grid}}).trials
    assert not worse.notes and "best of 2 settings on the data that chose it" in better.notes[0]


def test_no_stage_sees_a_species(cheats):
    (precursors,) = cheats[1]
    text = precursors.to_csv()
    assert len(precursors) == 1400 and "MAIZE" not in text and "HUMAN" not in text


def test_a_fixed_calibration_is_that_of_the_baseline(cheats):
    base, held = (api.Result(trial.cells[0] / "result") for trial in cheats[0].trials[:2])
    assert held.provenance["runs"].keys() == {"sample_1"}
    assert "use: stored" in (held.folder / "recipe.yaml").read_text()
    assert held.run("sample_1").peaks["score"] == base.run("sample_1").peaks["score"]


def test_a_timed_cell_equals_a_plain_search_and_is_kept(tmp_path):
    made = simulate(Design(**SMALL), tmp_path)
    data = {"runs": ["sample_1.mzML"], "library": "library.tsv", "entrapment": "_MAIZE"}
    methods = {"diann": {"recipe": "diann", "set": LINEAR}}
    suite = write_suite(tmp_path, {"files": data}, methods, timed=True)
    first, again = (
        values(benchmark(suite, out=tmp_path / "out", threads=1), "diann") for _ in "12"
    )
    report = diarena.search(
        made.runs, library=made.library, recipe="diann", overrides=LINEAR, out=tmp_path / "plain"
    ).report
    is_maize = report["Protein.Ids"].str.contains("_MAIZE")
    assert (first["precursors"], first["entrapments"]) == ((~is_maize).sum(), is_maize.sum())
    assert first["seconds"] > first["seconds_scoring"] > 0 and first["peak_memory_mb"] > 0
    assert again == first


def test_the_demo_prints_what_it_found_beside_the_truth(tmp_path, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["demo", "--out", str(tmp_path), "--threads", "1"])
    calls = len(api.Result(tmp_path).report)
    assert ended.value.code == 0 and calls > 1000
    assert f"Of {calls:,} calls" in capsys.readouterr().out


def test_seeds_on_real_data_are_seeds_of_the_search(tmp_path):
    simulate(Design(**SMALL), tmp_path)
    data = {"runs": ["sample_1.mzML"], "library": "library.tsv", "seeds": [0, 4]}
    methods = {"diann": {"recipe": "diann", "set": LINEAR | {"search.seed": 1}}}
    result = benchmark(write_suite(tmp_path, {"files": data}, methods), out=tmp_path / "out")
    recipes = [api.Recipe.load(cell / "result/recipe.yaml") for cell in result.trials[0].cells]
    assert [recipe.seed for recipe in recipes] == [1, 5]
    assert {*result.tables["samples"]["sample"]} == {"seed 0", "seed 4"}
