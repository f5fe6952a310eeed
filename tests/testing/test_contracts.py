import pytest

import diarena
from diarena import PluginError, registry
from diarena.recipe.recipe import STAGES
from diarena.testing import check_implementation, check_plugin
from testing import broken

BUILT_IN = [
    (stage, name) for stage in STAGES for name in registry.built_in(stage) if name != "stored"
]


@pytest.mark.parametrize(("stage", "name"), BUILT_IN)
def test_every_built_in_keeps_its_contract(stage, name):
    check_implementation(stage, name)


@pytest.mark.parametrize(
    ("stage", "check", "advice", "kind"), broken.CASES, ids=lambda value: str(value)[:24]
)
def test_a_broken_stage_fails_its_check_and_is_told_what_to_change(stage, check, advice, kind):
    ((name,),) = diarena.use_plugin(kind).values()
    table = check_plugin(name).set_index("check")
    assert set(table["stage"]) == {stage}
    assert not table.loc[check, "passed"]
    assert advice in table.loc[check, "note"]


def test_every_check_has_a_broken_stage_that_fails_it():
    checks = {*check_plugin("diann", stage="scoring")["check"]}
    assert checks - {check for _, check, _, _ in broken.CASES} == {"time"}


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
    [("dian", None, "Did you mean"), ("diann", "scorer", "no checks for 'scorer'")],
)
def test_a_wrong_name_gets_a_suggestion(name, stage, message):
    with pytest.raises(diarena.InputError, match=message):
        check_plugin(name, stage=stage)
