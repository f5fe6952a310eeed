import os
import subprocess
import sys

import pytest

import diarena
from diarena import InputError, api

IDEA = """
from diarena.api import Score, Scorer, kernel

@kernel
def scaled(values):
    return values * {factor}

class PeakWidth(Scorer):
    columns = (Score("width"),)

    def score(self, batch, peaks):
        return scaled(peaks.stop - peaks.start)[:, None]
"""
WITH_IDEA = ["scoring=hybrid,peak_width"]


@pytest.fixture
def idea(tmp_path):
    (tmp_path / "idea.py").write_text(IDEA.format(factor=1))
    return tmp_path / "idea.py"


def searched(made, out, overrides, column="score.peak_width.width"):
    result = diarena.search(made.runs, library=made.library, out=out, overrides=overrides)
    return result.run(result.runs[0]).peaks[column].to_numpy()


def diarena_program(*arguments, cwd=None):
    command = [sys.executable, "-m", "diarena", *map(str, arguments)]
    environment = os.environ | {"DIARENA_PLUGINS": ""}
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def test_a_file_is_resumed_until_it_is_edited(idea, simulated, tmp_path, caplog):
    assert diarena.use_plugin(idea) == {"scoring": ["peak_width"]}
    first = searched(simulated(), tmp_path / "out", WITH_IDEA)
    searched(simulated(), tmp_path / "out", WITH_IDEA)
    assert caplog.text.count("still holds") == 1
    idea.write_text(IDEA.format(factor=2))
    diarena.use_plugin(idea)
    assert searched(simulated(), tmp_path / "out", WITH_IDEA).mean() == pytest.approx(
        2 * first.mean(), rel=0.05
    )


def test_a_notebooks_object_is_never_resumed(simulated, tmp_path):
    notebook = {"__name__": "__main__"}
    exec(IDEA.format(factor=1), notebook)
    overrides = {"scoring": ["hybrid", notebook["PeakWidth"]()]}
    assert searched(simulated(), tmp_path, overrides).min() > 0
    notebook["scaled"] = lambda values: 0 * values
    assert searched(simulated(), tmp_path, overrides).max() == 0


@pytest.mark.slow
def test_the_flag_reaches_workers_and_no_data_file_loads_code(idea, simulated, tmp_path):
    pytest.importorskip("distributed", reason="the extra 'cluster' is not installed")
    made = simulated()
    search = ["search", *made.runs, "--library", made.library, "--out", "out"]
    more = ["--plugin", "idea.py", "--set", *WITH_IDEA, "--cluster", "local:1"]
    assert diarena_program(*search, *more, cwd=tmp_path).returncode == 0
    assert len(diarena.Result(tmp_path / "out").report) > 300

    idea.write_text("open('ran', 'w')")
    (tmp_path / "sly.yaml").write_text("extends: diann\nscoring: idea.py\n")
    for recipe in ("out/recipe.yaml", "sly.yaml"):
        done = diarena_program(*search, "--recipe", recipe, cwd=tmp_path)
        assert (done.returncode, "--plugin FILE.py" in done.stderr) == (2, True)
    assert not (tmp_path / "ran").exists()


@pytest.mark.slow
def test_a_timed_benchmark_sees_the_file(idea, tmp_path):
    (tmp_path / "suite.yaml").write_text(
        "datasets: {s: {simulate: {precursors: 500, minutes: 1, windows: 2}}}\n"
        "methods: {mine: {recipe: hybrid, set: {scoring: [hybrid, peak_width]}}}\n"
    )
    done = diarena_program(
        "--plugin=idea.py", "benchmark", "suite.yaml", "--out", "b", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr


def test_a_file_with_hooks_chooses_its_own_names(idea):
    hook = "from diarena.api import hookimpl\n@hookimpl\ndef diarena_scoring():\n"
    idea.write_text(f"{idea.read_text()}{hook}    return {{'own': PeakWidth}}\n")
    assert diarena.use_plugin(idea) == {"scoring": ["own"]}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "no such Python file"),
        ("", "offers nothing"),
        ("\n\n1 / 0", "line 3.*ZeroDivisionError"),
        ("x = 1\ndef (", "line 2.*SyntaxError"),
        ("\0", "failed to import"),
        (IDEA.format(factor=1).replace("PeakWidth", "Diann"), "reuses a name"),
        (IDEA.format(factor=1).replace("def score", "def scores"), "lacks score"),
        (IDEA.format(factor=1) + "DIARENA_API = 7", "API version 7"),
    ],
)
def test_a_bad_file_gets_one_message_and_changes_nothing(tmp_path, source, message):
    before = api.implementations("scoring")
    if source is not None:
        (tmp_path / "bad.py").write_text(source)
    with pytest.raises(InputError, match=f"bad.py.*{message}"):
        diarena.use_plugin(tmp_path / "bad.py")
    assert api.implementations("scoring") == before


def test_an_object_must_fit_its_stage_and_take_no_built_in_name():
    class Hybrid(api.implementations("scoring")["diann"]): ...

    with pytest.raises(InputError, match="no subclass of FdrEstimator"):
        diarena.Recipe.load(None, {"fdr": Hybrid})
    with pytest.raises(InputError, match="Rename the class"):
        diarena.Recipe.load(None, {"scoring": Hybrid()})
