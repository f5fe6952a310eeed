"""The merged list of own peaks and transfers, on drawn scores with known truth."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.special import ndtri

from diarena.data.calibration import Calibration
from diarena.data.peaks import Labels
from diarena.data.priors import Priors
from diarena.run.run_result import RunResult
from diarena.run.transfer import NULLS, Transfers
from diarena.run.transfer_rates import with_transfers
from diarena_hybrid.fdr import Competition

CALIBRATION = Calibration(ms2_tolerance=10, ms1_tolerance=10, peak_width=0.2)


class Pairs(SimpleNamespace):
    """As much of a library as the rates need: targets, and then a decoy for each."""

    def __len__(self):
        return len(self.pairs)


def merged(seed, targets, present, signal):
    """Other runs have the first half of the targets; this one has the first `present`."""
    rng, row = np.random.default_rng(seed), np.arange(2 * targets)
    decoy, pair, true = row >= targets, row % targets, row < present
    table = pd.DataFrame({"decoy": decoy, "carried": False, "predicted": False})
    elutes, height = rng.uniform(0, 5, targets)[pair], true * rng.normal(signal, 1.5, len(row))
    chance = rng.normal(1.5, 0.7, len(row))  # the best of many peaks in a wide window
    score = np.maximum(height, chance)
    rt = np.where(height > chance, elutes, rng.uniform(0, 5, len(row)))
    own = Competition().estimate(score, decoy, 1, Labels(row, decoy, pair, pair))
    columns = {"precursor": row, "decoy": decoy, "rt": rt, "score": score}
    peaks = pa.table(columns | {"q_value": own.q_value, "pep": own.pep})

    rows = row[: targets // 2]
    copies = rng.normal(0, 0.7, (len(rows), 1 + NULLS))
    # Chance has 1.7 times as many tries at the aligned time.
    copies[:, 0] = 0.7 * ndtri(rng.random(len(rows)) ** (1 / 1.7))
    copies[:, 0] = np.where(true[rows], np.maximum(height[rows], copies[:, 0]), copies[:, 0])
    shifted = copies.argmax(axis=1) > 0
    found = {"precursor": rows, "decoy": decoy[rows], "rt": elutes[rows]}
    found |= {"score": rows - np.inf, "q_value": np.ones(len(rows)), "pep": np.ones(len(rows))}
    priors = Priors(rows, elutes[rows], np.full(len(rows), 0.03), np.zeros((len(rows), 0)))
    transfers = Transfers(
        rows, shifted, copies.max(axis=1), pa.table(found).filter(~shifted), priors, 0.2
    )
    result = RunResult("run", peaks, CALIBRATION, (), {})
    both = with_transfers(result, transfers, Pairs(precursors=table, pairs=pair))
    return own.q_value[:targets], both.peaks["q_value"].to_numpy()[:targets]


def test_transfers_gain_and_hold_the_rate_where_a_run_lacks_half_of_its_priors():
    own, both = np.array([merged(seed, 4000, 1000, 3) for seed in range(20)]).swapaxes(0, 1)
    for level in (0.01, 0.05):
        called = both <= level
        assert (
            0.6 * level < (called[:, 1000:].sum(axis=1) / called.sum(axis=1)).mean() < 1.1 * level
        )
        assert called.sum() > 1.2 * (own <= level).sum()


def test_a_list_too_short_for_merging_keeps_its_calls():
    own, both = merged(0, 300, 150, 20)
    assert (own <= 0.01).sum() >= 150
    assert np.array_equal(own, both)


@pytest.mark.parametrize("carried", [False, True])
@pytest.mark.parametrize("weight", [1, 1.35])
def test_decoys_keep_the_weight_of_the_runs_own_search(weight, carried):
    """1,000 targets, 10 decoys that beat theirs, then 990 targets. The extra 2.25 has no weight."""
    row = np.arange(4020)
    decoy, extra = row >= 2005, row >= 4010
    table = pd.DataFrame({"decoy": decoy, "carried": extra, "predicted": False})
    pair = np.where(extra, row, row % 2005)
    found = np.r_[row[:1000], row[-10:] if carried else row[4000:4010], row[1000:1990]]
    columns = {"precursor": found, "decoy": decoy[found], "rt": np.ones(2000)}
    columns |= {"score": -np.arange(2000.0), "q_value": np.full(2000, 0.5), "pep": np.ones(2000)}
    peaks = pa.table(columns).sort_by("precursor")
    priors = Priors(row[:1], np.array([3.0]), np.array([0.03]), np.zeros((1, 0)))
    transfers = Transfers(row[:1], np.array([False]), np.ones(1), peaks.slice(0, 1), priors, 0.2)
    result = RunResult("run", peaks, CALIBRATION, (), {"decoy_weight": weight})
    both = with_transfers(result, transfers, Pairs(precursors=table, pairs=pair))
    assert both.peaks["q_value"][1989].as_py() == pytest.approx((10 * weight + 2.25) / 1990)
