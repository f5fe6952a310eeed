"""The two combiners that need nothing but q-values."""

import numpy as np

from diarena.consensus.findings import Findings
from diarena.data.arrays import Floats, Ints
from diarena.stages.combiner import Combiner, Verdict


class Union(Combiner):
    """All that any of k engines calls at 1/k of the FDR, less their conflicts."""

    guarantee = (
        "Each of the k lists is cut at 1/k of the FDR, and conflicts are dropped. "
        "The FDR holds if it holds in each list."
    )

    def combine(self, findings: Findings, seed: int) -> Verdict:
        q_value = len(findings.engines) * findings.q_value.min(axis=1)
        q_value[findings.in_conflict] = 1.0
        return Verdict.of_q_values(findings.q_value.argmin(axis=1), q_value)


class Intersection(Combiner):
    """The peaks on which all engines agree."""

    guarantee = (
        "Only peaks that all engines call are kept, and all false calls of the shortest list are "
        "assumed to be among them. The FDR holds if it holds in each list."
    )

    def combine(self, findings: Findings, seed: int) -> Verdict:
        """At a cut t, FDR <= t * (the shortest list) / (what all lists share).

        The highest of the engines' q-values would be too low if they made the same mistakes.
        """
        agreed = findings.same_peak.all(axis=(1, 2))
        cut = np.where(agreed, findings.q_value.max(axis=1), 1.0)
        cuts, block = np.unique(cut, return_inverse=True)

        def targets_within(q_value: Floats) -> Ints:
            return np.searchsorted(np.sort(q_value[~findings.decoy]), cuts, "right")

        shortest = np.min([targets_within(own) for own in findings.q_value.T], axis=0)
        shared = targets_within(np.where(agreed, cut, np.inf))
        fdr = np.where(shared > 0, cuts * shortest / np.maximum(shared, 1), 1.0)
        q_value = np.minimum.accumulate(fdr[::-1])[::-1][block]
        return Verdict.of_q_values(findings.q_value.argmin(axis=1), np.where(agreed, q_value, 1.0))
