"""Target-decoy competition, with any number of decoys per target.

Of a target and its k decoys, only the best counts. If the target is absent, each of the k + 1 is as
likely to win, so false targets win once for every k decoys that do, and

    q = (weight * winning decoys + 1) / (k * winning targets).

Plain counting also counts the decoys of present targets, which stand for no false call, and so is
too strict where much of a library is present. Competition drops them without an estimate of the
absent share, which would mislead after a screen or a first pass: there an absent pair has
survived only by scoring high.

The weight makes up for what no decoy models: an absent peptide is a natural sequence, and has
relatives and common motifs in any sample. Where much of a library is found, decoys also win
against present peptides that are faint, which more than makes up for that. So the weight falls to
1 as the share of the library that is found grows.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import (
    Bools,
    ErrorRates,
    FdrEstimator,
    Floats,
    Labels,
    decoy_peps,
    decoy_q_values,
)
from diarena_hybrid.competition import winners

_FOUND_Q_VALUE = 0.05  # a short list may have no call at 1%
_RICH_SHARE = 0.25  # in simulated samples with this share found, q-values hold without a weight


class Competition(FdrEstimator):
    """Only the best of a target and its decoys counts; the others get a q-value of 1."""

    decoy_weight: Annotated[float, Field(ge=1, le=10)] = 1.35
    """What a decoy counts for. On real runs, absent peptides match 1.25 times as often, +- 0.1."""

    def estimate(
        self, score: Floats, decoy: Bools, decoy_ratio: float, labels: Labels | None = None
    ) -> ErrorRates:
        q_value, pep = np.ones(len(score)), np.ones(len(score))
        wins = np.ones(len(score), bool) if labels is None else winners(score, labels)
        score, decoy = score[wins], decoy[wins]
        weight = self.decoy_weight
        if not (labels and labels.screened):  # a screen has dropped most that is absent
            found = (decoy_q_values(score, decoy, decoy_ratio)[~decoy] <= _FOUND_Q_VALUE).sum()
            weight = float(np.interp(found / max(len(score), 1), [0, _RICH_SHARE], [weight, 1]))
        q_value[wins] = decoy_q_values(score, decoy, decoy_ratio, decoy_weight=weight)
        pep[wins] = decoy_peps(score, decoy, decoy_ratio / weight)
        return ErrorRates(q_value, pep, decoy_weight=weight)
