"""How much likelier some traces are with an eluting peptide than with the background alone.

Heights are in multiples of the noise floor. An ion's expected height in a spectrum is its height at
the apex times the elution profile. The ion is detected with a chance that rises with that height,
so a missing ion counts against a peak only if it should have been seen. If it is detected, its log
height follows Student's t around the expected one. Background heights fall off as a power law.
"""

import numpy as np

from diarena.api import Floats, Ints, kernel
from diarena_hybrid.evidence import T_DEGREES, T_PEAK, TINY, log1p

# The constants of this file are empirical.

# A centroid counts by odds / (odds + k), so by half at these odds. A larger k keeps out more
# background, and more of the ion's own weak centroids.
_PROFILE_HALF_ODDS = 2
_COSINE_HALF_ODDS = 0.5
HEIGHT_HALF_ODDS = 0.3

# The elution profile.
_LEAST_TOP = 2  # traces are scaled by their top, but by no less, so that noise stays small
_TAPER_SIGMAS = 2  # signal this far from the apex counts by half, as it may be a neighbour's
_MOST_SHIFT_SIGMAS = 0.5  # the centre stays this near the apex, so that it is the same peak
_MOST_SHIFT_POINTS = 0.6  # or this near, so that a narrow peak can lie between two spectra
_TAIL_SHARE = 0.05  # of the profile is Lorentzian, since real peaks have longer tails

# The amplitude. A lower cap resists interference better, and trusts the library more.
_CAP_FACTOR = 2  # an ion counts up to this multiple of its expected height
_CAP_OFFSET = 0.7  # plus this, for the noise of weak ions
_CAP_ROUNDS = 4  # the cap depends on the amplitude, so they are fitted in turns

# An ion of expected height m in one spectrum.
_DETECTION_SLOPE = 0.4  # it is missed with a chance of 1 / (1 + this * m) ** 2
_MOST_DETECTION_ODDS = 30  # even a tall ion is missed at times; this bounds the cost of a gap
_DETECTED_OFFSET = 1.3  # what is detected is above the floor, so at about sqrt(m ** 2 + this)
_LOG_HEIGHT_SIGMA = 0.5  # a larger one forgives ragged peaks, and background too
_FLOOR_EXCESS = 0.8  # raises the density near the floor, below which no height can lie
_INTERFERED = 0.03  # the share of its centroids whose height is another ion's

# The density of the log of a background height u is steep / u ** 2 + shallow / u.
_BACKGROUND_STEEP = 1.2  # most of it lies near the floor
_BACKGROUND_SHALLOW = 0.3  # the more of this tail, the less a tall centroid proves

_MOST_OFFSET_SIGMAS = 4  # a mass offset is capped here, so that no one ion dominates a sum
_OFFSET_SHRINKAGE = 0.2  # draws it to 0 where an ion has centroids only in the profile's tails


@kernel
def fit_profile(
    odds: Floats, height: Floats, library: Floats, length: Ints, apex: Ints, sigma: Floats
) -> tuple[Floats, Floats]:
    """Each peak's elution profile [rows, points], and its observed width in units of `sigma`.

    The profile is nearly Gaussian, with a height of 1 and the width `sigma`. Only its centre is
    fitted: it is the centre of mass of the summed fragments near the apex.
    """
    count, ions, width = odds.shape
    profile, spread = np.zeros((count, width), np.float32), np.zeros(count, np.float32)
    summed = np.empty(width, np.float32)
    half_odds = np.float32(_PROFILE_HALF_ODDS)
    for row in range(count):
        n = length[row]
        summed[:] = 0
        for f in range(ions):
            top = np.float32(_LEAST_TOP)
            for j in range(n):
                top = max(top, height[row, f, j] * odds[row, f, j] / (odds[row, f, j] + half_odds))
            scale = np.sqrt(library[row, f]) / top
            for j in range(n):
                summed[j] += (
                    scale * height[row, f, j] * odds[row, f, j] / (odds[row, f, j] + half_odds)
                )
        total = first = second = TINY
        for j in range(n):
            away = (j - apex[row]) / sigma[row]
            weight = summed[j] / (1 + (away / _TAPER_SIGMAS) ** 4)
            total += weight
            first += weight * away
            second += weight * away * away
        most = max(_MOST_SHIFT_POINTS, sigma[row] * _MOST_SHIFT_SIGMAS)
        shift = min(max(first / total * sigma[row], -most), most)
        spread[row] = np.sqrt(max(second / total - (first / total) ** 2, 0.0))
        for j in range(n):
            away = (j - apex[row] - shift) / sigma[row]
            gaussian = np.exp(-0.5 * away * away)
            profile[row, j] = (1 - _TAIL_SHARE) * gaussian + _TAIL_SHARE / (1 + away * away / 2)
    return profile, spread


@kernel
def ion_heights(odds: Floats, height: Floats, profile: Floats) -> Floats:
    """Each ion's height at the apex, from the centroids that are likely to be its own."""
    result = np.zeros(odds.shape[:2], np.float32)
    for row in range(len(odds)):
        norm = np.float32(TINY)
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
                    / (prior + np.float32(HEIGHT_HALF_ODDS))
                )
            result[row, ion] = total / norm
    return result


@kernel
def amplitudes(heights: Floats, expected: Floats) -> Floats:
    """The scale of `expected` that fits `heights`; an ion far above the others is capped."""
    result = np.zeros(len(heights), np.float32)
    for row in range(len(heights)):
        total = expected[row].sum() + np.float32(TINY)
        scale = heights[row].sum() / total
        for _ in range(_CAP_ROUNDS):
            capped = np.float32(0)
            for ion in range(heights.shape[1]):
                cap = _CAP_FACTOR * scale * expected[row, ion] + np.float32(_CAP_OFFSET)
                capped += min(heights[row, ion], cap)
            scale = capped / total
        result[row] = scale
    return result


@kernel
def log_ratios(odds: Floats, height: Floats, expected: Floats, profile: Floats) -> Floats:
    """[rows, ions]: the log likelihood ratio of each trace, given its expected apex height.

    Each spectrum adds log(P(missed) + P(detected) * odds * fit), where `odds` judges the centroid's
    mass and `fit` its height. Without a centroid, only the first term is left.
    """
    result = np.zeros(odds.shape[:2], np.float32)
    one = np.float32(1)
    steep, shallow = np.float32(_BACKGROUND_STEEP), np.float32(_BACKGROUND_SHALLOW)
    for row in range(len(odds)):
        for ion in range(odds.shape[1]):
            total = np.float32(0)
            for j in range(odds.shape[2]):
                mean = expected[row, ion] * profile[row, j]
                base = one + mean * np.float32(_DETECTION_SLOPE)
                detection_odds = min(base * base - one, np.float32(_MOST_DETECTION_ODDS))
                u = max(height[row, ion, j], one)
                # `own` and `background` are densities of the log height.
                log_u = log1p(u - one)
                centre = np.sqrt(mean * mean + np.float32(_DETECTED_OFFSET))
                sigma = np.float32(_LOG_HEIGHT_SIGMA)
                z = (log_u - log1p(centre - one)) / sigma
                tail = one + z * z * np.float32(1 / T_DEGREES)
                own = (
                    np.float32(T_PEAK)
                    / (sigma * tail * tail * tail)
                    * (one + np.float32(_FLOOR_EXCESS) / (centre * centre))
                )
                background = (steep / u + shallow) / u
                fit = own / background + np.float32(_INTERFERED)
                total += log1p(detection_odds * odds[row, ion, j] * fit) - log1p(detection_odds)
            result[row, ion] = total
    return result


@kernel
def cosines(odds: Floats, height: Floats, profile: Floats) -> Floats:
    """[rows, ions]: how closely each trace follows the profile."""
    half_odds = np.float32(_COSINE_HALF_ODDS)
    result = np.zeros(odds.shape[:2], np.float32)
    for row in range(len(odds)):
        norm = np.float32(TINY)
        for j in range(odds.shape[2]):
            norm += profile[row, j] ** 2
        for ion in range(odds.shape[1]):
            dot, squares = np.float32(0), np.float32(TINY)
            for j in range(odds.shape[2]):
                value = height[row, ion, j] * odds[row, ion, j] / (odds[row, ion, j] + half_odds)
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
            result[row, ion] = (min(total * total, _MOST_OFFSET_SIGMAS**2 * squares) - squares) / (
                squares + np.float32(_OFFSET_SHRINKAGE)
            )
    return result
