"""Where each precursor elutes on a common time scale, by the runs that show it best."""

import numpy as np

from diarena.api import Floats, Ints

_KEPT = 6  # runs per precursor. More add little to a mean, and this bounds the memory


class ConsensusRt:
    """The best few apexes of each precursor, so that any one run can be left out."""

    def __init__(self, precursors: int) -> None:
        self._score = np.full((precursors, _KEPT), -np.inf, np.float32)  # best first
        self._rt = np.full((precursors, _KEPT), np.nan, np.float32)
        self._run = np.full((precursors, _KEPT), -1, np.int32)

    def add(self, run: int, precursor: Ints, rt: Floats, score: Floats) -> None:
        """Add one run's apexes, on the common scale."""
        order = np.argsort(-np.column_stack([self._score[precursor], score]), kind="stable")
        for kept, new in ((self._score, score), (self._rt, rt), (self._run, np.full(len(rt), run))):
            both = np.column_stack([kept[precursor], new])
            kept[precursor] = np.take_along_axis(both, order[:, :_KEPT], axis=1)

    def best_score(self, run: int, precursor: Ints) -> Floats:
        """Of each precursor in the other runs."""
        return np.where(self._run[precursor] == run, -np.inf, self._score[precursor]).max(axis=1)

    def without(self, run: int, precursor: Ints, tolerance: float) -> Floats:
        """The time of each precursor by the other runs; NaN if none has it.

        Some apexes are of a wrong peak. So this is the mean of the largest group that agree
        within the tolerance, and among equal groups the one with the best score.
        """
        rt = np.where(self._run[precursor] == run, np.nan, self._rt[precursor])
        agree = np.abs(rt[:, :, None] - rt[:, None]) <= tolerance
        group = agree[np.arange(len(rt)), agree.sum(axis=2).argmax(axis=1)]
        size = group.sum(axis=1)
        return np.where(group, rt, 0).sum(axis=1, dtype=float) / np.where(size, size, np.nan)
