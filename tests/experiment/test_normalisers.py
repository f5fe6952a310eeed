import numpy as np
import pytest

from diarena.log import collected_warnings
from diarena.recipe.recipe import Recipe
from diarena.stages.normalisation import RunQuantities

SIZE = 4000
RT = np.random.default_rng(0).uniform(0, 60, SIZE)
AMOUNT = np.random.default_rng(1).lognormal(10, 1.5, SIZE)


def run_with(distortion, rows=slice(None), rt=RT):
    nothing = np.full(SIZE, np.nan)
    return RunQuantities(np.arange(SIZE), AMOUNT * distortion, rt, np.zeros(SIZE), nothing).take(
        rows
    )


def normalised(name, runs):
    factors = Recipe.load(None, [f"normalisation={name}"]).normalisation.factors(runs)
    return [run.quantity * factor for run, factor in zip(runs, factors, strict=True)]


@pytest.mark.parametrize(
    ("distortion", "removed_by"),
    [
        (3.0, {"global", "rt", "signal"}),
        (2 ** (RT / 60), {"rt", "signal"}),
        (AMOUNT**0.1, {"signal"}),
    ],
)
@pytest.mark.parametrize("name", ["none", "global", "rt", "signal"])
def test_each_normaliser_removes_its_kind_of_distortion(name, distortion, removed_by):
    one, other = normalised(name, [run_with(1.0), run_with(distortion)])
    assert (np.median(abs(np.log2(other / one))) < 0.02) == (name in removed_by)


def test_precursors_that_change_do_not_move_the_others():
    change = np.where(np.arange(SIZE) % 5, 1, 4)
    one, other = normalised("rt", [run_with(1.0), run_with(2.0 * change)])
    np.testing.assert_allclose(other / one, change, rtol=0.01)


def test_a_sparse_run_is_not_scaled_up_for_what_it_lacks():
    few = np.arange(0, SIZE, 40)
    runs = [run_with(1.0), run_with(1.0), run_with(1.0, few), run_with(1.0, few[:0])]
    full, _, sparse, empty = normalised("global", runs)
    np.testing.assert_allclose(sparse, full[few])
    assert not len(empty)


def test_without_retention_times_the_global_factor_is_left():
    unknown = np.full(SIZE, np.nan)
    one, other = normalised("rt", [run_with(1.0, rt=unknown), run_with(3.0, rt=unknown)])
    np.testing.assert_allclose(one, other)


def test_fractions_that_share_nothing_stay_as_they_are():
    runs = [run_with(1.0, slice(100)), run_with(5.0, slice(100, None))]
    with collected_warnings() as warnings:
        after = normalised("rt", runs)
    np.testing.assert_allclose(after[1], runs[1].quantity)
    assert "not normalised" in warnings[0]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (run_with(np.where(np.arange(SIZE) % 5 < 2, 16, 1), slice(2200)), "normalisation=stable"),
        (run_with(np.where(np.arange(SIZE) < 2200, 0.05, 1), slice(2000, None)), "like fractions"),
        (run_with(3.0), None),
    ],
)
def test_scaling_by_sums_warns_where_it_misleads(other, message):
    first = run_with(1.0, slice(2200))
    with collected_warnings() as warnings:
        normalised("rt", [first, other])
    assert [message in warning for warning in warnings] == [True] * bool(message)
