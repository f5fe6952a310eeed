"""The alignment that needs no comparison of runs: through the library's RTs."""

from collections.abc import Iterator, Sequence

import numpy as np

from diarena.stages.alignment import Aligner, Alignment, Anchors

_ONE_SIGMA = 0.683  # the share of a normal distribution within one standard deviation


class ThroughLibrary(Aligner):
    """Each run keeps its calibration's RT map, so the common scale is the library's."""

    def align(self, runs: Sequence[Anchors]) -> Iterator[Alignment | None]:
        for run in runs:
            known = run.take(np.isfinite(run.library_rt))
            if run.rt_map is None or not len(known):
                yield None
                continue
            # The library's own errors are in this scatter, so it is an upper bound.
            errors = np.abs(known.rt - run.rt_map.to_minutes(known.library_rt))
            scatter = float(np.quantile(errors, _ONE_SIGMA))
            yield Alignment(run.rt_map, (scatter,) * len(run.rt_map.minutes))
