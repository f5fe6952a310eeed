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
        """A verdict whose score is -log10(q). A peak with q >= 1 is rejected; PEPs are unknown."""
        q_value = np.minimum(q_value, 1.0)
        score = np.where(q_value < 1, -np.log10(np.maximum(q_value, 1e-300)), -np.inf)
        return cls(engine, score, q_value, np.full(len(score), np.nan))

    def backers(self, findings: "Findings") -> Bools:
        """[rows, engines]: which engines have the peak that stands."""
        return findings.same_peak[np.arange(len(findings)), self.engine]


class Combiner(Implementation):
    """Merges the results of several engines.

    It runs once per run, in `diarena combine` and in a search with several engines. It sees each
    engine's peaks side by side, and the decoys only if the engines share them.

    Examples
    --------
    >>> class SplitFdr(api.Combiner):
    ...     "Each of k engines gets 1/k of the FDR."
    ...     guarantee = "The FDR holds if that of each engine does."
    ...     def combine(self, findings, seed):
    ...         best = findings.q_value.min(axis=1) * len(findings.engines)
    ...         return api.Verdict.of_q_values(findings.q_value.argmin(axis=1), best)
    """

    guarantee: ClassVar[str] = "Its author states no guarantee."
    """What its q-values promise, in a sentence or two for the user."""
    needs_shared_decoys: ClassVar[bool] = False
    """If true, it gets only unfiltered searches of one library with one set of decoys."""

    @abstractmethod
    def combine(self, findings: "Findings", seed: int) -> Verdict:
        """Make one run's list from those of two or more engines.

        Parameters
        ----------
        findings
            One row per precursor, and one column per engine.
        seed
            Fixes all that is random.

        Returns
        -------
        Verdict
            For each row: the engine whose peak stands, a score and error rates.
        """
