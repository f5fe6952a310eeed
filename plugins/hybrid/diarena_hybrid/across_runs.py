"""area[run, ion] = quantity[run] * share[ion], by reweighted least squares.

Counting noise makes the variance of an area grow with it, so equal weights give a plain sum. An
ion weighs less if it strays from the others across runs, or was interfered with in a run.
"""

import numpy as np

from diarena.api import Bools, Floats, Ints, kernel

_ROUNDS = 3
_MS1_SHARE = 0.25  # MS1 has a scale of its own; it counts as this share of the fragments
_PRIOR_RUNS = 3  # an ion's own scatter is blended with that many runs of the usual one
_OUTLIER = 6  # a squared residual, in variances, that halves a weight


@kernel
def fit_runs(
    areas: Floats, quality: Floats, confident: Bools, starts: Ints
) -> tuple[Floats, Floats]:
    """Quantities, and the standard errors of their log2. The last ion is MS1."""
    quantity, error = np.zeros(len(areas)), np.full(len(areas), np.nan)
    for group in range(len(starts) - 1):
        rows = slice(starts[group], starts[group + 1])
        votes = confident[rows] | (not confident[rows].any())
        _fit_precursor(areas[rows].copy(), quality[rows], votes, quantity[rows], error[rows])
    return quantity, error


@kernel
def _fit_precursor(
    area: Floats, quality: Floats, votes: Bools, quantity: Floats, error: Floats
) -> None:
    runs, ions = area.shape
    share, trust = _shares(area, quality, votes)
    if share.sum() <= 0:
        return
    weight, stray, voters = trust.copy(), np.ones(ions), votes.sum()
    residual, typical = np.zeros((runs, ions)), np.empty(runs * ions)
    for _ in range(_ROUNDS):
        _weighted_sums(area, share, weight, quantity)
        count = 0
        for run in range(runs):
            for ion in range(ions):
                expected = quantity[run] * share[ion]
                if expected > 0 and trust[run, ion] > 0:
                    residual[run, ion] = (area[run, ion] - expected) ** 2 / expected
                    typical[count] = residual[run, ion]
                    count += votes[run] and voters > 1
        # The variance per unit of area; 0.455 is the median of a squared normal value.
        usual = np.median(typical[:count]) / 0.455 * voters / (voters - 1) if count else 0.0
        if usual <= 1e-9 * quantity[votes].max():
            return
        for ion in range(ions):
            own = (residual[:, ion] * votes).sum() / usual
            stray[ion] = max((own + _PRIOR_RUNS) / (voters + _PRIOR_RUNS), 0.8)
            for run in range(runs):
                outlier = 1 + (residual[run, ion] / (_OUTLIER * usual * stray[ion])) ** 2
                weight[run, ion] = trust[run, ion] / (stray[ion] * outlier)
    _weighted_sums(area, share, weight, quantity)
    for run in range(runs):
        if quantity[run] > 0:
            variance = usual * (weight[run] ** 2 * share * stray).sum() / quantity[run]
            error[run] = np.sqrt(variance) / (weight[run] * share).sum() / np.log(2)


@kernel
def _shares(area: Floats, quality: Floats, votes: Bools) -> tuple[Floats, Floats]:
    """Each ion's share, and its trust in each run. Rescales MS1 in `area`, and zeroes the NaN."""
    runs, ions = area.shape
    share, trust = np.zeros(ions), np.zeros((runs, ions))
    for ion in range(ions):
        clean = seen = 0.0
        for run in range(runs):
            if np.isnan(area[run, ion]):
                area[run, ion] = 0
                continue
            trust[run, ion] = quality[run, ion] ** 2
            share[ion] += area[run, ion] * votes[run]
            clean += quality[run, ion] * votes[run]
            seen += votes[run]
        share[ion] /= max(seen, 1.0)
        for run in range(runs):
            trust[run, ion] *= (clean / max(seen, 1.0)) ** 2 * (share[ion] > 0)
    fragments = share[:-1].sum()
    if fragments <= 0:
        return np.zeros(ions), trust
    if share[-1] > 0:
        for run in range(runs):
            area[run, -1] *= _MS1_SHARE * fragments / share[-1]
        share[-1] = _MS1_SHARE * fragments
    return share / fragments, trust


@kernel
def _weighted_sums(area: Floats, share: Floats, weight: Floats, into: Floats) -> None:
    for run in range(len(area)):
        total = norm = 0.0
        for ion in range(len(share)):
            total += weight[run, ion] * area[run, ion]
            norm += weight[run, ion] * share[ion]
        into[run] = total / norm if norm > 0 else 0.0
