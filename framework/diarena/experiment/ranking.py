"""Precursors in the order of their scores, in one run and over all runs."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.experiment.proteins.decoy_sets import DecoySets
from diarena.run.run_result import RunResult
from diarena.statistics import CONFIDENT, decoy_q_values, is_set_aside

RANKED_COLUMNS = ("precursor", "decoy", "score", "q_value")
_DEPTH_Q_VALUE = 0.1


@dataclass(frozen=True, eq=False)
class Ranking:
    """Precursors that are neither rejected nor set aside, best first."""

    precursor: Ints
    decoy: Bools
    score: Floats
    targets: float  # how many were searched
    decoys: float
    decoy_weight: float = 1.0  # as the `fdr` stage counted them

    @classmethod
    def of(cls, precursor: Ints, decoy: Bools, score: Floats, *searched: float) -> Self:
        kept = np.flatnonzero(score > -np.inf)
        order = kept[np.argsort(-score[kept])]
        return cls(precursor[order], decoy[order], score[order], *searched)

    @classmethod
    def of_run(cls, run: RunResult, pairs: Ints) -> Self | None:
        """Rank a run's peaks; None if it lacks the decoys or scores to count errors with."""
        precursor, decoy, score, q_value = (run.peaks[name].to_numpy() for name in RANKED_COLUMNS)
        searched = run.facts.get("targets"), run.facts.get("decoys")
        if not (searched[0] and searched[1]) or np.isnan(score).any() or np.isnan(q_value).any():
            return None
        # An imported report with few decoys was cut, and does not say how many were searched.
        if run.facts.get("imported") and searched[1] < searched[0] / 2:
            return None
        set_aside = is_set_aside(score, q_value)
        # A decoy that lost only to another decoy stays, since each set of decoys is counted alone.
        of_target = np.full(len(pairs), -np.inf)
        of_target[precursor[~decoy]] = score[~decoy]
        set_aside &= ~decoy | (score < of_target[pairs[precursor]])
        score, weight = np.where(set_aside, -np.inf, score), run.facts.get("decoy_weight", 1.0)
        return cls.of(precursor, decoy, score, searched[0], searched[1], weight)

    @property
    def decoy_ratio(self) -> float:
        """How many decoys stand for one false target."""
        return self.decoys / self.targets / self.decoy_weight

    def ranks(self) -> Ints:
        """For each precursor, how many targets and decoys together score at least as well."""
        ends = np.flatnonzero(np.diff(self.score, append=-np.inf)) + 1
        return np.repeat(ends, np.diff(ends, prepend=0))

    def p_values(self) -> Floats:
        """The share of decoys that score as well. Those with an equal score count half."""
        ranks, seen = self.ranks(), np.r_[0, np.cumsum(self.decoy)]
        first = np.maximum.accumulate(np.arange(len(ranks)) * (np.diff(ranks, prepend=0) > 0))
        return (seen[first] + seen[ranks] + 1) / (2 * self.decoys + 2)


class GlobalRanking:
    """Ranks precursors by their best peak in any run, for global q-values.

    Scores of different runs cannot be compared. Nor can their q-values, fairly: a false target
    above a run's first decoy gets a q-value that no decoy can reach, and each run adds some. So
    a peak counts by its rank among targets and decoys alike, relative to the depth of its run.
    """

    def __init__(self, library: Library) -> None:
        self._decoy = library.precursors["decoy"].to_numpy()
        self._predicted = library.precursors["predicted"].to_numpy()
        self._sets, self._pairs = DecoySets(library), library.pairs
        self._best = np.full(len(library), np.inf)
        self._searched: list[tuple[float, float, float]] = []
        self.confident_runs = np.zeros(len(library), np.int32)

    @classmethod
    def of_files(cls, library: Library, run_files: Iterable[Path]) -> Self:
        overall = cls(library)
        for file in run_files:
            overall.add(RunResult.load(file, RANKED_COLUMNS))
        return overall

    def add(self, run: RunResult) -> None:
        q_value = run.peaks["q_value"].to_numpy()
        self.confident_runs[run.peaks["precursor"].to_numpy()[~(q_value > CONFIDENT)]] += 1
        if (ranking := Ranking.of_run(run, self._pairs)) is not None:
            rows, depth = ranking.precursor, (q_value <= _DEPTH_Q_VALUE).sum() + 1
            self._best[rows] = np.minimum(self._best[rows], ranking.ranks() / depth)
            self._searched.append((ranking.targets, ranking.decoys, ranking.decoy_weight))

    def ranking(self) -> Ranking | None:
        if not self._searched:
            return None
        rows = np.arange(len(self._best))
        return Ranking.of(rows, self._decoy, -self._best, *np.mean(self._searched, axis=0))

    def q_values(self) -> Floats:
        """By library row. Measured and predicted precursors are counted apart."""
        if (ranking := self.ranking()) is None:
            return np.full(len(self._best), np.nan)
        q_value, predicted = np.ones(len(self._best)), self._predicted[ranking.precursor]
        counted = self._sets.spread(ranking.precursor)[0]
        for own in (counted[predicted[counted]], counted[~predicted[counted]]):
            q_value[ranking.precursor[own]] = decoy_q_values(
                ranking.score[own], ranking.decoy[own], ranking.decoy_ratio
            )
        return q_value


def global_q_values(library: Library, run_files: Iterable[Path]) -> Floats:
    """Global.Q.Value for each row of the library, decoys too; NaN if no run has decoys."""
    return GlobalRanking.of_files(library, run_files).q_values()
