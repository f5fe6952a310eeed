from pathlib import Path

import pytest
import typer

import diarena
from diarena import PluginError, registry
from diarena.cli.plugins import check as check_command
from diarena.recipe.recipe import CHOICES, Recipe
from diarena.testing import check_implementation, check_plugin, checks, examples
from testing import broken, broken_hooks

BUILT_IN = [
    (stage, name) for stage in CHOICES for name in registry.built_in(stage) if name != "stored"
]
CASES = [*broken.CASES, *broken_hooks.CASES]
FIRST_RELEASE = Path(__file__).parents[1] / "stored" / "v1" / "plugins"


@pytest.mark.parametrize(("stage", "name"), BUILT_IN)
def test_every_built_in_keeps_its_contract(stage, name):
    check_implementation(stage, name)


@pytest.mark.parametrize(
    "stage", ["extraction", "peak_detection", "scoring", "classification", "fdr", "quantification"]
)
def test_what_the_first_release_scaffolded_passes_unchanged(stage):
    ((name,),) = diarena.use_plugin(FIRST_RELEASE / f"{stage}.py").values()
    check_implementation(stage, name)


@pytest.mark.parametrize(
    ("stage", "check", "advice", "kind"), CASES, ids=lambda value: str(value)[:24]
)
def test_a_broken_stage_fails_its_check_and_is_told_what_to_change(stage, check, advice, kind):
    with checks._subject(stage, Recipe.load("diann", {stage: kind})) as subject:
        fault = checks._fault(stage, subject, dict(checks._checks(subject))[check])
    assert advice in str(fault)


def test_every_check_has_a_broken_stage_that_fails_it():
    recipe = Recipe.load("diann")
    titles = {t for s in CHOICES for t, _ in checks._checks(checks._SUBJECTS[s](recipe))}
    assert titles == {check for _, check, _, _ in CASES}
    assert set(CHOICES) == {stage for stage, _, _, _ in CASES}


def test_the_command_names_the_failure_and_exits_with_1(capsys):
    diarena.use_plugin(broken_hooks.ByTotal)
    with pytest.raises(typer.Exit) as stop:
        check_command("by_total")
    assert stop.value.exit_code == 1
    assert "FAIL  entrapment: decoys change" in capsys.readouterr().out


def test_all_checks_passed_is_said_only_if_nothing_was_skipped(capsys):
    check_command("global")
    assert capsys.readouterr().out.endswith("All checks passed.\n")
    check_command("consensus")
    printed = capsys.readouterr().out
    assert "Skipped recipes 'consensus': there are no checks" in printed
    assert "All checks passed" not in printed


def test_a_required_option_is_asked_for_and_taken(tmp_path):
    with pytest.raises(diarena.InputError, match=r"--set calibration\.path=VALUE"):
        check_plugin("stored")
    (path := tmp_path / "mine.json").write_text(examples.CALIBRATION.model_dump_json())
    assert check_plugin("stored", overrides=[f"calibration.path={path}"])["passed"].all()


def test_an_option_reaches_the_implementation():
    ((name,),) = diarena.use_plugin(FIRST_RELEASE / "fdr.py").values()
    table = check_plugin(name, overrides={"fdr.extra_decoys": -5}).set_index("check")
    assert not table["passed"].all()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("fdr.n=2", "one of these stages: protein_quantities"),
        ("protein_quantities.m=2", "no option"),
    ],
)
def test_a_wrong_option_is_refused(setting, message):
    with pytest.raises(diarena.InputError, match=message):
        check_plugin("top", overrides=[setting])


def test_from_pytest_the_first_failure_is_raised_with_stage_name_and_check():
    with pytest.raises(PluginError, match=r"scoring 'undeclared' .*declare.*\(check: shapes"):
        check_implementation("scoring", broken.Undeclared)


def test_a_plugin_is_checked_at_every_stage_that_it_offers_and_timed():
    table = check_plugin("pyprophet")
    times = table[table["check"] == "time"]
    assert list(times["stage"]) == ["classification", "fdr"]
    assert times["note"].str.contains(r"\d ms for 'diann'").all()


@pytest.mark.parametrize(
    ("name", "stage", "message"),
    [
        ("dian", None, "Did you mean"),
        ("diann", "scorer", "no checks for 'scorer'"),
        ("global", "fdr", "installed for normalisation"),
        ("run-formats", None, "no checks for run_readers"),
    ],
)
def test_a_wrong_name_gets_a_suggestion(name, stage, message):
    with pytest.raises(diarena.InputError, match=message):
        check_plugin(name, stage=stage)
