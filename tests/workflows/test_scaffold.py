import importlib
import tomllib

import pytest

import diarena
from diarena import InputError, registry
from diarena.recipe.recipe import CHOICES
from diarena.testing import check_plugin
from diarena_benchmarks.suite.reading import read_suite

STAGES = ["extraction", "peak_detection", "scoring", "classification", "fdr", "quantification"]
NAMES = ["top_hat", "my-peaks", "scorer", "Lda2", "no", "none"]  # with traps for Python and YAML


@pytest.mark.parametrize("stage", CHOICES)
def test_a_new_plugin_passes_every_check(stage, tmp_path, monkeypatch):
    """`make acceptance` installs six with pip, and runs their tests and suites too."""
    name = dict(zip(STAGES, NAMES, strict=True)).get(stage, f"my_{stage}")
    source = diarena.new_plugin(name, stage=stage, within=tmp_path)
    project = tomllib.loads((tmp_path / name / "pyproject.toml").read_text())["project"]
    assert project["name"] == name
    monkeypatch.syspath_prepend(source.parents[1])
    with registry.registered(importlib.import_module(project["entry-points"]["diarena"][name])):
        table = check_plugin(name, stage=stage)
        methods = read_suite(tmp_path / name / "suite.yaml").methods
    assert table["passed"].all(), table.to_string()
    assert methods[name].recipe.names[stage] == (name,)
    baseline, mine = next(iter(methods.values())).recipe, methods[name].recipe
    assert [key for key in CHOICES if baseline.names[key] != mine.names[key]] == [stage]
    assert baseline.search == mine.search
    assert bool(mine.engines) == (stage == "combiner")


@pytest.mark.parametrize(
    ("name", "stage", "message"),
    [
        ("a b", "scoring", "cannot name"),
        ("../up", "scoring", "cannot name"),
        ("class", "scoring", "cannot name"),
        ("numpy", "scoring", "has a package"),
        ("json", "scoring", "has a package"),
        ("diann", "scoring", "plugin is named"),
        ("taken", "scoring", "exists already"),
        ("fine", "scorring", "Did you mean 'scoring'"),
    ],
)
def test_a_wrong_call_writes_nothing(tmp_path, name, stage, message):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "mine.txt").write_text("mine")
    with pytest.raises(InputError, match=message):
        diarena.new_plugin(name, stage=stage, within=tmp_path)
    assert [path.name for path in tmp_path.rglob("*")] == ["taken", "mine.txt"]
