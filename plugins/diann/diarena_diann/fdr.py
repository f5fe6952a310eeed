"""q = (D + 1) / T: no competition between a target and its decoy, and no estimate of pi0.

Departure: DIA-NN 1.7 has no PEP; this one is the local ratio of decoys to targets.
"""

from diarena.api import Bools, ErrorRates, FdrEstimator, Floats, decoy_peps, decoy_q_values


class DecoyCounting(FdrEstimator):
    """(decoys + 1) / targets at or above each score."""

    def estimate(self, score: Floats, decoy: Bools, decoy_ratio: float) -> ErrorRates:
        return ErrorRates(
            decoy_q_values(score, decoy, decoy_ratio), decoy_peps(score, decoy, decoy_ratio)
        )
