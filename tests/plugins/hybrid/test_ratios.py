"""What bends ratios: signal below the noise floor, and a background under some ions."""

from types import SimpleNamespace

import numpy as np
import pytest

from diarena_hybrid.across_runs import fit_runs
from diarena_hybrid.quantification import _corrected

SHARES = np.linspace(1, 0.3, 8)
PROFILE = np.exp(-0.5 * (np.arange(-5, 6) / 1.5) ** 2)[None].astype(np.float32)


def corrected(height):
    seen = SimpleNamespace(height=height, chance=np.zeros(height.shape[:2], np.float32))
    pattern = np.tile(SHARES, (len(height), 1)).astype(np.float32)
    return _corrected(height.sum(axis=2), seen, pattern, PROFILE.repeat(len(height), axis=0))


@pytest.mark.parametrize("apex", [1, 2, 4])
def test_areas_regain_much_of_what_stays_below_the_floor_and_no_more(apex):
    true = apex * SHARES[:, None] * PROFILE
    height = np.random.default_rng(0).poisson(3 * true, (200, *true.shape)) / np.float32(3)
    height = np.where(height >= 1, height, 0).astype(np.float32)
    lost = true.sum() - height.sum() / len(height)
    regained = (corrected(height).sum() - height.sum()) / len(height)
    assert lost / 3 < regained < lost


def test_a_peak_without_signal_gets_no_area():
    assert not corrected(np.zeros((1, 8, 11), np.float32)).any()


@pytest.mark.parametrize("replicates", [3, 30])
@pytest.mark.parametrize(("background", "most"), [(0, 0.05), (25, 0.1)])
def test_a_background_under_some_ions_hardly_compresses_a_ratio(replicates, background, most):
    amount = np.tile(np.repeat([30, 120], replicates), 100)
    expected = amount[:, None] * SHARES + background * np.isin(np.arange(8), [1, 4])
    areas = np.random.default_rng(0).poisson(expected).astype(float)
    areas = np.column_stack([areas, np.zeros(len(areas))])
    starts = np.arange(0, len(areas) + 1, 2 * replicates)
    quantity, _ = fit_runs(areas, np.ones_like(areas), amount > 0, starts)
    ratio = np.diff(np.log2(quantity).reshape(-1, 2, replicates).mean(axis=2)).mean()
    assert ratio == pytest.approx(2, abs=most)
