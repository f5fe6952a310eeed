"""The real OpenSWATH in a benchmark, and ProteoBench's code on what we write for it."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.harness import values, write_suite
from benchmarks.mixture import ASTRAL, mixture_suite
from diarena_benchmarks import benchmark
from newcomer import Newcomer

# Its module classes would download earlier results, so their steps are called one by one.
PROTEOBENCH = """
import json
from proteobench.datapoint.quant_datapoint import QuantDatapointHYE
from proteobench.io.parsing.parse_ion import load_input_file
from proteobench.io.parsing.parse_settings import ParseSettingsBuilder
from proteobench.modules.constants import MODULE_SETTINGS_DIRS
from proteobench.score.quantscoresHYE import QuantScoresHYE

module = "quant_lfq_DIA_ion_Astral"
parser = ParseSettingsBuilder(MODULE_SETTINGS_DIRS[module], module).build_parser("Custom")
table = load_input_file("out/proteobench/mixture/theirs.tsv", "Custom")
scores = QuantScoresHYE("precursor ion", parser.species_expected_ratio(), parser.species_dict())
ratios = scores.generate_intermediate(*parser.convert_to_standard_format(table))
ratios.to_csv("ratios.tsv", sep="\\t")
json.dump(QuantDatapointHYE.get_metrics(ratios, 3)[3], open("metrics.json", "w"), default=float)
"""


def test_openswath_finds_what_is_there_in_two_runs(tmp_path):
    assert shutil.which("OpenSwathWorkflow"), "Install OpenMS: apt-get install topp"
    design = {"precursors": 350, "entrapment": 0.5, "minutes": 3, "windows": 4, "fwhm_s": 6}
    design |= {"lifelike": True, "signal": 1000, "noise": 50, "replicates": 2}
    settings = {
        "pyprophet": str(Path(sys.prefix, "neighbours/bin/pyprophet")),
        "anchors": 150,
        "workflow": {"rt_extraction_window": 40},
    }
    methods = {"theirs": {"program": "openswath", "set": settings}}
    suite = write_suite(tmp_path, {"simulated": {"simulate": design}}, methods)
    result = benchmark(suite, out=tmp_path / "out", threads=1)
    assert not result.failed, result.trials[0].log
    found, outcome = values(result, "theirs"), result.trials[0].outcome
    assert found["right"] > 0.75 * outcome.runs["Present"].sum()
    assert found["fdp_true"] < 0.1
    assert outcome.calls["Run"].unique().tolist() == ["sample_1", "sample_2"]
    assert outcome.q_limit == 1
    assert outcome.calls["Entrapment"].any()
    assert "PyProphet 3." in (tmp_path / "out/repeat/versions.txt").read_text()


def test_proteobench_reads_our_submission_and_finds_our_ratio_errors(tmp_path):
    suite, _ = mixture_suite(tmp_path, ASTRAL, count=40)
    result = benchmark(suite, out=tmp_path / "out")
    (tmp_path / ".venv").symlink_to(Path(sys.prefix, "proteobench"))
    user = Newcomer(tmp_path)
    user.run(PROTEOBENCH, shell=("python", "-c"))

    def by_sequence(errors: pd.Series, names: pd.Series) -> dict[str, float]:
        plain = names.str.replace(r"\(.*?\)|\[.*?\]-?|[/|].*|\d", "", regex=True)
        return dict(zip(plain, errors, strict=True))

    theirs, ours = user.table("ratios.tsv"), result.tables["precursor_ratios"]
    assert len(ours) == 121
    assert by_sequence(theirs["epsilon"], theirs["precursor ion"]) == pytest.approx(
        by_sequence(ours["epsilon"], ours["item"]), abs=1e-5
    )
    metrics, found = json.loads((tmp_path / "metrics.json").read_text()), values(result, "theirs")
    for own, name in {
        "ratios": "nr_feature",
        "median_abs_epsilon": "median_abs_epsilon_global",
        "mean_abs_epsilon": "mean_abs_epsilon_global",
        "median_abs_epsilon_YEAST": "median_abs_epsilon_YEAST",
    }.items():
        assert found[f"precursor_{own}"] == pytest.approx(metrics[name], abs=1e-5)
