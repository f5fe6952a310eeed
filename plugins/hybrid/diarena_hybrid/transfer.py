"""Transfer between runs: priors for each run from what the other runs have called.

Everything is summed over the runs once, and a run's own part is taken out again, so the time is
linear in the runs and no run learns from itself. Decoys that were called are treated as targets
are. The framework searches the priors, and counts their errors.
"""

from collections.abc import Iterator

import numpy as np

from diarena.api import Alignment, Floats, Ints, Library, Priors, Refinement, SearchPass, log
from diarena_hybrid.consensus_mobility import ConsensusMobility
from diarena_hybrid.consensus_rt import ConsensusRt

_COLUMNS = ("precursor", "q_value", "score", "rt", "quantity")
_SAME_PEAK_SIGMAS = 4  # apexes of two runs that lie further apart are of different peaks


class Transfer(Refinement):
    """Looks for what other runs have called, at its aligned RT and mobility."""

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
        consensus, runs, log_quantity = ConsensusRt(len(library)), *np.zeros((2, len(library)))
        mobility = ConsensusMobility(len(library))
        for number, alignment in aligned.items():
            calls = _Calls(done, done.runs[number], alignment)
            mobility.add(calls.precursor, calls.common_mobility)
            common = alignment.rt_map.to_library(calls.rt)
            consensus.add(number, calls.precursor, common, calls.score)
            runs[calls.precursor] += 1
            log_quantity[calls.precursor] += calls.log_quantity
        scatter = np.median([_common_scatter(own) for own in aligned.values()] or [0])
        for number, own in enumerate(alignments):
            if own is None:
                yield None
                continue
            calls = _Calls(done, done.runs[number], own)
            seen, total = runs.copy(), log_quantity.copy()
            seen[calls.precursor] -= 1
            total[calls.precursor] -= calls.log_quantity
            rows: Ints = np.flatnonzero(seen)
            rows = _winners(library, rows, seen[rows], consensus.best_score(number, rows))
            common = consensus.without(number, rows, _SAME_PEAK_SIGMAS * scatter)
            rt = own.rt_map.to_minutes(common)
            best = consensus.best_score(number, rows)
            features = np.column_stack([np.log(seen[rows]), total[rows] / seen[rows], best])
            expected = None
            if own.mobility_scatter is not None:
                mobility.add(calls.precursor, calls.common_mobility, -1)
                expected = mobility.mean(rows) + own.mobility_shift
                mobility.add(calls.precursor, calls.common_mobility)
            yield Priors(
                rows, rt, own.scatter_at(rt), features, expected, own.mobility_scatter or 0
            )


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

    def __init__(self, done: SearchPass, name: str, alignment: Alignment) -> None:
        has_mobility = alignment.mobility_scatter is not None
        peaks = done.run(name, [*_COLUMNS, *["mobility"] * has_mobility]).peaks
        peaks = peaks.filter(peaks["q_value"].to_numpy() <= done.recipe.search.second_pass_qvalue)
        self.precursor, self.score, self.rt, quantity = (
            peaks[column].to_numpy() for column in ("precursor", "score", "rt", "quantity")
        )
        self.log_quantity = np.log1p(quantity.astype(float))
        mobility = peaks["mobility"].to_numpy() if has_mobility else np.full(len(peaks), np.nan)
        self.common_mobility = mobility - alignment.mobility_shift
