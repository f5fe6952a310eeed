"""Several engines' results -> one list."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints, Table
from diarena.implementation import Implementation

if TYPE_CHECKING:
    from diarena.consensus.findings import Findings


@dataclass(frozen=True, eq=False)
class Verdict(Table):
    """One row for each of the findings."""

    engine: Ints  # whose peak stands; one that has a peak
    score: Floats  # higher is better; -inf for a rejected peak
    q_value: Floats
    pep: Floats  # NaN if unknown

    @classmethod
    def of_q_values(cls, engine: Ints, q_value: Floats) -> "Verdict":
        q_value = np.minimum(q_value, 1.0)
        score = np.where(q_value < 1, -np.log10(np.maximum(q_value, 1e-300)), -np.inf)
        return cls(engine, score, q_value, np.full(len(score), np.nan))

    def backers(self, findings: "Findings") -> Bools:
        """[rows, engines]: which engines have the peak that stands."""
        return findings.same_peak[np.arange(len(findings)), self.engine]


class Combiner(Implementation):
    """Merges the results of several engines."""

    guarantee: ClassVar[str] = "Its author states no guarantee."
    """What its q-values promise, in a sentence or two for the user."""
    needs_shared_decoys: ClassVar[bool] = False
    """If true, it gets only unfiltered searches of one library with one set of decoys."""

    @abstractmethod
    def combine(self, findings: "Findings", seed: int) -> Verdict:
        """One run's list, from two or more engines. Decoys are there only if they are shared."""
