"""One quantity per run from a precursor's ion areas, by iteratively reweighted least squares.

The model is area[run, ion] = quantity[run] * share[ion]. Counting noise makes the variance of an
area proportional to its expectation, so with equal weights the fit is a plain sum of the areas. An
ion weighs less in all runs if it scatters more than the others or stands on a background, and less
in one run if its quality is low there or its area is an outlier. Shares, variances and backgrounds
are learnt from the runs in which the precursor is confident, or from all runs if there is none.
"""

import numpy as np

from diarena.api import Bools, Floats, Ints, kernel

_MEDIAN_CHI_SQUARED = 0.455  # the median of a squared standard normal value
_EXACT_FIT = 1e-9  # a dispersion below this share of the quantity is only rounding error
# Without a bound, a lone ion's weight and the quantity pull each other to 0, and the error to 1e80.
_MOST_OUTLYING = 1e9
_LARGEST_ERROR = 1e3  # in log2; it grows without bound as an area nears 0
# The constants below are empirical.
_ROUNDS = 3  # weights depend on the fit, so they are found in turns; more rounds cost time
_MS1_SHARE = 0.25  # MS1 has a scale of its own and more interference: this share of the fragments
_PRIOR_RUNS = 3  # an ion's scatter is blended with that many runs of the usual one, to steady it
_LEAST_VARIANCE_RATIO = 0.8  # to the usual variance, so that an ion cannot take over by luck
_OUTLIER_VARIANCES = 6  # a squared residual that halves a weight; less would discard noise too
_CHANCE_BACKGROUND = 2  # in variances; what noise alone can give is free, or clean ratios widen
_BACKGROUND_COST = 18  # above 1, since a bias does not average out over replicates as noise does
_TELLING_CV = 0.3  # a background counts by half where the quantities vary this much


@kernel
def fit_runs(
    areas: Floats, quality: Floats, confident: Bools, starts: Ints
) -> tuple[Floats, Floats]:
    """Quantities, and the standard errors of their log2.

    Precursor i has the rows starts[i]:starts[i + 1], one per run. Columns are ions, with MS1 last.
    """
    quantity, error = np.zeros(len(areas)), np.full(len(areas), np.nan)
    for group in range(len(starts) - 1):
        rows = slice(starts[group], starts[group + 1])
        training = confident[rows] | (not confident[rows].any())
        _fit_precursor(areas[rows].copy(), quality[rows], training, quantity[rows], error[rows])
    return quantity, np.minimum(error, _LARGEST_ERROR)


@kernel
def _fit_precursor(
    area: Floats, quality: Floats, training: Bools, quantity: Floats, error: Floats
) -> None:
    runs, ions = area.shape
    share, prior_weight = _shares(area, quality, training)
    if share.sum() <= 0:
        return
    weight, variance_ratio, n_training = prior_weight.copy(), np.ones(ions), training.sum()
    residual, pooled = np.zeros((runs, ions)), np.empty(runs * ions)
    for _ in range(_ROUNDS):
        _weighted_sums(area, share, weight, quantity)
        count = 0
        for run in range(runs):
            for ion in range(ions):
                expected = quantity[run] * share[ion]
                if expected > 0 and prior_weight[run, ion] > 0:
                    residual[run, ion] = (area[run, ion] - expected) ** 2 / expected
                    pooled[count] = residual[run, ion]
                    count += training[run] and n_training > 1
        # The variance per unit of area, from the median so that outliers do not raise it.
        dispersion = (
            np.median(pooled[:count]) / _MEDIAN_CHI_SQUARED * n_training / (n_training - 1)
            if count
            else 0.0
        )
        if dispersion <= _EXACT_FIT * quantity[training].max():
            return
        for ion in range(ions):
            own = (residual[:, ion] * training).sum() / dispersion
            variance_ratio[ion] = max(
                (own + _PRIOR_RUNS) / (n_training + _PRIOR_RUNS), _LEAST_VARIANCE_RATIO
            )
            used = training & (prior_weight[:, ion] > 0)
            bias = _background_bias(area[:, ion], quantity * share[ion], used, dispersion)
            limit = _OUTLIER_VARIANCES * dispersion * variance_ratio[ion]
            cost = variance_ratio[ion] * (1 + _BACKGROUND_COST * bias)
            for run in range(runs):
                outlier = 1 + (residual[run, ion] / limit) ** 2
                weight[run, ion] = prior_weight[run, ion] / min(cost * outlier, _MOST_OUTLYING)
    _weighted_sums(area, share, weight, quantity)
    for run in range(runs):
        if quantity[run] > 0:
            variance = (
                dispersion * (weight[run] ** 2 * share * variance_ratio).sum() / quantity[run]
            )
            error[run] = np.sqrt(variance) / (weight[run] * share).sum() / np.log(2)


@kernel
def _background_bias(area: Floats, expected: Floats, used: Bools, dispersion: float) -> float:
    """The squared error per run that a constant background gives one ion, in variances.

    An ion on a background is too high in the weak runs and too low in the strong ones. The opposite
    pattern costs nothing: a clean ion shows it when the others are interfered.
    """
    total = count = 0.0
    for run in range(len(area)):
        if used[run] and expected[run] > 0:
            total += expected[run]
            count += 1
    information = excess = 0.0
    for run in range(len(area)):
        if used[run] and expected[run] > 0:
            weakness = 1 - expected[run] * count / total
            information += weakness**2 / expected[run]
            excess += weakness * (area[run] / expected[run] - 1)
    if excess <= 0:
        return 0.0
    beyond_chance = max(excess**2 / dispersion - _CHANCE_BACKGROUND * information, 0.0)
    # The second term draws the estimate to 0 where the quantities hardly vary.
    return (
        beyond_chance / (information + (_TELLING_CV * count) ** 2 / total) / (count + _PRIOR_RUNS)
    )


@kernel
def _shares(area: Floats, quality: Floats, training: Bools) -> tuple[Floats, Floats]:
    """Each ion's share of the fragments' area, and its weight in each run from its quality.

    Changes `area`: MS1 is put on the fragments' scale, and NaN becomes 0 with a weight of 0.
    """
    runs, ions = area.shape
    share, prior_weight = np.zeros(ions), np.zeros((runs, ions))
    for ion in range(ions):
        total_quality = measured = 0.0
        for run in range(runs):
            if np.isnan(area[run, ion]):
                area[run, ion] = 0
                continue
            prior_weight[run, ion] = quality[run, ion] ** 2
            share[ion] += area[run, ion] * training[run]
            total_quality += quality[run, ion] * training[run]
            measured += training[run]
        share[ion] /= max(measured, 1.0)
        for run in range(runs):
            prior_weight[run, ion] *= (total_quality / max(measured, 1.0)) ** 2 * (share[ion] > 0)
    fragments = share[:-1].sum()
    if fragments <= 0:
        return np.zeros(ions), prior_weight
    if share[-1] > 0:
        for run in range(runs):
            area[run, -1] *= _MS1_SHARE * fragments / share[-1]
        share[-1] = _MS1_SHARE * fragments
    return share / fragments, prior_weight


@kernel
def _weighted_sums(area: Floats, share: Floats, weight: Floats, into: Floats) -> None:
    for run in range(len(area)):
        total = norm = 0.0
        for ion in range(len(share)):
            total += weight[run, ion] * area[run, ion]
            norm += weight[run, ion] * share[ion]
        into[run] = total / norm if norm > 0 else 0.0
