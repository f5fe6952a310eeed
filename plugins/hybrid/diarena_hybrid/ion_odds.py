"""How much an ion's signal says for a form that has the ion, learnt from the run itself.

Ions that all forms of a confident peak share are known to be there. Each has a decoy that is known
not to be: the same fragment with a modification more or fewer than any form can give it. A logistic
regression of ions against their decoys, which have the same expected heights, gives the log
likelihood ratio. So chance matches count as often as this run has them.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from diarena.api import Floats
from diarena_hybrid.form_ions import Expected, Signal

_HALF_SEEN = 0.5  # an ion of this height, over the noise floor, shows in about one spectrum
_USUAL_CHANCE = 0.01  # of a centroid within the tolerance; only centres the term
_BLIND_TERMS = 4  # the first ones, which do not look at the signal
_RIDGE = 1.0  # draws the odds to even where a run has few ions to learn from
_NEWTON_STEPS = 8  # the weights have settled by then
_WRONG_ION = 0.02  # the chance that an ion misleads in a way that its decoy does not show


class IonOdds:
    """Arrays are flat, with one entry per ion."""

    def __init__(self, present: Signal, absent: Signal, expected: Expected) -> None:
        terms = np.vstack([_terms(present, expected), -_terms(absent, expected)])
        self._weights = _logistic(terms)
        # Real ions lie at busier m/z than decoys do. That is no evidence, as rivals' ions do too.
        self._weights[:_BLIND_TERMS] -= _logistic(terms[:, :_BLIND_TERMS])

    def log_ratios(self, signal: Signal, expected: Expected, shares: Sequence[float]) -> Floats:
        """[shares, ions]: of each ion being there at that share of its height, or being absent."""
        scaled = (expected._replace(height=expected.height * share) for share in shares)
        chance = expit([_terms(signal, one) @ self._weights for one in scaled])
        return np.log((chance + _WRONG_ION) / (1 - chance + _WRONG_ION))


def _logistic(terms: Floats) -> Floats:
    """The weights of a logistic regression, in which the negative examples' terms are negated."""
    terms, weights = terms.astype(np.float64), np.zeros(terms.shape[1])
    for _ in range(_NEWTON_STEPS):
        miss = expit(-terms @ weights)
        curvature = (terms.T * (miss * (1 - miss))) @ terms + _RIDGE * np.eye(len(weights))
        weights += np.linalg.solve(curvature, terms.T @ miss - _RIDGE * weights)
    return weights.astype(np.float32)


def _terms(signal: Signal, expected: Expected) -> Floats:
    """Those of the signal fade with the expected height, as an invisible ion says nothing."""
    seen = signal.height / (signal.height + _HALF_SEEN)
    height, wanted = np.log1p(signal.height / _HALF_SEEN), np.log1p(expected.height / _HALF_SEEN)
    misfit = np.log1p((height - wanted) ** 2)
    isotope = signal.isotope / (signal.isotope + signal.height + _HALF_SEEN)
    busy = np.log(signal.chance / _USUAL_CHANCE + 0.1)
    blind = (np.ones_like(seen), wanted, busy, busy**2)
    terms = (
        height,
        misfit * (height < wanted),
        misfit * (height > wanted),
        isotope,
        isotope * wanted,
        seen,
        seen * wanted,
        seen * signal.cosine,
        seen * signal.cosine**4,
        height * (1 - signal.cosine),
        seen * np.log(2 + signal.mass_offset.clip(-1)),
        seen * busy,
        seen * isotope,
        seen * expected.loses,
        expected.listed,
        expected.listed * seen,
        expected.listed * misfit,
    )
    visible = expected.height / (expected.height + _HALF_SEEN)
    return np.array([*blind, *(term * visible for term in terms), visible], np.float32).T
