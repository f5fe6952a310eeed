"""The peak-validation object: which points of a peak show the expected ratios, and what follows.

Departure: so that any detector's peak can be validated, a channel starts valid wherever it has a
candidate whose apex lies inside the peak's borders, whether or not that was chained into the group.
"""

from typing import NamedTuple

import numpy as np

from diarena.api import Bools, Floats, Ints, kernel
from diarena_diana.channels import ChannelOptions, Channels


class Validated(NamedTuple):
    """One row per peak. Positions are columns of the channels, and sums are over start:stop."""

    start: Ints  # after trimming
    stop: Ints
    apex: Ints  # the highest point of the corrected channels' sum
    valid_points: Ints  # [peaks, pairs]; the pair i < j is column j (j - 1) / 2 + i
    raw_area: Floats  # [peaks, channels], as are the rest
    corrected_area: Floats
    correlation: Floats  # the mean of a corrected channel's with the others, before trimming


def validated(
    channels: Channels, rows: Ints, start: Ints, stop: Ints, options: ChannelOptions,
    correlate: bool = True,
) -> Validated:  # fmt: skip
    """Validate the columns start[i]:stop[i] of row rows[i], as far as the channels reach."""
    peaks, size = len(rows), channels.raw.shape[1]
    result = Validated(
        np.maximum(start, 0).astype(np.int32),
        np.minimum(stop, channels.length[rows]).astype(np.int32),
        np.zeros(peaks, np.int32),
        np.zeros((peaks, size * (size - 1) // 2), np.int32),
        *np.zeros((3, peaks, size)),
    )
    factor = 1 + options.ratio_tolerance
    rules = factor, options.min_valid_pairs, options.estimate_cutoff
    _validate(channels, rows.astype(np.int32), rules, correlate, result)
    return result


@kernel
def agree(one: float, other: float, factor: float) -> bool:
    """Whether two channels' levels are in the expected ratio; never if one is 0."""
    return (one < factor * other) & (other < factor * one)


@kernel
def _validate(
    channels: Channels,
    rows: Ints,
    rules: tuple[float, int, float],
    correlate: bool,
    into: Validated,
) -> None:
    factor, min_pairs, cutoff = rules
    most, width = channels.raw.shape[1:]
    valid, support = np.empty((most, width), np.bool_), np.empty((most, width), np.int32)
    valid_pairs = np.empty((into.valid_points.shape[1] * width, 2), np.int32)
    queue, corrected = np.empty(most, np.int32), np.empty((most, width))
    scaled = np.empty((most, width))
    for peak, row in enumerate(rows):
        size, start, stop = channels.size[row], into.start[peak], into.stop[peak]
        into.apex[peak] = start
        if size < 2 or start >= stop:
            continue
        _seed(channels.candidate[row], size, start, stop, valid, queue)
        found = _spread(
            channels.level[row], channels.raised[row], size, start, stop, factor,
            queue, valid, valid_pairs, support,
        )  # fmt: skip
        raw, least = channels.raw[row], min(min_pairs, size - 1)
        _correct(raw, channels.expected[row], support, size, start, stop, least, cutoff, corrected)
        if correlate:  # before trimming, which can leave a weak peak too few points to correlate
            _correlate(corrected, size, start, stop, scaled, into.correlation[peak])

        start, stop = _trimmed(support, found, size, start, stop)
        into.start[peak], into.stop[peak] = start, stop
        for entry in range(found):
            into.valid_points[peak, valid_pairs[entry, 0]] += start <= valid_pairs[entry, 1] < stop
        highest = -1.0
        for t in range(np.uint64(start), np.uint64(stop)):
            height = 0.0
            for channel in range(size):
                height += corrected[channel, t]
                into.raw_area[peak, channel] += raw[channel, t]
                into.corrected_area[peak, channel] += corrected[channel, t]
            if height > highest:
                highest, into.apex[peak] = height, t


@kernel
def _seed(candidate: Ints, size: int, start: int, stop: int, valid: Bools, queue: Ints) -> None:
    """Marks each channel's own candidates as valid, and queues those with one before the rest."""
    front = 0
    for channel in range(size):
        seeded = False
        for t in range(np.uint64(start), np.uint64(stop)):
            valid[channel, t] = (start <= candidate[channel, t]) & (candidate[channel, t] < stop)
            seeded |= valid[channel, t]
        place = front if seeded else channel
        for later in range(channel, place, -1):
            queue[later] = queue[later - 1]
        queue[place] = channel
        front += seeded


@kernel
def _spread(
    level: Floats, raised: Bools, size: int, start: int, stop: int, factor: float,
    queue: Ints, valid: Bools, valid_pairs: Ints, support: Ints,
) -> int:  # fmt: skip
    """Each channel in turn vouches for those behind it in the queue, where it is valid by then.

    Lists each (pair, column) that is valid, and returns how many. `support` counts them by channel.
    """
    columns, found = range(np.uint64(start), np.uint64(stop)), 0
    for t in columns:
        for channel in range(size):
            support[channel, t] = 0
    for turn in range(size):
        for behind in range(turn + 1, size):
            one, other = queue[turn], queue[behind]
            low, high = min(one, other), max(one, other)
            pair = high * (high - 1) // 2 + low
            for t in columns:
                holds = agree(level[one, t], level[other, t], factor)
                if holds & valid[one, t] & raised[other, t]:
                    valid[other, t] = True
                    support[one, t] += 1
                    support[other, t] += 1
                    valid_pairs[found, 0], valid_pairs[found, 1] = pair, t
                    found += 1
    return found


@kernel
def _trimmed(support: Ints, total: int, size: int, start: int, stop: int) -> tuple[int, int]:
    """Each border moves in while the valid pairs there are under half their mean."""
    first, last = stop, start
    for t in range(start, stop):
        twice = 0  # each pair supports two channels
        for channel in range(size):
            twice += support[channel, t]
        if twice * (stop - start) >= total:
            first, last = min(first, t), t
    return first, last + 1


@kernel
def _correct(
    raw: Floats, expected: Floats, support: Ints, size: int, start: int, stop: int,
    min_pairs: int, cutoff: float, corrected: Floats,
) -> None:  # fmt: skip
    for t in range(np.uint64(start), np.uint64(stop)):
        implied, witnesses = 0.0, 0
        for channel in range(size):
            corrected[channel, t] = raw[channel, t]
            if support[channel, t] >= min_pairs:
                implied += raw[channel, t] / expected[channel]
                witnesses += 1
        for channel in range(size if witnesses else 0):
            estimate = expected[channel] * implied / witnesses
            if support[channel, t] < min_pairs and estimate < cutoff * raw[channel, t]:
                corrected[channel, t] = estimate


@kernel
def _correlate(
    corrected: Floats, size: int, start: int, stop: int, scaled: Floats, into: Floats
) -> None:
    """Pearson's r; 0 with a flat channel."""
    columns = range(np.uint64(start), np.uint64(stop))
    for channel in range(size):
        total = squares = 0.0
        for t in columns:
            value = corrected[channel, t] - corrected[channel, start]  # exactly 0 if flat
            scaled[channel, t] = value
            total += value
            squares += value * value
        mean = total / (stop - start)
        spread = squares - total * mean
        scale = 1 / np.sqrt(spread) if spread > 0 else 0.0
        for t in columns:
            scaled[channel, t] = (scaled[channel, t] - mean) * scale
        for other in range(channel if scale else 0):
            product = 0.0
            for t in columns:
                product += scaled[channel, t] * scaled[other, t]
            into[channel] += product / (size - 1)
            into[other] += product / (size - 1)


def correlation_score(result: Validated, size: Ints) -> Floats:
    """The mean over all pairs of each peak's `size` channels."""
    return np.clip(np.cumsum(result.correlation, axis=1)[:, -1] / np.maximum(size, 1), -1, 1)
