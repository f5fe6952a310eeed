"""An aligner: a map between each run's minutes and one common time scale."""

from collections.abc import Iterator, Sequence

import numpy as np

from diarena.api import Aligner, Alignment, Anchors, RtMap


class Example(Aligner):
    """Running medians of the RTs that a run shares with the deepest run."""

    knots: int = 20
    """The points of each map. Fields are options: --set alignment.knots=10"""

    def align(self, runs: Sequence[Anchors]) -> Iterator[Alignment | None]:
        reference = max(runs, key=len)
        for run in runs:
            _, ours, theirs = np.intersect1d(
                run.precursor, reference.precursor, return_indices=True
            )
            if len(ours) < 2 * self.knots:
                yield None
                continue
            minutes, common = run.rt[ours], reference.rt[theirs]
            # False anchors lie anywhere, so each knot is a median.
            bins = np.array_split(np.argsort(common), self.knots)
            rising = 1e-6 * np.arange(self.knots)  # apexes may be equal, and knots must not be
            x, y = (np.sort([np.median(rt[b]) for b in bins]) + rising for rt in (common, minutes))
            rt_map = RtMap(library=tuple(x), minutes=tuple(y))
            scatter = 1.48 * float(np.median(np.abs(minutes - rt_map.to_minutes(common))))
            # The reference has no scatter against itself, but no apex is that exact.
            scatter = max(scatter, 0.001 * float(np.ptp(minutes)))
            yield Alignment(rt_map, (scatter,) * self.knots)
