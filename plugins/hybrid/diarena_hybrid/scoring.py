"""Likelihood ratios of fragments, their isotopes and MS1, and what is needed to weigh them."""

import numpy as np

from diarena.api import ISOTOPE_STEP, Batch, Floats, Peaks, Scorer, padded
from diarena_hybrid import likelihood
from diarena_hybrid.evidence import FRAGMENTS, SIGMA_PER_FWHM, Evidence, evidence_of, rt_penalty
from diarena_hybrid.ions import Ions
from diarena_hybrid.score_names import SCORES

_TOP = 6  # fragments whose isotopes are read
_DALTONS_PER_ISOTOPE = 1850  # a peptide's M+1 is as tall as its M at about this mass


class EvidenceScores(Scorer):
    """Likelihood ratios against the run's own background, for fragments, isotopes and MS1."""

    columns = SCORES

    def score(self, batch: Batch, peaks: Peaks) -> Floats:
        rows = peaks.precursor
        precursors = batch.precursors.take(rows)
        sigma = np.maximum(batch.peak_points[rows] * SIGMA_PER_FWHM, 0.5)
        reach = np.ceil(2.6 * sigma).astype(np.int32)

        def read(mz: Floats, level: int = 2) -> Evidence:
            return evidence_of(batch, mz, peaks.apex - reach, peaks.apex + reach + 1, rows, level)

        mz, library = (
            padded(precursors.fragment_mz, FRAGMENTS),
            padded(precursors.fragment_intensity, FRAGMENTS),
        )
        own = read(mz)
        apex = peaks.apex - own.traces.first
        profile, width = likelihood.fit_profile(
            own.odds, own.height, library, own.traces.length, apex, sigma
        )
        fragments = Ions(own, profile)
        heights, cosines = fragments.heights, fragments.cosines()
        amplitude = likelihood.amplitudes(heights, library)
        expected = amplitude[:, None] * library
        odds, signal = fragments.against_peptides(expected), fragments.against_noise(expected)
        excess = np.log((heights + 1) / (expected + 1)) * (library > 0)
        reach_of_ion = padded(precursors.fragment_number, FRAGMENTS) / precursors.length[:, None]
        weight = library / (library.sum(axis=1, keepdims=True) + 1e-9)

        top, charge = mz[:, :_TOP], np.maximum(padded(precursors.fragment_charge, _TOP), 1)
        step, share = (
            np.float32(ISOTOPE_STEP) / charge * (top > 0),
            top * charge / np.float32(_DALTONS_PER_ISOTOPE),
        )
        heavier, lighter = (Ions(read(top + side * step), profile) for side in (1, -1))
        isotope_odds = heavier.against_peptides(
            np.sqrt(expected * (heights + 0.3))[:, :_TOP] * share
        )
        isotope_signal = heavier.against_noise(expected[:, :_TOP] * share)
        shadows = np.maximum(lighter.against_noise(heights[:, :_TOP] / np.maximum(share, 0.1)), 0)

        envelope = np.array([0, 1, 2, -1]) * ISOTOPE_STEP / precursors.charge[:, None]
        ms1 = Ions(read(precursors.mz[:, None] + envelope, 1), profile)
        pattern = padded(precursors.isotopes[:, :3], 4)
        ms1_amplitude = likelihood.amplitudes(ms1.heights * (pattern > 0), pattern)
        ms1_odds = ms1.against_peptides(ms1_amplitude[:, None] * pattern)[:, :3]

        minutes = batch.rt_at(peaks.apex, rows)
        penalty = rt_penalty(batch, minutes, rows)
        total = odds.sum(axis=1) - 1.4 * penalty - np.log1p(amplitude)
        total += 0.5 * batch.has("spectra") * isotope_odds.sum(axis=1) + 0.4 * ms1_odds.sum(axis=1)
        parts = [
            total,
            peaks.evidence,
            odds.sum(axis=1),
            odds[:, :3],
            -np.sort(-odds, axis=1)[:, :5],
            np.minimum(odds, 0).sum(axis=1),
            (odds * (padded(precursors.fragment_series, FRAGMENTS) == ord("b"))).sum(axis=1),
            (odds * reach_of_ion).sum(axis=1),
            (np.maximum(odds, 0) * reach_of_ion).max(axis=1),
            signal.sum(axis=1),
            signal[:, :_TOP],
            -np.sort(-signal, axis=1)[:, :5],
            np.minimum(signal, 0).sum(axis=1),
            np.log1p(amplitude),
            np.log1p(heights.max(axis=1)),
            np.sqrt(heights * weight).sum(axis=1) / np.sqrt(heights.sum(axis=1) + 1e-9),
            excess.max(axis=1),
            excess.min(axis=1),
            (excess**2).sum(axis=1),
            width,
            (cosines * weight).sum(axis=1),
            (cosines**3).sum(axis=1),
            (fragments.offsets * weight).sum(axis=1),
            fragments.offsets.sum(axis=1),
            isotope_odds.sum(axis=1),
            isotope_odds.max(axis=1),
            isotope_signal.sum(axis=1),
            np.minimum(isotope_signal, 0).sum(axis=1),
            shadows.sum(axis=1),
            shadows.max(axis=1),
            ms1_odds,
            ms1.against_noise(ms1_amplitude[:, None] * pattern)[:, :3],
            ms1.cosines(),
            ms1.offsets[:, :2],
            np.log1p(ms1_amplitude),
            np.log1p(ms1.heights[:, 0]),
            np.log((ms1.heights[:, 3] + 1) / (ms1.heights[:, 0] + 1)),
            np.abs(np.log((ms1_amplitude + 1) / (expected.sum(axis=1) + 1))),
            Ions(read(precursors.mz[:, None]), profile).cosines(),
            penalty,
            np.log((own.chance * weight).sum(axis=1) + 1e-6),
            np.count_nonzero(own.height, axis=(1, 2))
            / own.traces.length
            / (library > 0).sum(axis=1).clip(1),
            library.sum(axis=1),
            precursors.mz,
            precursors.charge,
            precursors.length,
            minutes / batch.calibration.peak_width,
        ]
        return np.concatenate(
            [part if part.ndim == 2 else part[:, None] for part in parts], axis=1, dtype=np.float32
        )
