"""Candidates: groups of wavelet maxima in which some pair of fragments shows its expected ratio.

Departures: a group is kept if it has a valid pair at all, where DIANA asks for a p-value under
0.99; and with an RT window, only the points in and near it are read. See also `channels`.
"""

from diarena.api import Batch, PeakDetector, Peaks
from diarena_diana.grouping import GroupingOptions, assays_of
from diarena_diana.validation import validated


class WaveletPeaks(GroupingOptions, PeakDetector):
    """Maxima of smoothed traces, grouped across fragments and isotopes."""

    def detect(self, batch: Batch) -> Peaks:
        assays = assays_of(batch, self)
        rows, fragments = assays.rows, assays.fragments
        checked = validated(fragments, rows, assays.start, assays.stop, self, correlate=False)
        origin, size = fragments.origin[rows], fragments.size[rows]
        apex = checked.apex + origin
        # The valid points per pair. Borders stay untrimmed, since validation trims them each time.
        evidence = checked.valid_points.sum(axis=1) / (size * (size - 1) / 2)
        peaks = Peaks.build(rows, apex, assays.start + origin, assays.stop + origin, evidence)
        return peaks.take((evidence > 0) & (batch.first[rows] <= apex) & (apex < batch.stop[rows]))
