"""Error rates of a combined score, counted as the engines count theirs."""

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.data.peaks import Labels
from diarena.data.scores import ErrorRates
from diarena.run.error_rates import with_carried
from diarena.stages.fdr import FdrEstimator
from diarena.statistics import decoy_peps, decoy_q_values


@dataclass(frozen=True, eq=False)
class DecoyCounting:
    pair: Ints  # for each row of the library
    carried: Bools
    predicted: Bools
    estimator: FdrEstimator | None = None  # None counts all decoys

    @classmethod
    def of(cls, library: Library, estimators: Iterable[FdrEstimator]) -> Self:
        """If an engine lets targets compete with their decoys, so does the consensus.

        It would otherwise be stricter than that engine, and its list shorter.
        """
        paired = (
            own for own in estimators if "labels" in inspect.signature(own.estimate).parameters
        )
        carried, predicted = (library.precursors[n].to_numpy() for n in ("carried", "predicted"))
        return cls(library.pairs, carried, predicted, next(paired, None))

    def error_rates(
        self, score: Floats, rows: Ints, decoy: Bools, peptide: Ints, ratio: float
    ) -> ErrorRates:
        """Of one peak for each of these rows of the library."""
        carried, (q_value, pep) = self.carried[rows], np.ones((2, len(rows)))
        counted = score[~carried], decoy[~carried], ratio
        if self.estimator:
            pair, screened = self.pair[rows], bool(self.predicted[rows].all())
            labels = Labels(rows, decoy, pair, peptide, decoy_ratio=ratio, screened=screened)
            rates = self.estimator.estimate(*counted, labels=labels.take(~carried))  # type: ignore[call-arg]
        else:
            rates = ErrorRates(decoy_q_values(*counted), decoy_peps(*counted))
        q_value[~carried], pep[~carried] = rates.q_value, rates.pep
        if carried.any():
            return ErrorRates(*with_carried(score, decoy, carried, q_value, pep))
        return ErrorRates(q_value, pep)
