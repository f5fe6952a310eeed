"""Telling MS1 spectra that cover different m/z ranges from those that all cover the same."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from diarena.data.run import Segment
from diarena.data.window import Window
from diarena.formats.runs.isolation import MAX_MZ, Bounds


def segments_of(ms1: Window, stated: Mapping[int, tuple[Bounds, ...]]) -> tuple[Segment, ...]:
    """`stated` has each spectrum's scan ranges, by its position in the file."""
    rows: dict[Bounds, list[int]] = defaultdict(list)
    kinds = set()
    for row, scan in enumerate(ms1.scan.tolist()):
        ranges = {(round(low, 2), round(high, 2)) for low, high in stated[scan] if 0 <= low < high}
        kinds.add(frozenset(ranges))
        for bounds in ranges or [(0.0, MAX_MZ)]:
            rows[bounds].append(row)
    # Some converters state a spectrum's lowest and highest peak, which hardly ever recur.
    if not 1 < len(kinds) <= len(ms1) / 2:
        return ()
    return tuple(Segment(*bounds, np.array(rows[bounds], np.int32)) for bounds in sorted(rows))
