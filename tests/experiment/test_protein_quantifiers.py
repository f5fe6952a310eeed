from itertools import combinations

import numpy as np
import pytest

from diarena.experiment.quantities import maxlfq
from diarena.experiment.quantities.top_n import TopN
from diarena.stages.protein_quantities import GroupQuantities


def measured(*tables, q_value=0.001):
    """From one table of runs by precursors for each group."""
    places = [(g, *at) for g, t in enumerate(tables) for at in np.argwhere(~np.isnan(t))]
    group, run, precursor = np.array(places).T
    cell = np.unique(group * 10**6 + run, return_inverse=True)[1]
    quantity = np.concatenate([table[~np.isnan(table)] for table in tables])
    return GroupQuantities(group, run, cell, precursor, quantity, q_value * np.ones(len(run)))


def plain_maxlfq(table):
    """All pairs by dense least squares, with a faint pull to each run's largest quantity."""
    log = np.log(table[~np.isnan(table).all(axis=1)])
    rows, ratios, unit = [], [], np.eye(len(log))
    for one, other in combinations(range(len(log)), 2):
        if not np.isnan(log[one] - log[other]).all():
            rows.append(unit[one] - unit[other])
            ratios.append(np.nanmedian(log[one] - log[other]))
    pull = 1e-4 * np.sqrt(np.maximum(np.abs(np.reshape(rows, (-1, len(log)))).sum(axis=0), 1))
    design = np.vstack([*rows, np.diag(pull)])
    return np.exp(np.linalg.lstsq(design, np.r_[ratios, pull * np.nanmax(log, axis=1)])[0])


def drawn(rng, runs, precursors, missing):
    table = np.exp(rng.normal(size=(runs, 1)) + rng.normal(10, 2, precursors))
    table *= rng.lognormal(0, 0.2, table.shape)
    table.ravel()[1:][rng.random(table.size - 1) < missing] = np.nan
    return table


def test_maxlfq_equals_a_plain_implementation():
    rng = np.random.default_rng(1)
    tables = [drawn(rng, rng.integers(1, 12), rng.integers(1, 40), rng.random()) for _ in range(60)]
    expected = np.concatenate([*map(plain_maxlfq, tables)])
    np.testing.assert_allclose(maxlfq.MaxLfq().quantify(measured(*tables)), expected, rtol=1e-5)


def test_reference_runs_stay_close_to_all_pairs():
    table = drawn(np.random.default_rng(2), 150, 8, 0.3)
    error = np.log2(maxlfq.MaxLfq().quantify(measured(table)) / plain_maxlfq(table))
    assert error.std() < 0.03  # a tenth of the noise of one precursor


def test_reference_runs_lose_no_link():
    level = np.random.default_rng(3).lognormal(size=40)
    table = np.full((40, 41), np.nan)  # each run shares a precursor with the next alone
    for run in range(40):
        table[run, run : run + 2] = level[run] * np.array([run + 1, run + 2])
    ratio = maxlfq.MaxLfq(reference_runs=2).quantify(measured(table)) / level
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-6)


def test_the_pairs_of_maxlfq_grow_only_in_step_with_the_runs():
    log = np.log(drawn(np.random.default_rng(4), 5000, 10, 0.3))
    cells = np.r_[0, np.cumsum((~np.isnan(log)).sum(axis=1))]
    pairs, _ = maxlfq._median_ratios(log, maxlfq._references(log, cells, 50))
    assert 5000 < len(pairs) <= 5000 * (50 + 10)


def test_maxlfq_ignores_doubtful_precursors():
    given = measured(np.array([[1.0, 9], [2, 1], [5, 5]]), q_value=np.array([0, 1, 0, 0, 1, 1]))
    np.testing.assert_allclose(maxlfq.MaxLfq().quantify(given), [1, 2, np.nan])


@pytest.mark.parametrize(("n", "expected"), [(1, [5, 2]), (2, [8, 2]), (9, [9, 2])])
def test_top_n_takes_confident_precursors_or_else_the_best(n, expected):
    q_value = np.array([0.01, 0.001, 0.5, 0.002, 0.3, 0.2, 0.4, 0.5])
    given = measured(np.array([[5.0, 1, 90, 3], [7, 2, 8, 9]]), q_value=q_value)
    assert TopN(n=n).quantify(given).tolist() == expected
