"""Scores after mProphet (Reiter et al. 2011) and OpenSWATH (Röst et al. 2014)."""

import numpy as np

from diarena.api import Batch, Floats, Ints, Peaks, Score, Scorer


class OpenswathScores(Scorer):
    """Cross-correlation, signal-to-noise and library scores."""

    columns = (
        Score("xcorr_shape"),
        Score("xcorr_coelution", direction=-1),
        Score("log_signal_to_noise"),
        Score("library_dot_product"),
        Score("library_distance", direction=-1),
    )

    fragments: int = 6
    """The strongest of the library that are used."""
    max_lag: int = 4
    """The largest shift between two traces that is tried, in points."""
    noise_reach: int = 25
    """The points on either side of the apex that the noise is taken from."""

    def score(self, batch: Batch, peaks: Peaks) -> Floats:
        rows, apex = peaks.precursor, peaks.apex
        mz = batch.precursors.fragment_mz[rows, : self.fragments]
        library = batch.precursors.fragment_intensity[rows, : self.fragments]
        peak = batch.traces(mz, peaks.start, peaks.stop, rows=rows)
        shape, lag = cross_correlation(peak.intensity, peak.length, self.max_lag)
        # Pairs of different fragments, weighted by the library; padding weighs 0.
        weight = shares(np.triu(library[:, :, None] * library[:, None, :], 1), axis=(1, 2))

        top = batch.traces(mz, apex, apex + 1, rows=rows).intensity.sum(axis=2)
        wide = batch.traces(mz, apex - self.noise_reach, apex + self.noise_reach + 1, rows=rows)
        floor = batch.background(wide, rows).floor  # centroided traces are mostly zeros
        noise = np.maximum(median(wide.intensity, wide.length), floor[:, None])

        seen, expected = shares(peak.intensity.sum(axis=2)), shares(library)
        return np.column_stack(
            [
                (shape * weight).sum(axis=(1, 2)),
                (lag * weight).sum(axis=(1, 2)),
                np.log1p((top / noise).sum(axis=1) / (mz > 0).sum(axis=1)),
                np.sqrt(seen * expected).sum(axis=1),
                np.abs(seen - expected).sum(axis=1),
            ]
        )


def shares(values: Floats, axis: int | tuple[int, int] = 1) -> Floats:
    return values / np.maximum(values.sum(axis=axis, keepdims=True), 1e-30)


def median(traces: Floats, length: Ints) -> Floats:
    """Without the padding, which is zero and so sorts first."""
    middle = traces.shape[2] - 1 - length[:, None, None] // 2
    return np.take_along_axis(np.sort(traces, axis=2), middle, axis=2).sum(axis=2)


def cross_correlation(traces: Floats, length: Ints, max_lag: int) -> tuple[Floats, Floats]:
    """For each pair of traces, the highest correlation and the size of the shift that gives it."""
    width = traces.shape[2]
    inside = np.arange(width) < length[:, None, None]
    centred = (traces - traces.sum(2, np.float64, keepdims=True) / length[:, None, None]) * inside
    unit = centred / np.maximum(np.linalg.norm(centred, axis=2, keepdims=True), 1e-30)
    padded = np.pad(unit, ((0, 0), (0, 0), (0, max_lag)))
    later = np.stack(
        [padded[:, :, lag : lag + width] @ unit.swapaxes(1, 2) for lag in range(max_lag + 1)]
    )
    by_lag = np.maximum(later, later.swapaxes(2, 3)).round(9)
    best = by_lag.max(axis=0)
    return best, np.where(best > 0, by_lag.argmax(axis=0), max_lag)  # no signal is the worst shift
