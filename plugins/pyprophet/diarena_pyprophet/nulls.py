"""P-values under a null distribution that the decoys give (Teleman et al. 2015).

Departures: the empirical p-value counts one decoy more, and the normal tail is Student's, so that
both hold with few decoys. A parametric null that the decoys contradict is not used, and none gives
a p-value below 1 / (decoys + 1), since nothing could check the tail beyond the best decoy.
"""

from typing import Literal, TypeAlias

import numpy as np

from diarena.api import Floats, log

NullModel: TypeAlias = Literal["empirical", "normal", "log-normal"]

MIN_DECOYS_TO_CHECK = 100
MISFIT_LEVEL = 0.01
LOG_NORMAL_START = 1e-4  # where the lowest decoy is moved to


def p_values(score: Floats, decoys: Floats, model: NullModel) -> Floats:
    """The chance that an absent precursor scores at least as high."""
    if model != "empirical":
        values, null = score, decoys
        if model == "log-normal":
            values, null = (
                np.log((part - decoys.min()).clip(0) + LOG_NORMAL_START) for part in (score, decoys)
            )
        objection = _objection(null)
        if objection is None:
            return np.maximum(_normal_tail(values, null), 1 / (len(decoys) + 1))
        log.warning("The %s null is replaced by the empirical one: %s.", model, objection)
    at_least = len(decoys) - np.searchsorted(np.sort(decoys), score)
    return (at_least + 1) / (len(decoys) + 1)


def _normal_tail(values: Floats, null: Floats) -> Floats:
    from scipy.special import stdtr

    spread = null.std(ddof=1) * np.sqrt(1 + 1 / len(null))
    return np.asarray(stdtr(len(null) - 1, (null.mean() - values) / spread))


def _objection(null: Floats) -> str | None:
    """Why a normal distribution of these values would understate errors, if it would."""
    from scipy import stats

    count = len(null)
    if count < MIN_DECOYS_TO_CHECK:
        return f"{count} decoys are too few to check its shape"
    if len(np.unique(null)) < count / 10:
        return "the decoys have few distinct scores"
    # If the model holds, the k-th smallest of n p-values follows Beta(k, n + 1 - k).
    ranks = 2 ** np.arange(int(np.log2(count / 10)) + 1)
    tail = _normal_tail(np.sort(null)[-ranks], null)
    surprise = min(
        stats.beta.cdf(tail, ranks, count + 1 - ranks).min(),
        stats.skewtest(null, alternative="greater").pvalue,
    )
    if surprise < MISFIT_LEVEL:
        return "the decoys have more high scores than it allows"
    # Storey's pi0 reads the lower scores, where too few expected nulls understate errors as well.
    fit = stats.kstest(_normal_tail(null, null), "uniform", alternative="greater")
    if fit.pvalue < MISFIT_LEVEL:
        return "the decoys' p-values under it are too small"
    return None
