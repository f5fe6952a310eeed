"""Peaks: candidates of fragments and isotopes whose apexes lie next to each other."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import Batch, Ints, kernel
from diarena_diana.channels import ChannelOptions, Channels, fragment_channels, isotope_channels


class GroupingOptions(ChannelOptions):
    """The scorer groups too: its Markov chains are estimated inside DIANA's own peaks."""

    max_offset: Annotated[int, Field(ge=0)] = 1
    """Candidates are chained when their apexes are at most this many points apart."""
    min_area: Annotated[float, Field(ge=0)] = 25.0
    """The counts that a fragment's candidate must exceed to make a peak without a second."""


@dataclass(frozen=True, eq=False)
class Assays:
    """A batch's channels, and their groups in order of row. Borders are columns of the channels."""

    fragments: Channels
    isotopes: Channels
    rows: Ints
    start: Ints
    stop: Ints


def assays_of(batch: Batch, options: GroupingOptions) -> Assays:
    def compute() -> Assays:
        fragments = fragment_channels(batch, batch.first, batch.stop, options)
        isotopes = isotope_channels(batch, batch.first, batch.stop, options)
        rows, start, stop = groups(fragments, isotopes, options.max_offset, options.min_area)
        return Assays(fragments, isotopes, rows, start, stop)

    settings = (getattr(options, name) for name in GroupingOptions.model_fields)
    return batch.remember((__name__, *settings), compute)


@kernel
def groups(fragments: Channels, isotopes: Channels, max_offset: int, min_area: float) -> Ints:
    """[3, groups]: the row, start and stop of each. Borders are the medians of the members'."""
    rows, width = len(fragments.raw), fragments.raw.shape[2]
    found, total = np.empty((3, rows * width), np.int32), 0
    most = width * (fragments.raw.shape[1] + isotopes.raw.shape[1])
    starts, stops = np.empty(most, np.int32), np.empty(most, np.int32)
    peaking = np.empty(width, np.bool_)
    for row in range(rows):
        points = fragments.length[row]
        peaking[:] = False
        for channels in (fragments, isotopes):
            for channel in range(channels.size[row]):
                for t in range(points):
                    peaking[t] |= channels.candidate[row, channel, t] == t
        marks = fragments.candidate[row], isotopes.candidate[row]
        apexes, raw = np.flatnonzero(peaking[:points]), fragments.raw[row]
        members, of_fragments, area = 0, 0, 0.0
        for number, apex in enumerate(apexes):
            for kind, candidate in enumerate(marks):
                for channel in range(len(candidate)):
                    if candidate[channel, apex] != apex:
                        continue
                    start, stop = apex, apex + 1
                    while start > 0 and candidate[channel, start - 1] == apex:
                        start -= 1
                    while stop < points and candidate[channel, stop] == apex:
                        stop += 1
                    _insert(starts, members, start)
                    _insert(stops, members, stop)
                    members += 1
                    if kind == 0:
                        of_fragments += 1
                        for t in range(start, stop):
                            area += raw[channel, t]
            if number + 1 == len(apexes) or apexes[number + 1] - apex > max_offset:
                if of_fragments >= 2 or area > min_area * fragments.unit[row]:
                    found[0, total] = row
                    found[1, total] = starts[(members - 1) // 2]
                    found[2, total] = stops[members // 2]
                    total += 1
                members, of_fragments, area = 0, 0, 0.0
    return found[:, :total].copy()


@kernel
def _insert(rising: Ints, size: int, value: int | np.integer) -> None:
    while size > 0 and rising[size - 1] > value:
        rising[size] = rising[size - 1]
        size -= 1
    rising[size] = value
