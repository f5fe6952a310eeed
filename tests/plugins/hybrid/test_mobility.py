"""hybrid's use of ion mobility, and its predictor."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from builders import searcher_of
from diarena import api
from diarena.study.decoys import with_new_decoys
from diarena.testing import examples
from diarena_hybrid.evidence import evidence_of
from diarena_hybrid.peak_mobility import best_mobility
from diarena_hybrid.prediction import DeepMobility

LINE = {"charge": 2, "predicted": False, "intercept": 0, "slope": 1.02, "mz_slope": 0}
CALIBRATION = examples.CALIBRATION.replace(
    mobility={"lines": [LINE | {"scatter": 0.012}], "weak": 0.006, "strong": 0.004}
)


def test_a_centroids_odds_are_those_of_its_mass_times_those_of_its_mobility():
    example = examples.sample(60, 20, mobility=True)
    wide = searcher_of(example.library, example.run).batch(np.arange(60), CALIBRATION)
    narrow = wide.at_mobility(example.mobility)
    for batch, centre, prior in (
        (wide, wide.predicted_mobility, 0.012),
        (narrow, example.mobility, 0),
    ):
        found = evidence_of(
            batch, batch.precursors.fragment_mz, batch.first, batch.stop, slice(None)
        )
        at = np.nonzero(found.height)
        variance = 0.004**2 + (0.006**2 - 0.004**2) / found.height[at].clip(1) + prior**2
        error = found.traces.observed_mobility[at] - centre[at[0]]
        density = stats.t.pdf(error, 5, scale=np.sqrt(variance))
        assert len(error) > 100
        assert found.odds[at] == pytest.approx(found.mobility.mass_odds[at] * density, rel=0.005)


def test_the_best_mobility_is_that_of_a_search_over_a_grid():
    rng = np.random.default_rng(0)
    size, true = (12, 6, 9), rng.uniform(0.9, 1.1, 12)
    own = rng.random(size) < 0.5
    mobility = np.where(
        own, rng.normal(true[:, None, None], 0.005, size), rng.uniform(0.8, 1.2, size)
    )
    strength, precision = rng.uniform(0.2, 2, size) * (rng.random(size) < 0.8), np.full(size, 200.0)
    weight, shape = rng.uniform(0.5, 1, size[:2]), np.tile([0.2, 0.7, 1, 0.7, 0.2], (12, 1))
    arrays = strength, mobility, precision, weight, shape, np.tile([1.0, 1 / 0.05], (12, 1))
    apex = np.arange(12, dtype="i4") % 9
    found, value = best_mobility(
        *(a.astype("f4") for a in arrays), np.arange(12, dtype="i4"), apex, 6.0
    )
    grid = np.arange(0.8, 1.2, 0.0005)[:, None, None]
    for row in range(12):
        taps = np.pad(shape[row], 9)[11 - apex[row] :][:9]
        odds = strength[row] * stats.t.pdf(mobility[row], 5, grid, 0.005)
        ions = (taps * np.log1p(odds)).sum(axis=2)
        prior = 3 * np.log1p(((grid.ravel() - 1) / 0.05) ** 2 / 5)
        total = (weight[row] * ions / (1 + ions / 6)).sum(axis=1) - prior
        assert found[row] == pytest.approx(grid.ravel()[total.argmax()], abs=0.003)
        assert value[row] == pytest.approx(total.max(), abs=0.15)


@pytest.mark.parametrize("listed", [True, False])
def test_no_score_of_mobility_tells_decoys_from_absent_targets(listed):
    example = examples.sample(1500, 20, present=0, noise=4000, mobility=True)
    table = example.library.precursors
    targets = replace(
        example.library, precursors=table if listed else table.assign(mobility=np.nan)
    )
    library = with_new_decoys(targets, api.Recipe.load("diann"))
    calibration = CALIBRATION.replace(
        mobility={"lines": [LINE | {"predicted": not listed, "scatter": 0.04}]}
    )
    searcher = searcher_of(library, example.run, "hybrid")
    found = searcher.candidates(searcher.rows, calibration, "", most=1)
    decoy, scores = searcher.space.decoy[found.row], searcher.scores(found)
    assert min(decoy.sum(), (~decoy).sum()) > 1000
    for name in ("log_odds", "mobility_penalty", "mobility_error", "mobility_offset"):
        assert scores[name].std() > 0
        assert stats.ks_2samp(scores[name][decoy], scores[name][~decoy]).pvalue > 0.001


def test_the_predictor_agrees_with_a_real_library_of_another_source(shared_data):
    library = api.read_library(shared_data / "libraries/diann/diann-hela-diapasef-lib.speclib")
    table = library.precursors.query("charge == 2")
    predicted = DeepMobility().predict(
        api.Peptides.parse(table["modified_sequence"]), table["charge"].to_numpy()
    )
    assert np.median(abs(predicted / table["mobility"] - 1)) < 0.03


def test_tuning_learns_an_instruments_scale_and_a_modification():
    library = examples.sample(400, 1).library
    tagged = np.arange(400) % 4 == 0
    names = library.precursors["modified_sequence"]
    names = names.mask(tagged, names + "(UniMod:121)")
    peptides, charge = api.Peptides.parse(pd.Series(names)), np.full(400, 2, np.int8)
    true = DeepMobility().predict(peptides, charge) * 1.04 * np.where(tagged, 0.95, 1)
    observed = true + np.random.default_rng(0).normal(0, 0.005, 400)
    table = library.precursors.assign(modified_sequence=names, mobility=observed)
    tuned = DeepMobility().tuned(replace(library, precursors=table).take(slice(300)))
    assert abs(tuned.predict(peptides, charge) - true)[300:].max() < 0.005


def test_alignment_finds_each_runs_shift_in_mobility_and_its_scatter():
    rng = np.random.default_rng(0)
    rt, true = np.linspace(1, 30, 600), rng.uniform(0.7, 1.3, 600)

    def anchors(shift, share):
        rows = np.flatnonzero(rng.random(600) < share)
        seen = None if shift is None else (true + shift + rng.normal(0, 0.004, 600))[rows]
        return api.Anchors(rows, rt[rows], np.ones(len(rows)), rt[rows], seen)

    runs = [anchors(0.02, 0.7), anchors(0, 1), anchors(None, 0.7), anchors(-0.03, 0.7)]
    found = list(api.implementations("alignment")["hybrid"]().align(runs))
    assert [own.mobility_shift for own in found] == pytest.approx([0.02, 0, 0, -0.03], abs=0.001)
    assert found[2].mobility_scatter is None
    assert found[0].mobility_scatter == pytest.approx(0.004 * np.sqrt(1 + 0.65), rel=0.2)


def test_a_phosphate_acts_as_any_other_group_of_its_mass():
    forms = [f"LVNE{site}{tag}LEFAK" for site in "STY" for tag in ("(UniMod:21)", "(UniMod:40)")]
    mobility = DeepMobility().predict(api.Peptides.parse(pd.Series(forms)), np.full(6, 2, np.int8))
    assert mobility[::2] == pytest.approx(mobility[1::2], abs=1e-4)
