"""A union whose lists are cut unequally, so that their false calls together fit the FDR.

A list of n calls, cut at the q-value t, holds about t * n false ones. If no two lists share a false
call, the union's FDR is

    sum over the lists of (t * n) / the calls kept.

A list that repeats another should spend little of that sum, and one that adds calls more. The cuts
rise together along a path, so that a wider list holds every narrower one. The path is straight
between the usual levels, and heads where it keeps the most calls at the next level.

That choice favours lists whose q-values are too low by chance. So the false calls beyond those of
the costliest list are charged one standard deviation of their count more, and at most double. The
longest list pays for its luck too, as far as another might have taken its place.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from diarena.consensus.findings import CALLED, Findings
from diarena.data.arrays import Bools, Floats, Ints
from diarena.stages.combiner import Combiner, Verdict

_ROUNDING = 1e-9  # t * n / n may exceed t
_LEVELS = (CALLED, 0.05, np.inf)
# How fast a list's cut may rise beside the others'. Finer steps would chase the q-values' noise.
_RATES = (0.0, 1 / 16, 1 / 4, 1 / 2, 1.0)


class Budget(Combiner):
    """A union with unequal cuts, chosen so that the lists' false calls together fit the FDR."""

    guarantee = (
        "Each list has a cut of its own, and conflicts are dropped. The sum of each cut times its "
        "list's size, over the calls kept, stays within the q-value. That is an estimate and no "
        "bound, since the cuts are chosen on the same lists; 'union' gives a bound."
    )

    def combine(self, findings: Findings, seed: int) -> Verdict:
        lists = _Lists(findings.q_value, ~findings.decoy, ~findings.decoy & ~findings.in_conflict)
        legs, cuts = [], np.full(len(findings.engines), -np.inf)
        for level in _LEVELS:
            legs.append(lists.best_leg(cuts, level))
            cuts = legs[-1].cuts
        rows = np.concatenate([leg.rows for leg in legs])
        fdr = np.concatenate([leg.fdr for leg in legs])
        q_value, engine = np.ones(len(findings)), findings.q_value.argmin(axis=1)
        q_value[rows] = np.minimum.accumulate(fdr[::-1])[::-1]
        engine[rows] = np.concatenate([leg.engine for leg in legs])
        return Verdict.of_q_values(engine, np.where(findings.in_conflict, 1.0, q_value))


@dataclass(frozen=True, eq=False)
class _Leg:
    """A straight part of the path."""

    rows: Ints  # that it adds, in order
    engine: Ints  # whose cut admits each
    fdr: Floats  # of all that is kept once that row is
    cuts: Floats  # where it ends; -inf for a list that has not begun


@dataclass(frozen=True, eq=False)
class _Lists:
    q_value: Floats  # [rows, engines]
    target: Bools
    kept: Bools  # counts as a call once it is admitted

    @cached_property
    def luck(self) -> Floats:
        """By how many standard deviations each list may owe its length at 1% to chance.

        Among equal lists, one that beats a others and loses to b lies about ln((1 + a) / (1 + b))
        above their mean. A beaten list counts as equal if it has as many calls of its own as the
        winner, and not at all if it has none.
        """
        called = (self.q_value[self.target] <= CALLED).astype(float)
        own = called.T @ (1 - called)  # [e, f]: the calls that e has and f lacks
        beats = (own > own.T) | np.triu(own == own.T, 1)
        beaten = (beats * own.T / np.maximum(own, 1)).sum(axis=1)
        return np.asarray(np.log((1 + beaten) / (1 + beats.sum(axis=0))).clip(0))

    def best_leg(self, cuts: Floats, level: float) -> _Leg:
        """Start from all lists or the best one, and then vary each list's rate in turn."""
        engines = len(cuts)

        @cache
        def calls(rates: tuple[float, ...]) -> int:
            return int(self.kept[self._leg(cuts, rates, level).rows].sum())

        best = (1.0,) * engines
        if np.isfinite(level):
            best = max([best, *map(tuple, np.eye(engines))], key=calls)
            for e in range(engines):
                varied = ((*best[:e], rate, *best[e + 1 :]) for rate in _RATES)
                best = max([best, *filter(any, varied)], key=calls)
        return self._leg(cuts, best, level)

    def _leg(self, cuts: Floats, rates: tuple[float, ...], level: float) -> _Leg:
        # How far along the leg each list admits each row; -1 if it has done so before.
        distance = np.full(self.q_value.shape, np.inf)
        np.divide(self.q_value - cuts.clip(0), rates, out=distance, where=np.array(rates) > 0)
        distance[self.q_value <= cuts] = -1
        first = distance.min(axis=1)
        rows = np.flatnonzero((first >= 0) & (first < np.inf))
        rows = rows[np.argsort(first[rows], kind="stable")]
        reached = np.empty((len(rows), len(cuts)))
        false = np.empty_like(reached)
        for e in range(len(cuts)):
            order = np.flatnonzero(distance[:, e] < np.inf)
            order = order[np.argsort(self.q_value[order, e], kind="stable")]
            size = np.searchsorted(distance[order, e], first[rows], "right")
            reached[:, e] = np.r_[-np.inf, self.q_value[order, e]][size]
            false[:, e] = reached[:, e].clip(0) * np.r_[0, np.cumsum(self.target[order])][size]
        calls = np.searchsorted(np.sort(first[self.kept]), first[rows], "right")
        total = false.sum(axis=1)
        charged = total + _deviation(total - false.max(axis=1)) + _deviation(false) @ self.luck
        fdr = charged / np.maximum(calls, 1)
        count = np.flatnonzero(fdr <= level * (1 + _ROUNDING)).max(initial=-1) + 1
        rows, end = rows[:count], reached[count - 1] if count else cuts
        return _Leg(rows, distance[rows].argmin(axis=1), fdr[:count].clip(max=level), end)


def _deviation(count: Floats) -> Floats:
    """Of a count of false calls, but no more than the count."""
    return np.minimum(count, np.sqrt(count))
