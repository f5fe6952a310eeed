"""A protein FDR estimator: how many of the called protein groups are false."""

import numpy as np

from diarena.api import Floats, GroupEvidence, ProteinFdr


class Example(ProteinFdr):
    """Ranks groups by their best precursor, and counts the decoy groups that rank as high."""

    extra_decoys: float = 1.0
    """Added to the count, so that a short list cannot claim 0. Fields are options."""

    def estimate(self, evidence: GroupEvidence) -> Floats:
        best = np.full(len(evidence.size), np.inf)
        np.minimum.at(best, evidence.group, evidence.p_value)
        # Even groups are targets, and each is followed by its decoy.
        targets, decoys = (np.searchsorted(np.sort(best[k::2]), best, "right") for k in (0, 1))
        fdr = (decoys + self.extra_decoys) / (evidence.decoy_ratio * np.maximum(targets, 1e-9))
        fdr[np.isinf(best)] = 1  # no evidence
        worst_first = np.argsort(-best)
        fdr[worst_first] = np.minimum.accumulate(fdr[worst_first])
        return np.minimum(fdr, 1)
