"""PyProphet's error rates (Teleman et al. 2015): p-values from the decoys, then Storey's method.

Departures: pi0 = 0 falls back to 1 instead of stopping; a PEP is never below its q-value; and a
decoy takes the rates of the next target at or below its score, not of the nearest one.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from diarena.api import Bools, ErrorRates, FdrEstimator, Floats, decoy_peps, log
from diarena_pyprophet.nulls import NullModel, p_values
from diarena_pyprophet.storey import Pi0Method, local_fdr, null_share, q_values

MIN_DECOYS_FOR_PI0 = 20
FEW_DECOYS = 100


class StoreyFdr(FdrEstimator):
    """Storey's q-values, from a null distribution that is fitted to the decoys."""

    null_model: NullModel = "empirical"
    """The distribution of false scores. If the decoys contradict it, the empirical one is used."""
    pi0_method: Pi0Method = "fixed"
    """Estimate the share of absent targets at `pi0_lambda`, or choose lambda from the data."""
    pi0_lambda: float = Field(0.4, ge=0, lt=1)
    """P-values from here on count as absent targets; 0 gives pi0 = 1."""
    positive_fdr: bool = False
    """Condition on there being a call (Storey's pFDR), which is stricter for short lists."""
    pep: Literal["density", "isotonic"] = "density"
    """From the kernel density of the p-values, or the monotone ratio of decoys to targets."""

    def estimate(self, score: Floats, decoy: Bools, decoy_ratio: float) -> ErrorRates:
        # The decoys give only the null's shape, and pi0 its size: `decoy_ratio` has no part in it.
        if np.isnan(score).any() or np.isposinf(score).any():
            raise ValueError("Scores must be finite, or -inf for a rejected peak.")
        p_value, q_value, pep = np.ones((3, len(score)))
        kept = np.isfinite(score)
        rejected = int((~kept & ~decoy).sum()), int((~kept & decoy).sum())
        score, decoy = score[kept].astype(np.float64), decoy[kept]
        if decoy.all() or not decoy.any():
            missing = "target" if decoy.all() else "decoy"
            log.warning("No %s has a peak, so every q-value is 1.", missing)
        else:
            p_value[kept], q_value[kept], pep[kept] = self._rates(score, decoy, *rejected)
        return ErrorRates(q_value, pep, p_value)

    def _rates(
        self, score: Floats, decoy: Bools, rejected_targets: int, rejected_decoys: int
    ) -> tuple[Floats, Floats, Floats]:
        """Rejected peaks rank last. Leaving them out would hide false targets from pi0."""
        p_value = (
            p_values(score, score[decoy], self.null_model)
            * decoy.sum()
            / (decoy.sum() + rejected_decoys)
        )
        targets = np.flatnonzero(~decoy)
        targets = targets[np.argsort(score[targets], kind="stable")]
        all_p = np.r_[p_value[targets], np.ones(rejected_targets)]
        pi0 = self._pi0(all_p, int(decoy.sum()))
        q_value = q_values(all_p, pi0, self.positive_fdr)[: len(targets)]
        if self.pep == "density":
            pep = local_fdr(all_p, pi0)[: len(targets)]
        else:
            pep = decoy_peps(score, decoy, (decoy.sum() + rejected_decoys) / (pi0 * len(all_p)))[
                targets
            ]
        below = np.searchsorted(score[targets], score, side="right")
        return p_value, np.r_[1.0, q_value][below], np.r_[1.0, np.maximum(pep, q_value)][below]

    def _pi0(self, p_value: Floats, decoys: int) -> float:
        if decoys < FEW_DECOYS:
            log.warning(
                "Only %d decoys have a peak, so no p-value is below 1/%d%s. More decoys would "
                "allow smaller q-values.",
                decoys,
                decoys + 1,
                ", and pi0 is taken as 1" if decoys < MIN_DECOYS_FOR_PI0 else "",
            )
        if decoys < MIN_DECOYS_FOR_PI0:
            return 1.0
        pi0 = null_share(p_value, self.pi0_method, self.pi0_lambda)
        if pi0 == 0:
            log.warning("pi0, the share of absent targets, came out as 0; using pi0 = 1 instead.")
            return 1.0
        log.info("pi0, the share of absent targets among those with a peak, is %.3g.", pi0)
        return pi0
