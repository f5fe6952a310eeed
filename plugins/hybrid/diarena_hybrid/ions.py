"""Likelihood ratios for a group of ions around each peak, given one elution profile.

Each ion's trace is explained in three ways: as the peptide's own ion at about its expected height,
as an ion of another peptide that elutes at the same time, or as scattered noise. The first is
compared with the last alone, or with the last two together.
"""

import numpy as np

from diarena.api import Floats
from diarena_hybrid import likelihood
from diarena_hybrid.evidence import T_DEGREES, T_POWER, TINY, Evidence

# All but the last are empirical.
_SOFT_LIMIT = 4.0  # a log ratio grows ever more slowly beyond this, so that no one ion decides
# Variances of an ion's log height. Larger ones forgive a poor library, and a wrong peptide too.
_LIBRARY_VARIANCE = 0.3**2  # from the error of the library's intensity
_COUNTING_VARIANCE = 0.3  # from counting ions, at the noise floor; it falls with 1 / height
_HEIGHT_OFFSET = 0.7  # added to heights before their ratio, which means little below the floor
_WRONG_ION = 0.02  # the chance that a true peptide's ion says nothing; it bounds one ion's veto
# Another peptide's ion. The likelier it is taken to be, the less a clean trace proves.
_ELUTING_SHARE = 0.2  # of background centroids: those that form a peak at just this time
_OTHER_HEIGHT_POWER = 0.7  # such peaks get rarer with this power of their height
_OTHER_OFFSET_WEIGHT = 0.3  # and likelier by this much in log odds, per unit of mass offset
_MOST_LOG_RATIO = 30  # keeps exp from overflowing


class Ions:
    """Arrays are [peaks, ions]. `expected` is a height at the apex, and 0 for no ion."""

    def __init__(self, evidence: Evidence, profile: Floats) -> None:
        self._evidence, self._profile = evidence, profile
        self.heights = likelihood.ion_heights(evidence.odds, evidence.height, profile)
        self.offsets = likelihood.mass_offsets(evidence.height, evidence.error, profile)
        self.mobility_offsets: Floats | None = None
        if evidence.mobility:
            error = evidence.mobility.error
            self.mobility_offsets = likelihood.mass_offsets(evidence.height, error, profile)

    def cosines(self) -> Floats:
        return likelihood.cosines(self._evidence.odds, self._evidence.height, self._profile)

    def against_noise(self, expected: Floats) -> Floats:
        """Log likelihood ratios against noise alone; damped, since real background is more."""
        return np.float32(_SOFT_LIMIT) * np.arcsinh(
            self._ratios(expected) / np.float32(_SOFT_LIMIT)
        )

    def against_peptides(self, expected: Floats) -> Floats:
        """Log likelihood ratios against a background in which other peptides elute too.

        The expected height first moves towards the observed one, as far as the library's error
        explains the difference, and pays for that move. However clean its trace, an ion then
        counts only as much as another peptide's peak is rare at its m/z.
        """
        heights, offset = self.heights, np.float32(_HEIGHT_OFFSET)
        noise = _COUNTING_VARIANCE / (expected + offset)
        misfit = np.log((heights + offset) / (expected + offset))
        library_error = misfit * _LIBRARY_VARIANCE / (_LIBRARY_VARIANCE + noise)
        own = self._ratios(expected * np.exp(library_error))
        own -= T_POWER * np.log1p(library_error**2 / (T_DEGREES * _LIBRARY_VARIANCE))
        # Another ion may have any height and a slightly different mass, but tall ones are rarer.
        other = self._ratios(heights) + _OTHER_OFFSET_WEIGHT * np.maximum(self.offsets, 0)
        if self.mobility_offsets is not None:
            other += _OTHER_OFFSET_WEIGHT * np.maximum(self.mobility_offsets, 0)
        log_prior = np.log(_ELUTING_SHARE * self._evidence.chance + TINY)
        other += log_prior - _OTHER_HEIGHT_POWER * np.log1p(heights)
        background = np.maximum(other, 0) + np.log1p(np.exp(-np.abs(other)))  # log(1 + e^other)
        ratio = np.exp(np.minimum(own - background, _MOST_LOG_RATIO))
        return np.log(ratio + _WRONG_ION) * (expected > 0)

    def _ratios(self, expected: Floats) -> Floats:
        evidence = self._evidence
        expected = np.ascontiguousarray(expected, np.float32)
        return likelihood.log_ratios(evidence.odds, evidence.height, expected, self._profile)
