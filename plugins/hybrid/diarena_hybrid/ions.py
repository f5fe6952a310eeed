"""A group of ions around some peaks, judged against one elution profile."""

import numpy as np

from diarena.api import Floats
from diarena_hybrid import likelihood
from diarena_hybrid.evidence import Evidence

_SOFT_LIMIT = 4.0
_LIBRARY_VARIANCE = 0.3**2  # of the log of an expected height
_COUNTING_VARIANCE = 0.3  # of the log height of an ion at the floor
_WRONG_ION = 0.02  # the chance that a true peptide's ion says nothing
_ELUTING_SHARE = 0.2  # of chance centroids: those that form a peak at just this time


class Ions:
    """All arrays are [peaks, ions]."""

    def __init__(self, evidence: Evidence, profile: Floats) -> None:
        self._evidence, self._profile = evidence, profile
        self.heights = likelihood.ion_heights(evidence.odds, evidence.height, profile)
        self.offsets = likelihood.mass_offsets(evidence.height, evidence.error, profile)

    def cosines(self) -> Floats:
        return likelihood.cosines(self._evidence.odds, self._evidence.height, self._profile)

    def against_noise(self, expected: Floats) -> Floats:
        """Log likelihood ratios against scattered centroids; softened, since those are not all."""
        return np.float32(_SOFT_LIMIT) * np.arcsinh(
            self._ratios(expected) / np.float32(_SOFT_LIMIT)
        )

    def against_peptides(self, expected: Floats) -> Floats:
        """Log likelihood ratios against a background in which other peptides elute too.

        However clean its trace, an ion then counts only as much as such a peak is rare at its m/z.
        """
        heights, near_floor = self.heights, np.float32(0.7)
        noise = _COUNTING_VARIANCE / (expected + near_floor)
        misfit = np.log((heights + near_floor) / (expected + near_floor))
        library_error = misfit * _LIBRARY_VARIANCE / (_LIBRARY_VARIANCE + noise)
        own = self._ratios(expected * np.exp(library_error))
        own -= 3 * np.log1p(library_error**2 / (5 * _LIBRARY_VARIANCE))
        # Another ion may have any height and a slightly different mass, but tall ones are rarer.
        other = self._ratios(heights) + 0.3 * np.maximum(self.offsets, 0)
        other += np.log(_ELUTING_SHARE * self._evidence.chance + 1e-9) - 0.7 * np.log1p(heights)
        background = np.maximum(other, 0) + np.log1p(np.exp(-np.abs(other)))
        return np.log(np.exp(np.minimum(own - background, 30)) + _WRONG_ION) * (expected > 0)

    def _ratios(self, expected: Floats) -> Floats:
        evidence = self._evidence
        expected = np.ascontiguousarray(expected, np.float32)
        return likelihood.log_ratios(evidence.odds, evidence.height, expected, self._profile)
