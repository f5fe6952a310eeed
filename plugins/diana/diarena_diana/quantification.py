"""DIANA's three quantities: sums of corrected fragments, raw fragments or isotopes over a peak.

Departure: only the points around the peak are read, so the background that is taken off before
ratios are formed is a local one.
"""

from typing import Literal

import numpy as np

from diarena.api import Batch, InputError, Peaks, Quantifier, Quantities
from diarena_diana.channels import ChannelOptions, fragment_channels, isotope_channels
from diarena_diana.validation import correlation_score, validated


class CorrectedAreas(ChannelOptions, Quantifier):
    """Sums over the trimmed peak, with interference replaced by what the valid fragments imply."""

    measure: Literal["corrected", "raw", "isotope"] = "corrected"
    """Which of the three sums is the precursor's quantity."""

    def quantify(self, batch: Batch, peaks: Peaks) -> Quantities:
        if self.measure == "isotope" and not batch.has("ms1"):
            raise InputError(
                "quantification.measure=isotope needs MS1 signal, and this run has none. "
                "Use 'corrected' or 'raw'."
            )
        batch, rows = batch.take(peaks.precursor), np.arange(len(peaks))
        fragments = fragment_channels(batch, peaks.start, peaks.stop, self)
        isotopes = isotope_channels(batch, peaks.start, peaks.stop, self)
        origin = fragments.origin
        of_fragments, of_isotopes = (
            validated(channels, rows, peaks.start - origin, peaks.stop - origin, self)
            for channels in (fragments, isotopes)
        )
        column = np.arange(isotopes.raw.shape[2])
        inside = (of_fragments.start[:, None] <= column) & (column < of_fragments.stop[:, None])
        peak, column = np.nonzero(inside)
        signal = isotopes.raw[peak, :, column].sum(axis=1)
        ms1_area = np.bincount(peak, signal, len(peaks)).astype(np.float64)
        areas = of_fragments.raw_area if self.measure == "raw" else of_fragments.corrected_area
        return Quantities(
            quantity=ms1_area if self.measure == "isotope" else areas.sum(axis=1),
            start=of_fragments.start + origin,
            stop=of_fragments.stop + origin,
            fragment_raw=of_fragments.raw_area,
            fragment_corrected=of_fragments.corrected_area,
            fragment_quality=of_fragments.correlation.clip(-1, 1),
            ms1_area=ms1_area,
            ms1_quality=correlation_score(of_isotopes, isotopes.size),
        )
