"""The share of entrapments among calls, and what it says of the false discovery proportion.

With N_T calls of the sample, N_E entrapment calls, and r entrapments searched for each other
precursor, Wen et al. 2025 (doi:10.1038/s41592-025-02719-x) give

    the lower bound         N_E / (N_T + N_E)
    the combined estimate   N_E (1 + 1/r) / (N_T + N_E)
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv


class Estimate(NamedTuple):
    """A proportion with its 95% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of_calls(cls, repeats: Any, calls: int) -> "Estimate":
        """The share of some calls among all, with a Clopper-Pearson interval.

        `repeats` says how often each of their precursors is called. What is falsely called in one
        run tends to be so in the next, so the counts are first divided by Kish's design effect.
        """
        repeats = np.asarray(repeats, float)
        count = repeats.sum()
        if not calls:
            return cls(0.0, 0.0, 1.0)
        effect = (repeats**2).sum() / count if count else 1.0
        hits, others = count / effect, (calls - count) / effect
        low = betaincinv(hits, others + 1, 0.025) if hits else 0.0
        high = betaincinv(hits + 1, others, 0.975) if others else 1.0
        return cls(float(count / calls), float(low), float(high))

    def times(self, factor: float) -> "Estimate":
        """Scaled, with the interval's end kept at 1 unless the value is beyond it."""
        value, low, high = (part * factor for part in self)
        return Estimate(value, low, min(high, max(value, 1.0)))

    def combined(self, ratio: float) -> "Estimate":
        """The FDP that this share of entrapments implies, with `ratio` of them per target."""
        return self.times(1 + 1 / ratio)
