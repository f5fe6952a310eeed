"""Which windows make up each time axis, and which axes can show a precursor."""

from collections.abc import Sequence

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.data.axes import covering_windows
from diarena.data.window import Window

MOBILITY_MARGIN = 0.1  # Vs/cm²: for the error of a library's 1/K0, which is not calibrated yet
_SAME_BAND = 0.7  # of the wider range: windows that share this much take turns on one axis
_BESIDE = 0.5  # of the narrower range: windows that share less do not relieve each other's edges
_ALL_MOBILITIES = (0.0, 1e3)


class WindowLayout:
    """An m/z has an axis for each voltage, and for each band of mobility that windows let in."""

    def __init__(self, windows: Sequence[Window]) -> None:
        self.covers: list[list[Window]] = []
        """Per axis, its windows."""
        self._layers: list[tuple[Floats, Ints]] = []  # m/z edges, and the axes around them or -1
        for voltage in dict.fromkeys(window.voltage for window in windows):
            self._add([window for window in windows if window.voltage == voltage])
        ranges = map(_ranges, self.covers)
        self._bands = np.array([(own.min(), own.max()) for own in ranges])

    @property
    def has_alternatives(self) -> bool:
        return len(self._layers) > 1

    def axes(self, mz: Floats, mobility: Floats) -> Ints:
        """[precursors, alternatives]: the axes that can show each, and then -1."""
        axes = np.column_stack(
            [between[np.searchsorted(edges, mz, "right")] for edges, between in self._layers]
        )
        if self.covers[0][0].mobility is not None:
            low, high = self._bands[axes, 0], self._bands[axes, 1]
            outside = np.maximum(low - mobility[:, None], mobility[:, None] - high)
            inside = np.where(outside > MOBILITY_MARGIN, np.int32(-1), axes)
            # Values that shut out most of a library are not this instrument's 1/K0.
            if 2 * (inside >= 0).any(axis=1).sum() >= (axes >= 0).any(axis=1).sum():
                axes = inside
        if self.has_alternatives:
            axes = np.take_along_axis(axes, np.argsort(axes < 0, axis=1, kind="stable"), axis=1)
        return axes

    def _add(self, windows: list[Window]) -> None:
        low, high = np.array([(window.low, window.high) for window in windows]).T
        ranges, beside = _ranges(windows), None
        if windows[0].mobility is not None:
            widths = np.ptp(ranges, axis=1)
            beside = _shared(ranges[:, None], ranges) >= _BESIDE * np.minimum.outer(widths, widths)
        edges, covers = covering_windows(low, high, [window.rt for window in windows], beside)
        layers: list[Ints] = []
        for segment, cover in enumerate(covers):
            for layer, band in enumerate(_bands(cover, ranges)):
                if layer == len(layers):
                    layers.append(np.full(len(covers) + 2, -1, np.int32))
                layers[layer][segment + 1] = len(self.covers)
                self.covers.append([windows[index] for index in band])
        self._layers += [(edges, between) for between in layers]


def _ranges(windows: Sequence[Window]) -> Floats:
    return np.array([window.mobility_range or _ALL_MOBILITIES for window in windows])


def _shared(one: Floats, other: Floats) -> Floats:
    return np.minimum(one[..., 1], other[..., 1]) - np.maximum(one[..., 0], other[..., 0])


def _bands(cover: Sequence[int], ranges: Floats) -> list[Ints]:
    """The windows in groups of nearly the same mobility range."""
    bands, free = [], np.array(cover, int)
    while len(free):
        widths = np.ptp(ranges[free], axis=1)
        same = _shared(ranges[free], ranges[free[0]]) >= _SAME_BAND * np.maximum(widths, widths[0])
        bands.append(free[same])
        free = free[~same]
    return bands
