"""A precursor's fragments or isotopes as channels: smoothed, cut into candidates, ready for ratios.

Departures:
- A trace is zero beyond its ends, not periodic.
- The baseline's window is centred, and grows to four peak widths if that is over 20 points.
- One count, the unit of the least baseline and area, is a tenth of the precursor's weakest signal,
  so that the scale of the intensities does not matter.
- Two channels without signal have no ratio. In DIANA both are floored, which gives a ratio of 1.
"""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from diarena.api import ISOTOPE_STEP, Batch, Bools, Floats, Implementation, Ints, kernel
from diarena_diana.filters import SAVITZKY_GOLAY, convolve, wavelet_smooth

_ISOTOPES = 3
_BASELINE_POINTS, _BASELINE_WIDTHS = 20, 4
_COUNTS_IN_WEAKEST = 10
_CONTEXT = 30  # points beyond the filters' reach, for candidates that straddle the span's edge


class ChannelOptions(Implementation):
    """How traces are read. The detector, the scorer and the quantifier each have their own copy."""

    fragments: Annotated[int, Field(ge=3, le=24)] = 6
    """How many of the library's strongest fragments make the assay."""
    wavelet_level: Annotated[int, Field(ge=1, le=5)] = 2
    """Each level doubles the width of the smoothing for peak finding."""
    baseline_points: Annotated[int, Field(ge=2, le=2000)] | None = None
    """The window of the running median; by default 20, or four peak widths if that is more."""
    count: Annotated[float, Field(gt=0)] | None = None
    """The intensity that is the least baseline; by default a tenth of the weakest signal."""
    over_baseline: Annotated[float, Field(ge=1)] = 2.0
    """A candidate's apex must exceed this multiple of the baseline."""
    over_ends: Annotated[float, Field(ge=1)] = 2.0
    """And this multiple of the higher of its two minima."""
    ratio_tolerance: Annotated[float, Field(gt=0)] = 0.5
    """A ratio agrees with the expected one within a factor of 1 plus this."""
    min_valid_pairs: Annotated[int, Field(ge=1)] = 2
    """A channel is valid where this many of its ratios are."""
    estimate_cutoff: Annotated[float, Field(ge=0, le=1)] = 0.5
    """An invalid point is replaced by its estimate if that is below this share of it."""


class Channels(NamedTuple):
    """Arrays are [rows, channels, columns]; column j of row i is the point origin[i] + j."""

    origin: Ints
    length: Ints  # columns in use, per row
    size: Ints  # channels in use, per row
    expected: Floats  # [rows, channels]: relative intensities
    unit: Floats  # per row: the intensity of one count
    raw: Floats
    level: Floats  # filtered, over the expected intensity: equal where a ratio is as expected
    raised: Bools  # whether the smooth is above the baseline
    candidate: Ints  # the apex of the channel's candidate that covers a column, or -1


def fragment_channels(batch: Batch, first: Ints, stop: Ints, options: ChannelOptions) -> Channels:
    """With enough points around first:stop to judge every peak there."""
    precursors, top = batch.precursors, slice(options.fragments)
    size = np.minimum(precursors.fragment_count, options.fragments)
    ions = precursors.fragment_mz[:, top], precursors.fragment_intensity[:, top], size
    return _read(batch, ions, 2, first, stop, options)


def isotope_channels(batch: Batch, first: Ints, stop: Ints, options: ChannelOptions) -> Channels:
    """The most abundant isotopes, on the same columns; no channel is in use without MS1."""
    precursors = batch.precursors
    isotope = np.argsort(-precursors.isotopes, axis=1, kind="stable")[:, :_ISOTOPES]
    mz = precursors.mz[:, None] + isotope * ISOTOPE_STEP / precursors.charge[:, None]
    size = np.full(len(batch), _ISOTOPES * batch.has("ms1"))
    ions = mz, np.take_along_axis(precursors.isotopes, isotope, axis=1), size
    return _read(batch, ions, 1, first, stop, options)


def _read(
    batch: Batch, ions: tuple[Floats, Floats, Ints], ms_level: int, first: Ints, stop: Ints,
    options: ChannelOptions,
) -> Channels:  # fmt: skip
    mz, expected, size = ions
    window = np.clip(_BASELINE_WIDTHS * batch.peak_points, _BASELINE_POINTS, batch.points + 20)
    if options.baseline_points:
        window = np.full(len(batch), options.baseline_points)
    radius = (window // 2).astype(np.int32)
    margin = len(wavelet_smooth(options.wavelet_level)) // 2 + radius + _CONTEXT
    traces = batch.traces(mz, first - margin, stop + margin, level=ms_level)
    return prepared(traces.intensity, traces.first, traces.length, size, expected, radius, options)


def prepared(
    raw: Floats, origin: Ints, length: Ints, size: Ints, expected: Floats, radius: Ints,
    options: ChannelOptions,
) -> Channels:  # fmt: skip
    """`radius` is how far the baseline's window reaches to each side."""
    channels = Channels(
        origin, length, size.astype(np.int32),
        np.maximum(expected, 1e-6).astype(np.float32, order="C"),
        np.full(len(raw), options.count or 0, np.float32),
        raw, np.zeros_like(raw), np.zeros(raw.shape, np.bool_), np.full(raw.shape, -1, np.int32),
    )  # fmt: skip
    if not raw.size:
        return channels
    if not options.count:
        _fill_counts(channels)
    _fill_levels(channels, _shared_background(channels), SAVITZKY_GOLAY)
    wavelet = wavelet_smooth(options.wavelet_level)
    _fill_candidates(channels, wavelet, radius, options.over_baseline, options.over_ends)
    return channels


@kernel
def _fill_counts(channels: Channels) -> None:
    # Positive floats sort as their bits do, and an integer minimum vectorises. Zero wraps to last.
    bits = channels.raw.view(np.uint32)
    for row in range(len(bits)):
        least = np.uint32(0xFFFFFFFF)
        for channel in range(channels.size[row]):
            for t in range(bits.shape[2]):
                least = min(least, np.uint32(bits[row, channel, t] - np.uint32(1)))
        weakest = np.uint32(least + np.uint32(1)).view(np.float32)
        channels.unit[row] = weakest / _COUNTS_IN_WEAKEST


def _shared_background(channels: Channels) -> Floats:
    """[rows, columns]: the least of the channels, capped at twice its own median."""
    raw, length = channels.raw, channels.length
    least = raw[:, 0].copy()
    for channel in range(1, raw.shape[1]):
        unused = np.where(channel < channels.size, 0, np.inf).astype(np.float32)
        np.minimum(least, raw[:, channel] + unused[:, None], out=least)
    dense = 2 * np.count_nonzero(least, axis=1) >= length  # elsewhere the median is 0
    # The padding is zero, so it sorts first.
    middle = raw.shape[2] - 1 - np.column_stack([length // 2, (length - 1) // 2]).clip(0)
    cap = np.zeros(len(raw), np.float32)
    cap[dense] = np.take_along_axis(np.sort(least[dense]), middle[dense], axis=1).sum(axis=1)
    return np.minimum(least, cap[:, None])


@kernel
def _fill_levels(channels: Channels, background: Floats, weights: Floats) -> None:
    raw, half = channels.raw, len(weights) // 2
    padded = np.zeros(raw.shape[2] + 2 * half, np.float32)
    inner = padded[half:]
    for row in range(len(raw)):
        points = channels.length[row]
        inner[points:] = 0
        for channel in range(channels.size[row]):
            for t in range(points):
                inner[t] = raw[row, channel, t] - background[row, t]
            level, scale = channels.level[row, channel], 1 / channels.expected[row, channel]
            convolve(padded, weights, points, level)
            for t in range(points):
                level[t] = max(level[t], np.float32(0)) * np.float32(scale)


@kernel
def _fill_candidates(
    channels: Channels, weights: Floats, radii: Ints, over_baseline: float, over_ends: float
) -> None:
    """A value exceeds a running median if it exceeds most of the window: counting spares a sort."""
    width, half = channels.raw.shape[2], len(weights) // 2
    padded, lower = np.zeros(width + 2 * half, np.float32), np.zeros(width, np.int32)
    inner = padded[half:]
    for row in range(len(radii)):
        points, radius, least = channels.length[row], radii[row], channels.unit[row]
        around = np.zeros(points + 2 * radius, np.float32)
        smooth = around[radius : radius + points]
        inner[points:] = 0
        for channel in range(channels.size[row]):
            for t in range(points):
                inner[t] = channels.raw[row, channel, t]
            convolve(padded, weights, points, smooth)
            lower[:] = 0
            for shift in range(np.uint64(2 * radius + 1)):
                for t in range(np.uint64(points)):
                    lower[t] += np.int32(around[t + shift] < smooth[t])
            raised, candidate = channels.raised[row, channel], channels.candidate[row, channel]
            for t in range(points):
                raised[t] = (lower[t] > radius) & (smooth[t] > least)
            for apex in range(points):
                top = smooth[apex]
                if not (
                    raised[apex]
                    & (around[apex + radius - 1] < top)
                    & (top >= around[apex + radius + 1])
                ):
                    continue
                bar, below = top / over_baseline, 0
                for t in range(np.uint64(apex), np.uint64(apex + 2 * radius + 1)):
                    below += around[t] < bar
                if bar > least and below > radius:
                    _mark_candidate(smooth, apex, top / over_ends, candidate)


@kernel
def _mark_candidate(smooth: Floats, apex: int, highest_end: float, candidate: Ints) -> None:
    """From minimum to minimum. The end of the trace is no minimum, and is not held against it."""
    left, right, last = apex, min(apex + 1, len(smooth) - 1), len(smooth) - 1
    while left > 0 and smooth[left - 1] < smooth[left]:
        left -= 1
    while right < last and smooth[right + 1] < smooth[right]:
        right += 1
    if (left == 0 or smooth[left] < highest_end) and (right == last or smooth[right] < highest_end):
        candidate[left : right + 1] = apex
