"""Precursor quantities of all runs -> comparable ones."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from diarena.data.arrays import Floats, Ints, Table
from diarena.implementation import Implementation
from diarena.statistics import CONFIDENT


@dataclass(frozen=True, eq=False)
class RunQuantities(Table):
    """The precursors of one run."""

    precursor: Ints  # the row in the library
    quantity: Floats  # 0 or NaN without signal
    rt: Floats  # NaN if unknown
    q_value: Floats  # NaN if unknown; infinite for a decoy or contaminant, which is no evidence
    reported: Floats  # the normalised quantity that an imported report gives, or NaN


class Normaliser(Implementation):
    """Makes the precursor quantities of all runs comparable.

    It runs once all runs are quantified, and before proteins are.

    Examples
    --------
    >>> class EqualMedians(api.Normaliser):
    ...     "Gives the confident precursors of each run a median of a million."
    ...     def factors(self, runs):
    ...         for run in runs:
    ...             used = run.quantity[(run.q_value <= self.qvalue) & (run.quantity > 0)]
    ...             yield np.full(len(run), 1e6 / np.median(used) if len(used) else 1.0)
    """

    qvalue: Annotated[float, Field(gt=0, le=1)] = CONFIDENT
    """The highest q-value of a precursor that takes part."""

    @abstractmethod
    def factors(self, runs: Sequence[RunQuantities]) -> Iterable[Floats]:
        """Find the factors by which the quantities are multiplied.

        Parameters
        ----------
        runs
            The quantities of each run. A run is read from disk each time that it is asked for, so
            keep sums and not runs.

        Returns
        -------
        Iterable[Floats]
            For each run in turn, a positive factor for each of its precursors.
        """
