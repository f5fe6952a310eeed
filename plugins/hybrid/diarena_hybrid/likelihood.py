"""How much likelier some traces are with an eluting peptide than with the background alone.

Heights are in multiples of the weakest centroids. An ion of expected height m shows in a spectrum
with a chance that rises with m, at about that height; so a missing ion counts against a peak only
if it should have been seen. Background heights fall off as a power law.
"""

import numpy as np

from diarena.api import Floats, Ints, kernel
from diarena_hybrid.evidence import log1p

_INTERFERED = 0.03  # the share of an ion's centroids whose height is another ion's


@kernel
def fit_profile(
    odds: Floats, height: Floats, library: Floats, length: Ints, apex: Ints, sigma: Floats
) -> tuple[Floats, Floats]:
    """A Gaussian of height 1, moved to the centre of the evidence; and that evidence's width."""
    count, ions, width = odds.shape
    profile, spread = np.zeros((count, width), np.float32), np.zeros(count, np.float32)
    summed = np.empty(width, np.float32)
    for row in range(count):
        n = length[row]
        summed[:] = 0
        for f in range(ions):
            top = np.float32(2)
            for j in range(n):
                top = max(
                    top, height[row, f, j] * odds[row, f, j] / (odds[row, f, j] + np.float32(2))
                )
            scale = np.sqrt(library[row, f]) / top
            for j in range(n):
                summed[j] += (
                    scale * height[row, f, j] * odds[row, f, j] / (odds[row, f, j] + np.float32(2))
                )
        total = first = second = 1e-9
        for j in range(n):
            away = (j - apex[row]) / sigma[row]
            weight = summed[j] / (1 + (away / 2) ** 4)
            total += weight
            first += weight * away
            second += weight * away * away
        shift = min(
            max(first / total * sigma[row], -max(0.6, sigma[row] / 2)), max(0.6, sigma[row] / 2)
        )
        spread[row] = np.sqrt(max(second / total - (first / total) ** 2, 0.0))
        for j in range(n):
            away = (j - apex[row] - shift) / sigma[row]
            profile[row, j] = 0.95 * np.exp(-0.5 * away * away) + 0.05 / (1 + away * away / 2)
    return profile, spread


@kernel
def ion_heights(odds: Floats, height: Floats, profile: Floats) -> Floats:
    """Each ion's height at the apex, from the centroids that are likely to be its own."""
    result = np.zeros(odds.shape[:2], np.float32)
    for row in range(len(odds)):
        norm = np.float32(1e-9)
        for j in range(odds.shape[2]):
            norm += profile[row, j] * np.sqrt(profile[row, j])
        for ion in range(odds.shape[1]):
            total = np.float32(0)
            for j in range(odds.shape[2]):
                prior = odds[row, ion, j] * profile[row, j]
                total += (
                    height[row, ion, j]
                    * np.sqrt(profile[row, j])
                    * prior
                    / (prior + np.float32(0.3))
                )
            result[row, ion] = total / norm
    return result


@kernel
def amplitudes(heights: Floats, expected: Floats) -> Floats:
    """The scale of `expected` that fits `heights`; an ion far above the others is capped."""
    result = np.zeros(len(heights), np.float32)
    for row in range(len(heights)):
        total = expected[row].sum() + np.float32(1e-9)
        scale = heights[row].sum() / total
        for _ in range(4):
            capped = np.float32(0)
            for ion in range(heights.shape[1]):
                capped += min(heights[row, ion], 2 * scale * expected[row, ion] + np.float32(0.7))
            scale = capped / total
        result[row] = scale
    return result


@kernel
def log_ratios(odds: Floats, height: Floats, expected: Floats, profile: Floats) -> Floats:
    """[rows, ions]: the log likelihood ratio of each trace, given its expected apex height."""
    result = np.zeros(odds.shape[:2], np.float32)
    one = np.float32(1)
    for row in range(len(odds)):
        for ion in range(odds.shape[1]):
            total = np.float32(0)
            for j in range(odds.shape[2]):
                mean = expected[row, ion] * profile[row, j]
                base = one + mean * np.float32(0.4)
                seen_odds = min(base * base - one, np.float32(30))
                u = max(height[row, ion, j], one)
                # In logs, the ion's height is Student's t and the background's exponential.
                log_u = log1p(u - one)
                centre = np.sqrt(mean * mean + np.float32(1.3))
                sigma = np.float32(0.5)
                z = (log_u - log1p(centre - one)) / sigma
                tail = one + z * z * np.float32(0.2)
                own = (
                    np.float32(0.38)
                    / (sigma * tail * tail * tail)
                    * (one + np.float32(0.8) / (centre * centre))
                )
                background = (np.float32(1.2) / u + np.float32(0.3)) / u
                fit = own / background + np.float32(_INTERFERED)
                total += log1p(seen_odds * odds[row, ion, j] * fit) - log1p(seen_odds)
            result[row, ion] = total
    return result


@kernel
def cosines(odds: Floats, height: Floats, profile: Floats) -> Floats:
    """[rows, ions]: how closely each trace follows the profile."""
    result = np.zeros(odds.shape[:2], np.float32)
    for row in range(len(odds)):
        norm = np.float32(1e-9)
        for j in range(odds.shape[2]):
            norm += profile[row, j] ** 2
        for ion in range(odds.shape[1]):
            dot, squares = np.float32(0), np.float32(1e-9)
            for j in range(odds.shape[2]):
                value = (
                    height[row, ion, j] * odds[row, ion, j] / (odds[row, ion, j] + np.float32(0.5))
                )
                dot += value * profile[row, j]
                squares += value * value
            result[row, ion] = dot / np.sqrt(squares * norm)
    return result


@kernel
def mass_offsets(height: Floats, error: Floats, profile: Floats) -> Floats:
    """[rows, ions]: the squared z of a trace's mean mass error, less 1; 0 without centroids.

    Another ion of nearly the same mass is off in every spectrum, and to the same side.
    """
    result = np.zeros(height.shape[:2], np.float32)
    for row in range(len(height)):
        for ion in range(height.shape[1]):
            total = squares = np.float32(0)
            for j in range(height.shape[2]):
                weight = profile[row, j] * np.float32(height[row, ion, j] > 0)
                total += weight * error[row, ion, j]
                squares += weight * weight
            result[row, ion] = (min(total * total, 16 * squares) - squares) / (
                squares + np.float32(0.2)
            )
    return result
