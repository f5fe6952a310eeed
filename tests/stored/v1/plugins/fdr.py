"""An FDR estimator: how many of the calls at each score are false."""

import numpy as np

from diarena.api import Bools, ErrorRates, FdrEstimator, Floats, decoy_peps


class OldFdr(FdrEstimator):
    """Decoys per target at or above each score."""

    extra_decoys: float = 1.0
    """Added to the count, so that a short list cannot claim 0. Fields are options."""

    def estimate(self, score: Floats, decoy: Bools, decoy_ratio: float) -> ErrorRates:
        levels, level = np.unique(score, return_inverse=True)  # rising; ties share a level
        targets, decoys = (
            np.bincount(level[rows], minlength=len(levels))[::-1].cumsum()[::-1]
            for rows in (~decoy, decoy)
        )
        fdr = (decoys + self.extra_decoys) / (decoy_ratio * np.maximum(targets, 1e-9))
        fdr[np.isneginf(levels)] = 1  # rejected peaks
        q_value = np.minimum(np.minimum.accumulate(fdr), 1)[level]
        return ErrorRates(q_value, pep=decoy_peps(score, decoy, decoy_ratio))
