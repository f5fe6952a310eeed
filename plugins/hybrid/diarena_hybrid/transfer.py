"""Transfer between runs: priors for each run from what the other runs have called.

Everything is summed over the runs once, and a run's own part is taken out again, so the time is
linear in the runs and no run learns from itself. Decoys that were called are treated as targets
are. The framework searches the priors, and counts their errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from diarena.api import Alignment, Floats, Ints, Library, Priors, Refinement, SearchPass, log
from diarena_hybrid.consensus_rt import ConsensusRt

_COLUMNS = ("precursor", "q_value", "score", "rt", "quantity", "fragment_corrected")
_SAME_PEAK_SIGMAS = 4  # apexes of two runs that lie further apart are of different peaks
# The library's spectrum counts as this many runs. It keeps an ion that weak runs miss, and tempers
# one that another peptide adds to.
_LIBRARY_RUNS = 1.0


class Transfer(Refinement):
    """Looks for what other runs have called, at its aligned RT and with their spectrum."""

    def refine(self, done: SearchPass) -> Library:
        return done.library

    def priors(self, done: SearchPass) -> Iterator[Priors | None]:
        library, alignments = done.library, [done.alignments[name] for name in done.runs]
        aligned = {number: own for number, own in enumerate(alignments) if own}
        if lone := [name for name, own in zip(done.runs, alignments, strict=True) if not own]:
            log.warning(
                "%s of %s runs, such as %s, cannot be aligned with others, and get no transfers.",
                *(len(lone), len(done.runs), lone[0]),
            )
        consensus, total = ConsensusRt(len(library)), _Sums.zero(library)
        for number, alignment in aligned.items():
            calls = _Calls(done, done.runs[number])
            common = alignment.rt_map.to_library(calls.rt)
            consensus.add(number, calls.precursor, common, calls.score)
            total = total.plus(calls)
        scatter = np.median([_common_scatter(own) for own in aligned.values()] or [0])
        for number, own in enumerate(alignments):
            if own is None:
                yield None
                continue
            others = total.plus(_Calls(done, done.runs[number]), -1)
            rows = np.flatnonzero(others.runs)
            rows = _winners(library, rows, others.runs[rows], consensus.best_score(number, rows))
            common = consensus.without(number, rows, _SAME_PEAK_SIGMAS * scatter)
            rt, seen = own.rt_map.to_minutes(common), others.runs[rows]
            features = np.column_stack([np.log(seen), others.log_quantity[rows] / seen])
            yield Priors(rows, rt, own.scatter_at(rt), features, others.spectra(library, rows))


def _winners(library: Library, rows: Ints, runs: Floats, score: Floats) -> Ints:
    """Of a target and its decoys, the one that most runs have called, and then the best.

    The decoy of a present target shares some of its ions, and so matches at its time in every run.
    It stands for no false call. In an absent pair, each member is as likely to win.
    """
    pair, decoy = library.pairs[rows], library.precursors["decoy"].to_numpy()[rows]
    order = np.lexsort((~decoy, -score, -runs, pair))
    return np.sort(rows[order[np.unique(pair[order], return_index=True)[1]]])


def _common_scatter(alignment: Alignment) -> float:
    """A run's typical scatter, in units of the common scale."""
    rt_map = alignment.rt_map
    return float(np.median(alignment.scatter) * np.ptp(rt_map.library) / np.ptp(rt_map.minutes))


class _Calls:
    """The confident targets and decoys of one run."""

    def __init__(self, done: SearchPass, name: str) -> None:
        peaks = done.run(name, _COLUMNS).peaks
        peaks = peaks.filter(peaks["q_value"].to_numpy() <= done.recipe.search.second_pass_qvalue)
        self.precursor, self.score, self.rt, quantity = (
            peaks[column].to_numpy() for column in ("precursor", "score", "rt", "quantity")
        )
        self.log_quantity = np.log1p(quantity.astype(float))

        areas = peaks["fragment_corrected"].combine_chunks()
        owner = pc.list_parent_indices(areas).to_numpy()
        rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
        area = areas.flatten().to_numpy(zero_copy_only=False).astype(float)
        known = np.isfinite(area)
        owner, area = owner[known], area[known]
        self.fragment = done.library.offsets[self.precursor[owner]] + rank[known]
        listed = done.library.fragments.intensity[self.fragment]
        measured, expected = (np.bincount(owner, v, len(peaks))[owner] for v in (area, listed))
        self.intensity = np.where(
            measured > 0, area * expected / np.maximum(measured, 1e-30), listed
        )
        """On the scale of the library's spectrum."""


@dataclass(frozen=True)
class _Sums:
    """Over the runs that have called each precursor, or have measured each fragment."""

    runs: Floats
    log_quantity: Floats
    fragment_runs: Floats
    intensity: Floats

    @classmethod
    def zero(cls, library: Library) -> "_Sums":
        return cls(*np.zeros((2, len(library))), *np.zeros((2, len(library.fragments))))

    def plus(self, calls: _Calls, sign: int = 1) -> "_Sums":
        def added(sums: Floats, rows: Ints, values: Floats | None = None) -> Floats:
            return sums + sign * np.bincount(rows, values, len(sums))

        return _Sums(
            added(self.runs, calls.precursor),
            added(self.log_quantity, calls.precursor, calls.log_quantity),
            added(self.fragment_runs, calls.fragment),
            added(self.intensity, calls.fragment, calls.intensity),
        )

    def spectra(self, library: Library, rows: Ints) -> Floats:
        own = np.isin(library.owner, rows)
        total = (
            np.maximum(self.intensity[own], 0) + _LIBRARY_RUNS * library.fragments.intensity[own]
        )
        return total / (self.fragment_runs[own] + _LIBRARY_RUNS)
