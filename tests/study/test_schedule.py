"""Which passes a recipe and a number of runs come to."""

from pathlib import Path

import pytest

from diarena import InputError, Recipe
from diarena.study.schedule import schedule_of

RELEASED = Path(__file__).parents[1] / "stored/v1/result/recipe.yaml"


def steps(recipe, overrides, runs):
    schedule = schedule_of(Recipe.load(recipe, overrides), runs, has_library=True)
    return [step[0] for step in (*schedule.libraries, schedule.transfer) if step]


@pytest.mark.parametrize(
    ("recipe", "overrides", "runs", "expected"),
    [
        ("hybrid", [], 2, []),
        ("hybrid", [], 3, ["transfer"]),
        ("hybrid", ["search.second_pass=false"], 3, []),
        ("hybrid", ["search.second_pass=true"], 2, ["transfer"]),
        ("hybrid", ["search.rt_profiling=true"], 3, ["rt_profiling", "transfer"]),
        ("hybrid", ["refinement=second_pass"], 1, ["second_pass"]),
        ("hybrid", ["refinement=second_pass", "search.second_pass=null"], 3, []),
        ("hybrid", ["engines=hybrid,diann"], 3, []),
        ("diann", [], 3, []),
        (RELEASED, [], 3, []),
        (RELEASED, ["search.second_pass=true"], 3, ["second_pass"]),
    ],
)
def test_only_a_transfer_runs_unasked(recipe, overrides, runs, expected, caplog):
    assert steps(recipe, overrides, runs) == expected
    assert "needs the peaks of one engine" not in caplog.text


def test_a_saved_recipe_still_goes_by_the_number_of_runs(tmp_path):
    Recipe.load("hybrid").save(tmp_path / "recipe.yaml")
    assert [steps(tmp_path / "recipe.yaml", [], runs) for runs in (2, 3)] == [[], ["transfer"]]


def test_a_consensus_says_that_it_takes_no_transfer(caplog):
    assert steps("consensus", ["refinement=transfer"], 3) == ["second_pass"]
    assert "'transfer' needs the peaks of one engine" in caplog.text


def test_a_transfer_must_come_last():
    with pytest.raises(InputError, match="name it last"):
        steps("hybrid", ["refinement=transfer,second_pass"], 3)
