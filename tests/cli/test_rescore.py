import json

import typer
from typer.testing import CliRunner

from diarena.cli.rescore import rescore


def test_the_options_reach_the_stages(tmp_path):
    rows = [f"t{i},0,{i + 500 * (i > 9)}\nd{i},1,{i}\n" for i in range(200)]
    (tmp_path / "peaks.csv").write_text("group_id,decoy,main_score\n" + "".join(rows))
    app = typer.Typer()
    app.command()(rescore)
    options = [
        "--set",
        "classification.learner=logistic",
        "--set",
        "fdr.pi0_lambda=0",
        "--seed",
        "4",
    ]
    arguments = [str(tmp_path / "peaks.csv"), "--out", str(tmp_path / "out"), *options]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert "190 of 200 target groups" in result.output
    record = json.loads((tmp_path / "out" / "rescore.json").read_text())
    assert record["classification"]["learner"] == "logistic"
    assert (record["fdr"]["pi0_lambda"], record["seed"]) == (0, 4)
