"""Each engine's final quantities, and for each precursor the one engine that gives them."""

from collections.abc import Iterator, Sequence

import numpy as np

from diarena.consensus.findings import CALLED, Findings
from diarena.consensus.sources import Source
from diarena.data.arrays import Floats, Ints
from diarena.experiment.quantities.precursors import MEASURED_COLUMNS, PrecursorQuantities
from diarena.experiment.scratch import Block, Scratch
from diarena.stages.combiner import Verdict


class EngineQuantities:
    def __init__(
        self, sources: Sequence[Source], precursors: int, cut: float, scratch: Scratch
    ) -> None:
        """Peaks beyond the q-value `cut`, both of their engine and combined, get no quantity."""
        self._cut, self._scratch = cut, scratch
        self._across_runs = {
            engine: PrecursorQuantities(source.library, source.recipe, scratch)
            for engine, source in enumerate(sources)
            if source.recipe
        }
        self._runs: list[Block] = []
        self._votes = np.zeros((precursors, len(sources)))
        self._calls = np.zeros(len(sources))

    def add(self, findings: Findings, verdict: Verdict) -> None:
        """The next run."""
        listed = (verdict.q_value <= self._cut)[:, None]
        wanted = (findings.row >= 0) & (listed | (findings.q_value <= self._cut))
        for engine, quantities in self._across_runs.items():
            peaks = findings.results[engine].peaks.drop_columns("precursor")
            peaks = peaks.rename_columns({"own_precursor": "precursor"}).select(MEASURED_COLUMNS)
            quantities.add(peaks.take(findings.row[wanted[:, engine], engine]), final=False)
        quantity = np.where(wanted, findings.column("quantity"), np.nan).astype(np.float32)
        self._runs.append(self._scratch.store({"wanted": wanted, "quantity": quantity}))
        # Runs in which the precursor is not called at 1% only break ties.
        weight = np.where(verdict.q_value <= CALLED, 1.0, 1e-6)[:, None]
        self._votes[findings.precursor] += (
            weight * (verdict.backers(findings) & (quantity > 0)) * listed
        )
        self._calls += (findings.q_value[~findings.decoy] <= CALLED).sum(axis=0)

    def chosen_engines(self) -> Ints:
        """For each precursor, the engine that has its peak in most runs.

        A tie goes to the engine with the most identifications.
        """
        by_depth = np.argsort(-self._calls, kind="stable")
        return by_depth[self._votes[:, by_depth].argmax(axis=1)]

    def final(self) -> Iterator[Floats]:
        """Yield each run's final quantities as [findings, engines]."""
        combined = {engine: own.combined() for engine, own in self._across_runs.items()}
        for run, block in enumerate(self._runs):
            columns = block.columns()
            quantity = columns["quantity"]
            for engine, own in combined.items():
                quantity[columns["wanted"][:, engine], engine] = own[run]["quantity"]
            yield quantity
