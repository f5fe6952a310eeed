"""The scores of a candidate peak, by topic; score_names.py declares their order and traits.

A Gaussian elution profile is fitted to the fragments, and the library's intensities are scaled to
their heights. Fragments, their isotopes and MS1 are then judged against that one profile. The main
score is a weighted sum of their log likelihood ratios and the RT prior. With ion mobility, all
traces are read at the peak's own 1/K0, and the prior on that joins the sum.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from diarena.api import ISOTOPE_STEP, Batch, Floats, Peaks, Scorer, padded
from diarena_hybrid import likelihood
from diarena_hybrid.evidence import (
    FRAGMENTS,
    MS1_ISOTOPES,
    TINY,
    Evidence,
    evidence_of,
    mobility_penalty,
    peak_sigma,
    rt_penalty,
)
from diarena_hybrid.ions import Ions
from diarena_hybrid.score_names import SCORES

# The weights in the main score, beside 1 for the fragments. All are empirical. Isotopes and MS1
# count for less, since a wrong peptide of the same mass, or with the same fragment, has them too.
_RT_WEIGHT = 1.4
_MOBILITY_WEIGHT = 1.4
_ISOTOPE_WEIGHT = 0.5
_MS1_WEIGHT = 0.4

_SPAN_SIGMAS = 2.6  # traces are read this far to each side, which holds 99% of a Gaussian
_DALTONS_PER_ISOTOPE = 1850  # a peptide's M+1 is as tall as its M at about this mass
# The limits below are empirical too.
_TOP = 6  # fragments whose isotopes are read; those of weaker ones are seldom seen
_UNSEEN_HEIGHT = 0.3  # added to a fragment's height, so that a missing one expects an isotope too
_LEAST_ISOTOPE_RATIO = 0.1  # so a shadow is expected at most ten times as tall as its fragment
_LEAST_CHANCE = 1e-6  # keeps the log finite where a window has no background


class EvidenceScores(Scorer):
    """Likelihood ratios against the run's own background, for fragments, isotopes and MS1."""

    columns = SCORES

    def score(self, batch: Batch, peaks: Peaks) -> Mapping[str, Floats]:
        if peaks.mobility is not None:
            batch = batch.at_mobility(peaks.mobility, peaks.precursor)
            peaks = replace(peaks, precursor=np.arange(len(peaks), dtype=np.int32))
        fit = _PeakFit(batch, peaks)
        scores = {
            **_fragment_scores(fit),
            **_intensity_scores(fit),
            **_shape_and_mass_scores(fit),
            **_isotope_scores(fit),
            **_precursor_scores(fit),
            **_context_scores(fit),
            **_mobility_scores(fit),
        }
        # Any amplitude may be fitted, so a tall peak pays for that freedom.
        total = (
            scores["fragment_odds"] - _RT_WEIGHT * scores["rt_penalty"] - scores["log_amplitude"]
        )
        ms1_odds = scores["ms1_odds_1"] + scores["ms1_odds_2"] + scores["ms1_odds_3"]
        total += (
            _ISOTOPE_WEIGHT * batch.has("spectra") * scores["isotope_odds"] + _MS1_WEIGHT * ms1_odds
        )
        total -= _MOBILITY_WEIGHT * scores["mobility_penalty"]
        return {"log_odds": total, "detector_evidence": peaks.evidence, **scores}


class _PeakFit:
    """The elution profile and the scaled library spectrum of each peak, which all scores share."""

    def __init__(self, batch: Batch, peaks: Peaks) -> None:
        self.batch, self.peaks = batch, peaks
        self.precursors = batch.precursors.take(peaks.precursor)
        sigma = peak_sigma(batch.peak_points[peaks.precursor])
        half_width = np.ceil(_SPAN_SIGMAS * sigma).astype(np.int32)
        self._span = peaks.apex - half_width, peaks.apex + half_width + 1

        self.mz = padded(self.precursors.fragment_mz, FRAGMENTS)
        self.library = padded(self.precursors.fragment_intensity, FRAGMENTS)
        self.weight = self.library / (self.library.sum(axis=1, keepdims=True) + TINY)
        self.evidence = found = self._read(self.mz, 2)
        apex = peaks.apex - found.traces.first
        self._profile, self.width = likelihood.fit_profile(
            found.odds, found.height, self.library, found.traces.length, apex, sigma
        )
        self.fragments = Ions(found, self._profile)
        self.amplitude = likelihood.amplitudes(self.fragments.heights, self.library)
        self.expected = self.amplitude[:, None] * self.library

    def ions(self, mz: Floats, level: int = 2) -> Ions:
        """Further ions [peaks, ions], to be judged against the fragments' profile."""
        return Ions(self._read(mz, level), self._profile)

    def _read(self, mz: Floats, level: int) -> Evidence:
        return evidence_of(self.batch, mz, *self._span, self.peaks.precursor, level)


def _numbered(name: str, values: Floats) -> dict[str, Floats]:
    """The columns of [peaks, n] as name_1 to name_n."""
    return {f"{name}_{number}": column for number, column in enumerate(values.T, 1)}


def _fragment_scores(fit: _PeakFit) -> dict[str, Floats]:
    """The fragments' likelihood ratios: summed, in the library's order, and best first."""
    precursors = fit.precursors
    odds = fit.fragments.against_peptides(fit.expected)
    signal = fit.fragments.against_noise(fit.expected)
    is_b_ion = padded(precursors.fragment_series, FRAGMENTS) == ord("b")
    # A long ion covers more of the sequence, so fewer other peptides have it.
    coverage = padded(precursors.fragment_number, FRAGMENTS) / precursors.length[:, None]
    return {
        "fragment_odds": odds.sum(axis=1),
        **_numbered("fragment_odds", odds[:, :3]),
        **_numbered("ranked_odds", -np.sort(-odds, axis=1)[:, :5]),
        "contrary_odds": np.minimum(odds, 0).sum(axis=1),
        "b_ion_odds": (odds * is_b_ion).sum(axis=1),
        "long_ion_odds": (odds * coverage).sum(axis=1),
        "best_long_ion_odds": (np.maximum(odds, 0) * coverage).max(axis=1),
        "fragment_signal": signal.sum(axis=1),
        **_numbered("fragment_signal", signal[:, :6]),
        **_numbered("ranked_signal", -np.sort(-signal, axis=1)[:, :5]),
        "contrary_signal": np.minimum(signal, 0).sum(axis=1),
    }


def _intensity_scores(fit: _PeakFit) -> dict[str, Floats]:
    """How tall the fragments are, and how well their heights agree with the library."""
    heights = fit.fragments.heights
    excess = np.log((heights + 1) / (fit.expected + 1)) * (fit.library > 0)
    norm = np.sqrt(heights.sum(axis=1) + TINY)
    return {
        "log_amplitude": np.log1p(fit.amplitude),
        "log_tallest_fragment": np.log1p(heights.max(axis=1)),
        "library_angle": np.sqrt(heights * fit.weight).sum(axis=1) / norm,
        "largest_excess": excess.max(axis=1),
        "largest_deficit": excess.min(axis=1),
        "height_misfit": (excess**2).sum(axis=1),
    }


def _shape_and_mass_scores(fit: _PeakFit) -> dict[str, Floats]:
    """Whether the fragments elute together, and lie at their expected m/z."""
    cosines, offsets = fit.fragments.cosines(), fit.fragments.offsets
    return {
        "relative_width": fit.width,
        "profile_cosine": (cosines * fit.weight).sum(axis=1),
        "profile_cosine_cubed": (cosines**3).sum(axis=1),
        "weighted_mass_offset": (offsets * fit.weight).sum(axis=1),
        "mass_offset": offsets.sum(axis=1),
    }


def _isotope_scores(fit: _PeakFit) -> dict[str, Floats]:
    """A true fragment has an M+1 isotope, and no shadow: a peak one isotope step below it.

    A shadow suggests that the supposed fragment is itself the M+1 of another ion.
    """
    mz, charge = fit.mz[:, :_TOP], np.maximum(padded(fit.precursors.fragment_charge, _TOP), 1)
    heights, expected = fit.fragments.heights[:, :_TOP], fit.expected[:, :_TOP]
    step = np.float32(ISOTOPE_STEP) / charge * (mz > 0)
    ratio = mz * charge / np.float32(_DALTONS_PER_ISOTOPE)  # of M+1 to M
    heavier, lighter = fit.ions(mz + step), fit.ions(mz - step)
    odds = heavier.against_peptides(np.sqrt(expected * (heights + _UNSEEN_HEIGHT)) * ratio)
    signal = heavier.against_noise(expected * ratio)
    shadow = np.maximum(lighter.against_noise(heights / np.maximum(ratio, _LEAST_ISOTOPE_RATIO)), 0)
    return {
        "isotope_odds": odds.sum(axis=1),
        "best_isotope_odds": odds.max(axis=1),
        "isotope_signal": signal.sum(axis=1),
        "contrary_isotope_signal": np.minimum(signal, 0).sum(axis=1),
        "shadow_signal": shadow.sum(axis=1),
        "largest_shadow_signal": shadow.max(axis=1),
    }


def _precursor_scores(fit: _PeakFit) -> dict[str, Floats]:
    """The precursor's isotopes and its shadow in MS1, and what is left of it in MS2."""
    precursors = fit.precursors
    isotopes, shadow = slice(MS1_ISOTOPES), MS1_ISOTOPES  # columns of the ions
    steps = np.array([*range(MS1_ISOTOPES), -1]) * ISOTOPE_STEP / precursors.charge[:, None]
    ms1 = fit.ions(precursors.mz[:, None] + steps, level=1)
    pattern = padded(precursors.isotopes[:, isotopes], MS1_ISOTOPES + 1)
    amplitude = likelihood.amplitudes(ms1.heights * (pattern > 0), pattern)
    expected, cosines = amplitude[:, None] * pattern, ms1.cosines()
    return {
        **_numbered("ms1_odds", ms1.against_peptides(expected)[:, isotopes]),
        **_numbered("ms1_signal", ms1.against_noise(expected)[:, isotopes]),
        **_numbered("ms1_cosine", cosines[:, isotopes]),
        "ms1_shadow_cosine": cosines[:, shadow],
        **_numbered("ms1_mass_offset", ms1.offsets[:, :2]),
        "log_ms1_amplitude": np.log1p(amplitude),
        "log_ms1_height": np.log1p(ms1.heights[:, 0]),
        "log_ms1_shadow_ratio": np.log((ms1.heights[:, shadow] + 1) / (ms1.heights[:, 0] + 1)),
        "ms1_imbalance": np.abs(np.log((amplitude + 1) / (fit.expected.sum(axis=1) + 1))),
        "ms1_mobility_offset": _mobility_offsets(ms1)[:, :2].sum(axis=1),
        "unfragmented_cosine": fit.ions(precursors.mz[:, None]).cosines()[:, 0],
    }


def _mobility_offsets(ions: Ions) -> Floats:
    return np.zeros_like(ions.heights) if ions.mobility_offsets is None else ions.mobility_offsets


def _mobility_scores(fit: _PeakFit) -> dict[str, Floats]:
    """Whether the peak lies at its predicted 1/K0, and its fragments at the peak's."""
    batch, rows, offsets = fit.batch, fit.peaks.precursor, _mobility_offsets(fit.fragments)
    mobility = batch.peak_mobility[rows]
    return {
        "mobility_penalty": mobility_penalty(batch, mobility, rows),
        "mobility_error": np.nan_to_num(mobility - batch.predicted_mobility[rows]),
        "mobility_offset": offsets.sum(axis=1),
        "weighted_mobility_offset": (offsets * fit.weight).sum(axis=1),
    }


def _context_scores(fit: _PeakFit) -> dict[str, Floats]:
    """The RT prior, and the circumstances by which a classifier can weigh the other scores."""
    batch, rows, found = fit.batch, fit.peaks.precursor, fit.evidence
    minutes = batch.rt_at(fit.peaks.apex, rows)
    centroids = np.count_nonzero(found.height, axis=(1, 2))
    return {
        "rt_penalty": rt_penalty(batch, minutes, rows),
        "log_chance": np.log((found.chance * fit.weight).sum(axis=1) + _LEAST_CHANCE),
        "occupancy": centroids / found.traces.length / (fit.library > 0).sum(axis=1).clip(1),
        "library_flatness": fit.library.sum(axis=1),
        "precursor_mz": fit.precursors.mz,
        "precursor_charge": fit.precursors.charge,
        "peptide_length": fit.precursors.length,
        "rt_in_peak_widths": minutes / batch.calibration.peak_width,
    }
