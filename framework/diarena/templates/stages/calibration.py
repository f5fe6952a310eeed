"""A calibrator: how a run differs from the library, and how closely to look."""

import numpy as np

from diarena.api import Calibration, Calibrator, RtMap, Trials, log


class Example(Calibrator):
    """A fixed tolerance, and a straight RT line through the hits of one trial search."""

    ppm: float = 20.0
    """The tolerance. Fields are options: --set calibration.ppm=30"""

    def calibrate(self, trials: Trials) -> Calibration:
        start = Calibration(
            ms2_tolerance=self.ppm, ms1_tolerance=self.ppm, peak_width=3 * trials.spacing
        )
        hits = trials.search(start, targets=5000).targets_at(0.05)
        library, minutes = hits.batch.precursors.library_rt, hits.batch.rt_at(hits.peaks.apex)
        library, minutes = library[np.isfinite(library)], minutes[np.isfinite(library)]
        # Through the quartiles, which a few false hits hardly move.
        knots = np.quantile([library, minutes], [0.25, 0.75], axis=1) if len(library) > 30 else None
        if knots is None or (knots[0] >= knots[1]).any():
            log.warning("Too few hits to map retention times, so the whole run is searched.")
            return start
        rt_map = RtMap(library=tuple(knots[:, 0]), minutes=tuple(knots[:, 1]))
        error = np.quantile(np.abs(minutes - rt_map.to_minutes(library)), 0.9)
        return start.replace(rt_map=rt_map, rt_window=2 * error + start.peak_width)
