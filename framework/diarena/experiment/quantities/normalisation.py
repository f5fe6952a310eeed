"""Normalisation after DIA-NN (Demichev et al. 2020). It assumes that most precursors stay equal.

We depart in comparing a run only on the precursors that it has, so that a sparse run is not
scaled up for those that it lacks, and in ignoring precursors that a single run has.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Annotated, ClassVar, TypeAlias

import numpy as np
import pandas as pd
from pydantic import Field

from diarena.data.arrays import Bools, Floats
from diarena.experiment.quantities.loads import FEWEST_TO_JUDGE, Loads
from diarena.experiment.quantities.modes import UNCHANGED
from diarena.log import log
from diarena.stages.normalisation import Normaliser, RunQuantities

_ROUNDS = 4  # the mean run depends on the factors; all rounds but the last equalise totals
_LOCAL_LIMITS = (0.5, 2.0)
_Scaling: TypeAlias = Callable[[int, RunQuantities], Floats]


class Unchanged(Normaliser):
    """No normalisation."""

    def factors(self, runs: Sequence[RunQuantities]) -> Iterable[Floats]:
        return (np.ones(len(run)) for run in runs)


class AsReported(Normaliser):
    """Keeps the Precursor.Normalised of an imported report; without that, nothing changes."""

    def factors(self, runs: Sequence[RunQuantities]) -> Iterator[Floats]:
        for run in runs:
            given = (run.reported > 0) & (run.quantity > 0)
            yield np.divide(run.reported, run.quantity, np.ones(len(run)), where=given, dtype=float)


class GlobalScaling(Normaliser):
    """One factor per run, which equalises the sum of the least variable precursors."""

    fraction: Annotated[float, Field(gt=0, le=1)] = 0.4
    """How many precursors count as stable, relative to a run's mean number."""

    def factors(self, runs: Sequence[RunQuantities]) -> Iterator[Floats]:
        if len(runs) == 1:
            yield np.ones(len(runs[0]))
            return
        scaling = self._scaling(runs)
        for number, run in enumerate(runs):
            yield scaling(number, run)

    def _usable(self, run: RunQuantities) -> Bools:
        return ~(run.q_value > self.qvalue) & (run.quantity > 0)

    def _moments(self, runs: Sequence[RunQuantities], scaling: _Scaling) -> Floats:
        """Per precursor: its number of runs, and the sums of its quantities and their squares."""
        moments = np.zeros((3, 0))
        for number, run in enumerate(runs):
            if (missing := int(run.precursor.max(initial=0)) + 1 - moments.shape[1]) > 0:
                moments = np.pad(moments, ((0, 0), (0, missing)))
            usable = self._usable(run)
            quantity = (run.quantity * scaling(number, run))[usable]
            for power, sums in enumerate(moments):
                sums[run.precursor[usable]] += quantity**power
        return moments

    def _scaling(self, runs: Sequence[RunQuantities]) -> _Scaling:
        factor, alone = np.ones(len(runs)), 0

        def scaling(number: int, run: RunQuantities) -> Floats:
            return np.full(len(run), factor[number])

        for rounds_left in reversed(range(_ROUNDS)):
            seen, total, squares = self._moments(runs, scaling)
            shared = seen > 1
            stable = shared if rounds_left else self._stable(seen, total, squares, len(runs))
            alone = 0
            for number, run in enumerate(runs):
                usable = self._usable(run)
                rows = usable & stable[run.precursor]
                if not rows.any():
                    rows = usable & shared[run.precursor]
                if rows.any():
                    means = total[run.precursor[rows]] / seen[run.precursor[rows]]
                    factor[number] = means.sum() / run.quantity[rows].sum(dtype=np.float64)
                alone += bool(usable.any() and not rows.any())
        if alone:
            log.warning("%d runs share no precursor with another, and are not normalised.", alone)
        _check(factor, Loads(runs, self.qvalue))
        return scaling

    def _stable(self, seen: Floats, total: Floats, squares: Floats, runs: int) -> Bools:
        shared = np.flatnonzero(seen > 1)
        variation = squares[shared] / total[shared] ** 2  # rises with the CV, missing counted as 0
        wanted = int(np.ceil(self.fraction * seen.sum() / runs))
        stable = np.zeros(len(seen), bool)
        stable[shared[np.argsort(variation, kind="stable")[:wanted]]] = True
        return stable


class RtScaling(GlobalScaling):
    """Global, and then by the median ratio to the mean run among neighbours in RT."""

    neighbours: Annotated[int, Field(ge=10)] = 500
    """How many precursors give each local median."""
    _axes: ClassVar[tuple[str, ...]] = ("rt",)

    def _scaling(self, runs: Sequence[RunQuantities]) -> _Scaling:
        scaling = super()._scaling(runs)
        for axis in self._axes:
            scaling = self._refined(runs, scaling, axis)
        return scaling

    def _refined(self, runs: Sequence[RunQuantities], before: _Scaling, axis: str) -> _Scaling:
        seen, total, _ = self._moments(runs, before)
        mean, common = total / np.maximum(seen, 1), seen >= max(len(runs) / 2, 2)

        def scaling(number: int, run: RunQuantities) -> Floats:
            factor = before(number, run)
            quantity = run.quantity * factor
            # By the mean signal, since a run's own would tie the order to its noise.
            signal = np.where(seen[run.precursor] > 0, mean[run.precursor], quantity)
            place = run.rt if axis == "rt" else signal
            placed = np.isfinite(place)
            anchors = np.flatnonzero(self._usable(run) & common[run.precursor] & placed)
            if len(anchors):
                anchors = anchors[np.argsort(place[anchors], kind="stable")]
                local = _running_median(signal[anchors] / quantity[anchors], self.neighbours)
                start = np.searchsorted(place[anchors], place[placed]) - self.neighbours // 2
                factor[placed] *= local[start.clip(0, len(local) - 1)].clip(*_LOCAL_LIMITS)
            return factor

        return scaling


class SignalScaling(RtScaling):
    """As `rt`, and once more among neighbours in intensity. Not for mixtures of species."""

    _axes: ClassVar[tuple[str, ...]] = ("rt", "signal")


def _check(factor: Floats, loads: Loads) -> None:
    """Warn where sums mislead: on fractions, and when much changes."""
    judged = loads.weight.max(axis=1) >= FEWEST_TO_JUDGE
    left = pd.Series(np.log2(factor) + loads.log2)[judged].groupby(loads.group[judged])
    if loads.like_fractions:
        log.warning(
            f"{loads.like_fractions} of {len(factor)} runs look like fractions, and this "
            "normalisation scales them by what spills between them. If they are fractions, give "
            "--design a table with the columns Run, Sample and Fraction."
        )
    elif (apart := (left.max() - left.min()).max()) > UNCHANGED:
        log.warning(
            f"So much changes that normalisation leaves the most common ratio between runs at "
            f"{2**apart:.1f}-fold. --set normalisation=stable levels it."
        )
    elif loads.doubtful:
        log.warning(
            f"No clear majority of precursors is stable between {loads.doubtful} of {len(factor)} "
            "runs, which normalisation assumes. Check it on proteins that should not change."
        )


def _running_median(values: Floats, width: int) -> Floats:
    """Of each full window, or of all values if they are fewer."""
    width = min(width, len(values))
    return pd.Series(values).rolling(width).median().to_numpy()[width - 1 :]
