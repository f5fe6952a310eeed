"""Each engine's final quantities, and one quantity from them on the scale of the deepest engine.

Engines sum different ions, so their quantities differ by a factor that is each precursor's own. It
is measured in the runs where they have the same peak. Without such a run, the median factor of all
precursors serves. Engines also err differently, so their levelled quantities are averaged, with the
weights that make that average steadiest from run to run.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from diarena.consensus.findings import CALLED, Findings
from diarena.consensus.sources import Source
from diarena.data.arrays import Floats, Ints
from diarena.experiment.quantities.precursors import MEASURED_COLUMNS, PrecursorQuantities
from diarena.experiment.scratch import Block, Columns, Scratch
from diarena.stages.combiner import Verdict

_LEAST_PEAKS = 10  # that two engines must share in a run, to compare their scales
_LEAST_CHANGES = 50  # from run to run, to weigh the engines by
_MOST_CHANGE = 1.0  # in natural logs; a larger one is an outlier or real, and counts as this much


@dataclass(frozen=True, eq=False)
class FinalQuantities:
    of_engines: Floats  # [findings, engines], each on its own scale
    combined: Floats
    engine: Ints  # gives the fragments' quantities, and sets the precursor's level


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
        backers = verdict.backers(findings)
        columns = {"precursor": findings.precursor, "wanted": wanted, "backers": backers}
        self._runs.append(self._scratch.store(columns | {"quantity": quantity}))
        # Runs in which the precursor is not called at 1% only break ties.
        weight = np.where(verdict.q_value <= CALLED, 1.0, 1e-6)[:, None]
        self._votes[findings.precursor] += weight * (backers & (quantity > 0)) * listed
        self._calls += (findings.q_value[~findings.decoy] <= CALLED).sum(axis=0)

    def final(self) -> Iterator[FinalQuantities]:
        by_depth = np.argsort(-self._calls, kind="stable")
        # For each precursor, the engine that has its peak in most runs; of equals, the deepest.
        main = by_depth[self._votes[:, by_depth].argmax(axis=1)]
        across = {engine: own.combined() for engine, own in self._across_runs.items()}
        offset = _offsets(self._of_engines(across), main, by_depth[0], len(by_depth))
        weight = _weights(self._of_engines(across), len(by_depth))
        for precursor, quantity, logs in self._of_engines(across):
            rows, levelled = np.arange(len(precursor)), logs - offset[precursor]
            known, engine = np.isfinite(levelled), main[precursor]
            engine = np.where(known[rows, engine] | ~known.any(axis=1), engine, known.argmax(1))
            own, total = levelled[rows, engine], known @ weight
            shift = np.nan_to_num(levelled - own[:, None]) @ weight / np.where(total, total, 1)
            yield FinalQuantities(quantity, np.exp(own + shift).astype(np.float32), engine)

    def _of_engines(
        self, across: Mapping[int, Sequence[Columns]]
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Per run: precursors, each engine's quantities, and their logs at the peak that stands."""
        for run, block in enumerate(self._runs):
            columns = block.columns()
            quantity = columns["quantity"].copy()
            for engine, own in across.items():
                quantity[columns["wanted"][:, engine], engine] = own[run]["quantity"]
            usable = columns["backers"] & (quantity > 0)
            yield (
                columns["precursor"],
                quantity,
                np.log(np.where(usable, quantity, np.nan), dtype=float),
            )


def _offsets(
    runs: Iterable[tuple[Ints, Floats, Floats]], main: Ints, deepest: int, engines: int
) -> Floats:
    """[precursors, engines]: the log of an engine's factor over the common scale, or NaN."""
    sums, counts = np.zeros((2, len(main), engines))
    medians: list[list[float]] = [[] for _ in range(engines)]
    for precursor, _, logs in runs:
        over_main = logs - logs[np.arange(len(logs)), main[precursor], None]
        sums[precursor] += np.nan_to_num(over_main)
        counts[precursor] += np.isfinite(over_main)
        for own, ratios in zip(medians, (logs - logs[:, deepest, None]).T, strict=True):
            if np.isfinite(ratios).sum() >= _LEAST_PEAKS:
                own.append(np.nanmedian(ratios))
    scale = np.array([np.median(own) if own else np.nan for own in medians])
    # An engine whose scale is unknown keeps its own, and cannot stand in for another.
    usual = np.where(np.arange(engines) == main[:, None], 0, scale - scale[main, None])
    return np.nan_to_num(scale)[main, None] + np.where(counts > 0, sums / counts.clip(1), usual)


def _weights(runs: Iterable[tuple[Ints, Floats, Floats]], engines: int) -> Floats:
    """Those of the average that changes least between successive runs; 0 if it cannot be told.

    A real change is the same in all engines, so it adds the same to every average.
    """
    products, count = np.zeros((engines, engines)), 0
    for (before, _, old), (after, _, new) in pairwise(runs):
        _, there, here = np.intersect1d(before, after, assume_unique=True, return_indices=True)
        change = new[here] - old[there]
        if len(change := change[np.isfinite(change).all(axis=1)]):
            change = (change - np.median(change, axis=0)).clip(-_MOST_CHANGE, _MOST_CHANGE)
            products, count = products + change.T @ change, count + len(change)
    if count < _LEAST_CHANGES:
        return np.zeros(engines)
    return (np.linalg.pinv(products) @ np.ones(engines)).clip(0)
