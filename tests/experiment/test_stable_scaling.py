"""Runs with known loads and known changes, and 15% noise."""

import numpy as np
import pytest

from diarena.log import collected_warnings
from diarena.recipe.recipe import Recipe
from diarena.stages.normalisation import RunQuantities

SIZE = 4000
EACH = np.arange(SIZE)
RT = np.random.default_rng(0).uniform(0, 60, SIZE)
AMOUNT = np.random.default_rng(1).lognormal(10, 1.5, SIZE)


def measured(*distortions, limit=0.0, noise=0.15):
    """One run for each distortion, with the precursors that exceed `limit`."""
    rng, runs = np.random.default_rng(2), []
    for distortion in distortions:
        quantity = AMOUNT * distortion * rng.lognormal(0, noise, SIZE)
        run = RunQuantities(EACH, quantity, RT, np.zeros(SIZE), np.full(SIZE, np.nan))
        runs.append(run.take(quantity > limit))
    return runs


def normalised(runs):
    """[runs, precursors]: log2 of the normalised over the plain amount; and the warnings."""
    logs = np.full((len(runs), SIZE), np.nan)
    with collected_warnings() as warnings:
        factors = list(Recipe.load().normalisation.factors(runs))
    for row, run, factor in zip(logs, runs, factors, strict=True):
        row[run.precursor] = np.log2(run.quantity * factor / AMOUNT[run.precursor])
    return logs, warnings


@pytest.mark.parametrize("fold", [2, 16, 1 / 16])
@pytest.mark.parametrize("percent", [0, 27, 40])
def test_the_background_stays_level_while_a_minority_changes(percent, fold):
    bound = percent > EACH % 100
    bait = np.where(bound, fold, 1)
    logs, warnings = normalised(measured(1.0, 0.7, 1.3 * bait, bait, limit=3000))
    np.testing.assert_allclose(np.nanmedian((logs - logs[0])[:, ~bound], axis=1), 0, atol=0.05)
    assert not warnings


def test_a_drift_along_the_gradient_is_removed_beside_a_change():
    bound = EACH % 5 < 2
    logs, _ = normalised(measured(1.0, np.where(bound, 8, 1) * 2 ** (RT / 60)))
    for start in range(0, 60, 10):
        rows = ~bound & (start // 10 == RT // 10)
        assert abs(np.median((logs[1] - logs[0])[rows])) < 0.08


def test_a_minority_does_not_win_by_its_precision():
    bound = EACH % 5 < 2
    runs = measured(1.0, np.where(bound, 16, 1), noise=np.where(bound, 0.02, 0.15))
    logs, _ = normalised(runs)
    assert abs(np.median((logs[1] - logs[0])[~bound])) < 0.05


def test_more_runs_than_references_are_levelled_at_their_mean_load_in_any_order():
    loads = np.geomspace(0.2, 5, 12)
    runs = measured(*loads, limit=3000)
    logs, warnings = normalised(runs)
    strong = AMOUNT > 30_000
    np.testing.assert_allclose(np.nanmedian(logs[:, strong], 1), np.log2(loads.mean()), atol=0.05)
    np.testing.assert_allclose(normalised(runs[::-1])[0][::-1], logs, atol=1e-6)
    assert not warnings


@pytest.mark.parametrize(
    "change", [4.0 ** (EACH % 3), np.where(EACH % 5 < 3, 16, 1)], ids=["thirds", "most enriched"]
)
def test_without_a_stable_majority_there_is_a_warning(change):
    assert "No clear majority" in normalised(measured(1.0, change))[1][0]


@pytest.mark.parametrize("before", [0, 0.05], ids=["tailing", "both ways"])
def test_fractions_are_not_scaled_by_what_spills_between_them(before):
    home = EACH % 8
    shares = [
        np.select([home == n, home == n - 1, home == n + 1], [1, 0.05, before]) for n in range(8)
    ]
    runs = measured(*shares, *(2 * share for share in shares), limit=5000)
    logs, warnings = normalised(runs)
    own = [np.nanmedian(row[(home == n % 8) & (AMOUNT > 10_000)]) for n, row in enumerate(logs)]
    np.testing.assert_allclose(own, np.log2(1.5), atol=0.08)
    assert len(warnings) == 1
    assert "16 of 16 runs look like fractions" in warnings[0]


def test_sparse_replicates_are_not_taken_for_fractions():
    rng = np.random.default_rng(3)
    strong = np.quantile(AMOUNT, 0.96) < AMOUNT
    found = [strong | (rng.random(SIZE) < 0.2) for _ in range(2)]
    assert (found[0] & found[1]).sum() < found[0].sum() / 2
    logs, warnings = normalised(measured(found[0], 3 * found[1]))
    assert abs(np.nanmedian(logs[1] - logs[0])) < 0.05
    assert not warnings


def test_a_blank_with_a_few_false_calls_is_left_alone():
    real = EACH >= 5
    logs, warnings = normalised(measured(real, 2 * real, ~real, noise=0))
    np.testing.assert_allclose(np.nanmean(logs, axis=1), np.log2([1.5, 1.5, 1]), atol=1e-9)
    assert "1 of 3 runs share too few" in warnings[0]
