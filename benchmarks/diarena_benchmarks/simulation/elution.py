"""When each precursor elutes in one run, and how much of it.

A peak is a Gaussian whose variance grows along time. With half-widths `left` and `right`,
its height at t minutes from the apex is 2 ** (-t**2 / (left * right + (right - left) * t)).
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from diarena.api import Floats, Ints

from .design import Design
from .sample import Sample

Widths = tuple[Floats, Floats]

MARGIN = 0.06  # the share of the run, at each end, that is before or after the gradient


def peak_profile(t: Floats, left: Floats, right: Floats) -> Floats:
    return np.exp2(-t * t / np.maximum(left * right + (right - left) * t, 1e-12))


@dataclass(frozen=True)
class Elution:
    """One value per precursor. Times are minutes."""

    amount: Floats  # in the sample, before loading
    height: Floats  # ions in an MS2 spectrum at the apex
    apex: Floats
    left: Floats
    right: Floats
    loading: float

    def profile(self, rows: Ints, times: Floats) -> Floats:
        """The share of its height that each precursor has at each time."""
        return peak_profile(times - self.apex[rows], self.left[rows], self.right[rows])

    def span(self, floor: float) -> tuple[Floats, Floats]:
        """The times between which each peak has more than `floor` ions."""
        halvings = np.log2(np.maximum(self.height / floor, 1))
        middle = halvings * (self.right - self.left) / 2
        reach = np.sqrt(middle**2 + halvings * self.left * self.right)
        return self.apex + middle - reach, self.apex + middle + reach


def peak_shapes(design: Design, sample: Sample, rng: Generator) -> Widths:
    """Left and right half-widths, which a peptide keeps in all charges, labels and runs."""
    peptide = sample.precursors["peptide"].to_numpy()
    lateness = sample.precursors["retention"].to_numpy() - 0.5
    own_width, own_tail = rng.standard_normal((2, peptide.max() + 1))[:, peptide]
    fwhm = design.fwhm_s / 60 * np.exp(0.4 * lateness + 0.15 * own_width)
    asymmetry = 1 + design.tailing * np.exp(0.6 * lateness + 0.4 * own_tail)
    left = fwhm / (1 + asymmetry)
    return left, fwhm - left


def apexes(design: Design, sample: Sample, shapes: Widths, rng: Generator) -> Floats:
    table = sample.precursors
    peptide, retention = table["peptide"].to_numpy(), table["retention"].to_numpy()

    bend = design.rt_bend * (np.sin(np.pi * retention) + 0.25 * np.sin(2 * np.pi * retention))
    shift, tilt, wave = rng.uniform(-1, 1, 3) * design.rt_drift
    drift = shift + tilt * (retention - 0.5) + wave * np.sin(2 * np.pi * retention) / 2
    apex = design.minutes * (MARGIN + (1 - 2 * MARGIN) * (retention + bend) + drift)
    return np.clip(apex + jitter(peptide, shapes, rng), 0, design.minutes)


def jitter(peptide: Ints, shapes: Widths, rng: Generator) -> Floats:
    return rng.normal(0, 0.1, peptide.max() + 1)[peptide] * (shapes[0] + shapes[1])


def elute(
    design: Design, sample: Sample, shapes: Widths, apex: Floats, condition: str, rng: Generator
) -> Elution:
    table, (left, right) = sample.precursors, shapes
    mixture = table["species"].map(design.conditions[condition]).astype(float).fillna(1.0)
    amount = (table["abundance"] * mixture).to_numpy()
    loading = float(np.exp(rng.normal(0, design.loading_sd)))
    response = np.exp(rng.normal(0, design.replicate_sd, len(table)))
    if design.silac_ratio:  # partners share the spray
        response = np.tile(response[: len(table) // 2], 2)
    # The area follows the amount, so a wider peak is lower.
    height = design.signal * amount * loading * response * design.fwhm_s / 60 / (left + right)
    return Elution(amount, height, apex, left, right, loading)
