"""How a real run's instrument records an ion at one MS level, measured without identifications."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.stats import chi2, norm, theilslopes

from diarena.api import Floats

from .scans import Peak, Scans

_FEWEST = 20  # pairs of isotopes, mass errors or gaps, for a measurement
_CLEAR = 2  # floors; a weaker isotope is recorded only when it happens to be high
_CLOSE_PPM = 250
_UNRESOLVED = 0.05  # the quantile of close gaps that is taken as the limit of resolution
_VALLEY = 0.7  # of the lower of the two maxima beside it
_PER_KNOT, _MOST_KNOTS = 150, 20
_MOST_SPECTRA = 50  # per window, for the gaps


@dataclass(frozen=True)
class Gain:
    """The intensity of one ion. It follows the floor where fill times vary, as in an Orbitrap."""

    factor: float
    power: float

    def at(self, floor: Floats) -> Floats:
        return self.factor * floor**self.power


@dataclass(frozen=True)
class Detector:
    gain: Gain
    scatter_ions: Floats
    scatter_ppm: Floats  # at each of `scatter_ions`: the standard deviation of the mass error
    gap_mz: Floats
    gap_ppm: Floats  # at each of `gap_mz`: closer centroids merge

    def scatter(self, ions: Floats, rng: Generator) -> Floats:
        """In ppm. A real run's longer tails come from merging, which added centroids meet too."""
        return rng.normal(0, np.interp(np.log(ions), np.log(self.scatter_ions), self.scatter_ppm))

    def resolution(self, mz: Floats) -> Floats:
        return 1e6 / np.interp(mz, self.gap_mz, self.gap_ppm)


def measure_detector(
    windows: list[Scans], peaks: list[Peak], threshold: float, resolution: float
) -> Detector | None:
    """`threshold` and `resolution` stand in where the run shows too little. None without peaks."""
    gain = _gain(peaks) or Gain(1 / threshold, 1)
    errors = [_mass_errors(peak, gain) for peak in filter(_is_single, peaks)]
    ions, ppm = np.hstack([np.zeros((2, 0)), *errors])
    if len(ions) < _FEWEST:
        return None
    scatter_ions, typical = _curve(ions, np.abs(ppm), 0.5)
    return Detector(gain, scatter_ions, typical / norm.ppf(0.75), *_gaps(windows, resolution))


def _curve(x: Floats, y: Floats, quantile: float) -> tuple[Floats, Floats]:
    """Through that quantile of y in equal-count parts of x."""
    parts = np.array_split(np.argsort(x), np.clip(len(x) // _PER_KNOT, 1, _MOST_KNOTS))
    knots = np.array([np.median(x[part]) for part in parts])
    return knots, np.array([np.quantile(y[part], quantile) for part in parts])


def _is_single(peak: Peak) -> bool:
    """A valley shows two ions of nearly one m/z."""
    height = peak.intensity
    flanks = np.minimum(np.maximum.accumulate(height), np.maximum.accumulate(height[::-1])[::-1])
    return bool((height >= _VALLEY * flanks).all())


def _gain(peaks: list[Peak]) -> Gain | None:
    """Two isotopes share their ions binomially, whatever the peak's shape and the spray do."""
    floors, gains = [], []
    for peak in peaks:
        is_clear = np.minimum(peak.intensity, peak.isotope) > _CLEAR * peak.floor
        if (freedom := is_clear.sum() - 1) < 1:
            continue
        heavy, both = peak.isotope[is_clear], (peak.intensity + peak.isotope)[is_clear]
        share = heavy.sum() / both.sum()
        if spread := ((heavy - share * both) ** 2 / (both * share * (1 - share))).sum():
            floors.append(np.median(peak.floor[is_clear]))
            gains.append((spread, freedom))
    if len(gains) < _FEWEST:
        return None
    spreads, freedoms = np.transpose(gains)
    gain, floor = spreads / chi2.median(freedoms), np.array(floors, float)
    slope = theilslopes(np.log(gain), np.log(floor)).slope if np.ptp(floor) else 0
    power = float(np.clip(slope, 0, 1))
    return Gain(float(np.median(gain / floor**power)), power)


def _mass_errors(peak: Peak, gain: Gain) -> Floats:
    """Rows of ions and ppm: each centroid against the others of its peak, less their own error."""
    own = peak.intensity / gain.at(peak.floor)
    others = own.sum() - own
    centre = np.average(peak.mz, weights=own)
    is_judged = others > own
    ppm = 1e6 * (peak.mz / centre - 1)[is_judged] * np.sqrt(own.sum() / others[is_judged])
    return np.array([own[is_judged], ppm])


def _gaps(windows: list[Scans], resolution: float) -> tuple[Floats, Floats]:
    spectra = [
        scans.spectrum(row)[0]
        for scans in windows
        for row in range(0, len(scans.window), len(scans.window) // _MOST_SPECTRA + 1)
    ]
    mz, ppm = np.hstack([[own[1:], 1e6 * np.diff(own) / own[1:]] for own in spectra])
    close = np.flatnonzero((ppm < _CLOSE_PPM) & (ppm > 0))
    if len(close) < _FEWEST:
        return np.zeros(1), np.array([1e6 / resolution])
    return _curve(mz[close], ppm[close], _UNRESOLVED)
