"""Error rates of proteins and groups, by counting decoy groups.

The score is the first of DIA-NN's two (Demichev et al. 2020). We depart in using it alone, since
the smaller of two q-values is not a q-value. We also count each peptide once, since the charges and
modified forms of a false peptide tend to be false together.
"""

import numpy as np

from diarena.data.arrays import Floats
from diarena.stages.protein_fdr import GroupEvidence, ProteinFdr
from diarena.statistics import decoy_q_values


class DecoyGroups(ProteinFdr):
    """Sums -log(p x group size) over a group's peptides, and counts (decoys + 1) / targets."""

    picked: bool = False
    """Count only the better of a group and its decoy: less conservative if most are present."""

    def estimate(self, evidence: GroupEvidence) -> Floats:
        expected = evidence.p_value * evidence.size[evidence.group]
        rows = np.flatnonzero(expected < 1)
        key = evidence.group[rows].astype(np.int64) << 32 | evidence.peptide[rows]
        peptides, peptide = np.unique(key, return_inverse=True)
        best = np.zeros(len(peptides))
        np.maximum.at(best, peptide, -np.log(expected[rows]))
        total = np.bincount(peptides >> 32, best, len(evidence.size))
        groups = np.arange(len(total))
        counted = total > 0
        if self.picked:
            # In pairs: the best of several decoys that score alike would count for too little.
            target = groups - groups % (2 * evidence.decoy_sets)
            counted &= total >= total[np.where(groups == target, target + 1, target)]
        score = np.where(counted, total, -np.inf)
        return decoy_q_values(score, groups % 2 == 1, evidence.decoy_ratio)
