"""The Markov ratio probability: how likely so many points are to agree with the ratios by chance.

Each pair of channels gets an exact p-value from a two-state Markov chain. These are combined after
Kost and McDermott (2002, Stat. Probab. Lett. 60:183), since pairs share channels.

Departures:
- Half a count is added to each frequency, so that no probability is 0 or undefined.
- Covariances leave out the terms meant for t statistics, and their sum is at least 0, so the
  result is never bolder than that of independent pairs.
- All is done in logarithms. DIANA's p-value is 0 from about 1e-16 on.
"""

import numpy as np
from scipy import special

from diarena.api import Bools, Floats, Ints, kernel
from diarena_diana.channels import Channels
from diarena_diana.validation import Validated, agree

_PRIOR = 0.5
_LEAST_POINTS = 3  # for a correlation of two ratio channels
_UNDERFLOW = 1e-280


def log_ratio_probability(
    channels: Channels, background: Bools, rows: Ints, peaks: Validated, ratio_tolerance: float
) -> Floats:
    """ln p of each peak. Chains and covariances come from the `background` columns of its row."""
    statistic, covariance = _statistics(
        channels.level, channels.size, background, rows.astype(np.int32),
        peaks.stop - peaks.start, peaks.valid_points, 1 + ratio_tolerance,
    )  # fmt: skip
    size = channels.size[rows]
    return log_kost_mcdermott(statistic, np.maximum(size * (size - 1) // 2, 1), covariance)


def log_kost_mcdermott(statistic: Floats, tests: Ints, covariance: Floats) -> Floats:
    """ln p of X = -2 sum(ln p_i), given the sum of the covariances of the terms i < j.

    With E = 2 tests and V = 4 tests + 2 covariance, 2 X E / V is chi-squared with 2 E^2 / V
    degrees of freedom.
    """
    mean, variance = 2.0 * tests, 4.0 * tests + 2 * np.maximum(covariance, 0)
    shape, x = mean**2 / variance, statistic * mean / variance
    tail = special.gammaincc(shape, x)
    log_tail = np.log(np.maximum(tail, _UNDERFLOW))
    far = tail < _UNDERFLOW
    shape, x = shape[far], x[far]
    rest = np.zeros(len(x))
    for term in range(10, 0, -1):  # Legendre's continued fraction, which converges fast out here
        rest = term * (shape - term) / (x + 2 * term + 1 - shape + rest)
    log_tail[far] = shape * np.log(x) - x - special.gammaln(shape) - np.log(x + 1 - shape + rest)
    return log_tail


@kernel
def log_markov_tail(agreeing: int, points: int, share: float, stay: float, enter: float) -> float:
    """ln P(at least `agreeing` of `points` points agree).

    The first point agrees with probability `share`; a later one with `stay` after an agreeing
    point, and with `enter` after another. reached[d] is the chance that the latest agreeing point
    has d others before it. It is rescaled for each further one, so that it never underflows.
    """
    if agreeing <= 0:
        return 0.0
    reached = np.empty(points - agreeing + 1)
    reached[0], away = share, 1 - share
    for d in range(1, len(reached)):
        reached[d] = away * enter
        away *= 1 - enter
    log_p = 0.0
    for _ in range(1, agreeing):
        total = reached.sum()
        if total == 0:
            return -np.inf
        log_p += np.log(total)
        away = 0.0
        for d in range(len(reached)):
            before = reached[d] / total
            reached[d] = before * stay + away * enter
            away = before * (1 - stay) + away * (1 - enter)
    return min(log_p + np.log(reached.sum()), 0.0)


@kernel
def _statistics(
    level: Floats, sizes: Ints, background: Bools, rows: Ints, widths: Ints, valid_points: Ints,
    factor: float,
) -> tuple[Floats, Floats]:  # fmt: skip
    statistic, covariance = np.zeros(len(rows)), np.zeros(len(rows))
    chains, known_row, row_covariance = np.empty((valid_points.shape[1], 3)), -1, 0.0
    for peak, row in enumerate(rows):
        for pair in range(valid_points.shape[1]):
            if not valid_points[peak, pair]:
                continue
            if row != known_row:
                _fit_chains(level[row, : sizes[row]], background[row], factor, chains)
                row_covariance = _covariance(level[row, : sizes[row]], background[row])
                known_row = row
            share, stay, enter = chains[pair, 0], chains[pair, 1], chains[pair, 2]
            log_p = log_markov_tail(valid_points[peak, pair], widths[peak], share, stay, enter)
            statistic[peak] -= 2 * log_p
            covariance[peak] = row_covariance
    return statistic, covariance


@kernel
def _fit_chains(level: Floats, background: Bools, factor: float, into: Floats) -> None:
    """Each pair's `share`, `stay` and `enter`. No step is counted across a gap."""
    agrees, pair = np.empty(len(background), np.bool_), 0
    points, steps = background.sum(), (background[1:] & background[:-1]).sum()
    for high in range(len(level)):
        for low in range(high):
            total = from_agreeing = stayed = arrived = 0
            for t in range(len(background)):
                agrees[t] = agree(level[low, t], level[high, t], factor) & background[t]
                total += agrees[t]
            for t in range(len(background) - 1):
                from_agreeing += agrees[t] & background[t + 1]
                stayed += agrees[t] & agrees[t + 1]
                arrived += background[t] & agrees[t + 1]
            into[pair, 0] = (total + _PRIOR) / (points + 2 * _PRIOR)
            into[pair, 1] = (stayed + _PRIOR) / (from_agreeing + 2 * _PRIOR)
            into[pair, 2] = (arrived - stayed + _PRIOR) / (steps - from_agreeing + 2 * _PRIOR)
            pair += 1


@kernel
def _covariance(level: Floats, background: Bools) -> float:
    """Summed over all pairs of ratio channels, from their correlation where both are defined."""
    pairs = len(level) * (len(level) - 1) // 2
    ratio, defined = np.empty(pairs), np.empty(pairs)
    # [a, b] holds sums over the points where both a and b are defined.
    points, sums = np.zeros((pairs, pairs)), np.zeros((pairs, pairs))
    squares, products = np.zeros((pairs, pairs)), np.zeros((pairs, pairs))
    for t in range(len(background)):
        if not background[t]:
            continue
        a = 0
        for high in range(len(level)):
            for low in range(high):
                defined[a] = (level[low, t] > 0) & (level[high, t] > 0)
                ratio[a] = np.float64(level[low, t]) / level[high, t] if defined[a] else 0.0
                a += 1
        for a in range(pairs):
            own = ratio[a]
            if own > 0:
                for b in range(pairs):
                    points[a, b] += defined[b]
                    sums[a, b] += own * defined[b]
                    squares[a, b] += own * own * defined[b]
                    products[a, b] += own * ratio[b]
    total = 0.0
    for a in range(pairs):
        for b in range(a):
            n = points[a, b]
            spread_a = n * squares[a, b] - sums[a, b] ** 2
            spread_b = n * squares[b, a] - sums[b, a] ** 2
            # A ratio that varies by rounding alone is constant.
            varies = spread_a > 1e-9 * n * squares[a, b] and spread_b > 1e-9 * n * squares[b, a]
            if n >= _LEAST_POINTS and varies:
                r = (n * products[a, b] - sums[a, b] * sums[b, a]) / np.sqrt(spread_a * spread_b)
                total += r * (3.263 + r * (0.710 + r * 0.027))
    return total
