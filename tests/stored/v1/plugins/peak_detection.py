"""A peak detector: where each precursor may elute."""

import numpy as np

from diarena.api import Batch, PeakDetector, Peaks


class OldPeakDetection(PeakDetector):
    """The best local maxima of the smoothed sum of the fragments' square roots."""

    candidates: int = 3
    """The most per precursor. Fields are options: --set peak_detection.candidates=5"""

    def detect(self, batch: Batch) -> Peaks:
        traces = batch.traces(batch.precursors.fragment_mz[:, :6], batch.first, batch.stop)
        # Square roots let several weak fragments outweigh one strong interference.
        total = np.pad(np.sqrt(traces.intensity).sum(axis=1), ((0, 0), (2, 2)))
        smooth = (total[:, :-2] + 2 * total[:, 1:-1] + total[:, 2:]) / 4
        left, height, right = smooth[:, :-2], smooth[:, 1:-1], smooth[:, 2:]
        inside = np.arange(height.shape[1]) < traces.length[:, None]  # the rest is padding
        height = height * ((height >= left) & (height > right) & inside)
        # A blip beside a true peak has that peak in its scoring window, and could win in its place.
        height *= height >= height.max(axis=1, keepdims=True, initial=0) / 2

        best = np.argsort(-height, axis=1, kind="stable")[:, : self.candidates]
        row, rank = np.nonzero(np.take_along_axis(height, best, axis=1))
        column = best[row, rank]
        apex, reach = traces.first[row] + column, np.ceil(batch.peak_points[row])
        start, stop = np.maximum(apex - reach, 0), np.minimum(apex + reach + 1, batch.points[row])
        return Peaks.build(row, apex, start, stop, evidence=height[row, column])
