"""A combiner: one list from the results of several engines."""

import numpy as np

from diarena.api import Combiner, Findings, Verdict


class Example(Combiner):
    """A union in which the first engine may spend more of the FDR than the others."""

    guarantee = (
        "Each list is cut at its share of the FDR, and the shares add up to 1. "
        "The FDR holds if it holds in each list."
    )

    first_weight: float = 3.0
    """Each other engine has 1. Fields are options: --set combiner.first_weight=1"""

    def combine(self, findings: Findings, seed: int) -> Verdict:
        weights = np.r_[self.first_weight, np.ones(len(findings.engines) - 1)]
        # The lowest q-value alone would be too low: engines share their hits, but not their errors.
        q_value = findings.q_value * weights.sum() / weights  # infinite without a peak
        best = np.where(findings.in_conflict, 1.0, q_value.min(axis=1))
        return Verdict.of_q_values(q_value.argmin(axis=1), best)
