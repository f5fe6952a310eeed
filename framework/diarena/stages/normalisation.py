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
    q_value: Floats  # NaN if unknown; infinite for a decoy, which is no evidence
    reported: Floats  # the normalised quantity that an imported report gives, or NaN


class Normaliser(Implementation):
    qvalue: Annotated[float, Field(gt=0, le=1)] = CONFIDENT
    """The highest q-value of a precursor that takes part."""

    @abstractmethod
    def factors(self, runs: Sequence[RunQuantities]) -> Iterable[Floats]:
        """For each run in turn, a positive factor for each of its precursors.

        `runs` reads a run from disk each time that it is asked; keep sums, not runs.
        """
