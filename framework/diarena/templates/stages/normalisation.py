"""A normaliser: factors that make the quantities of all runs comparable."""

from collections.abc import Iterator, Sequence

import numpy as np

from diarena.api import Floats, Ints, Normaliser, RunQuantities


class Example(Normaliser):
    """One factor per run: its median ratio to the geometric mean of all runs."""

    least_shared: int = 10
    """A run that shares fewer precursors with others stays as it is. Fields are options."""

    def factors(self, runs: Sequence[RunQuantities]) -> Iterator[Floats]:
        size = max(run.precursor.max(initial=0) for run in runs) + 1
        total, count = np.zeros(size), np.zeros(size)
        for rows, logs in map(self._confident, runs):  # sums, so that one run is held at a time
            total[rows] += logs
            count[rows] += 1
        for run in runs:
            rows, logs = self._confident(run)
            shifts = (total[rows] / count[rows] - logs)[count[rows] > 1]
            shift = np.median(shifts) if len(shifts) >= self.least_shared else 0.0
            yield np.full(len(run), np.exp(shift))

    def _confident(self, run: RunQuantities) -> tuple[Ints, Floats]:
        """Precursors and their log quantities. A decoy's q-value is infinite; NaN is unknown."""
        used = (run.quantity > 0) & ~(run.q_value > self.qvalue)
        return run.precursor[used], np.log(run.quantity[used])
