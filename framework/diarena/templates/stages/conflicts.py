"""A conflict resolver: which of the peaks that share signal keep it."""

from collections import defaultdict

import numpy as np

from diarena.api import Bools, ChosenPeaks, ConflictResolver


class Example(ConflictResolver):
    """From the best peak down, each claims its fragments in the spectrum at its apex."""

    shared: int = 3
    """Claimed fragments, of the top six, that reject a peak. Fields are options."""

    def resolve(self, chosen: ChosenPeaks) -> Bools:
        batch, keep = chosen.batch, np.ones(len(chosen), bool)
        if not batch.has("spectra"):
            return keep
        scan = batch.scan_at(chosen.peaks.apex)
        bins = np.round(batch.precursors.fragment_mz[:, :6] / 0.02).astype(int)
        claimed: dict[int, set[int]] = defaultdict(set)
        # The labels play no part, so a decoy fares as a false target does.
        for row in np.argsort(-chosen.score, kind="stable"):
            ions = set(bins[row].tolist()) - {0}
            keep[row] = len(ions & claimed[scan[row]]) < self.shared
            if keep[row]:
                claimed[scan[row]] |= ions
        return keep
