"""An ion's signal in a spectrum is the weighted sum of the centroids within the tolerance.

Departure: the paper has no ion mobility. With `mobility`, only centroids within a window count.
"""

from typing import Any, Literal

import numpy as np

from diarena.api import (
    Extractor,
    Floats,
    Ints,
    Request,
    Window,
    bin_range,
    first_at_or_after,
    kernel,
)


class SummedCentroids(Extractor):
    """The sum of the centroids within the tolerance, and their mean m/z."""

    profile: Literal["uniform", "top-hat"] = "uniform"
    """`top-hat` is the paper's triangle: weights fall from 1 at the centre to 0 at the edge."""
    mobility: bool = False
    """Keep to a window in ion mobility, where a run has it; if false, mobility is summed away."""

    @property
    def uses_mobility(self) -> bool:  # type: ignore[override]
        return self.mobility

    def extract(self, window: Window, request: Request) -> tuple[Floats | None, ...]:
        shape = (*request.mz.shape, request.width)
        total = np.zeros(shape, np.float32)
        moment = np.zeros(shape if request.observed else (0, 0, 0), np.float32)
        index = window.spectrum, window.bin_start, window.shift, window.first_bin
        spans = request.first, request.length
        taper = float(self.profile == "top-hat")
        ranges = request.mobility_range
        mobility = moment if ranges is None else np.zeros_like(moment)
        _add_up(
            window.mz, window.intensity, index, request.mz, request.tolerance, spans, taper,
            total, moment, None if ranges is None else (window.mobility, ranges, mobility),
        )  # fmt: skip
        if not request.observed:
            return (total, None) if ranges is None else (total, None, None)
        error = np.divide(moment, total, out=moment, where=total > 0)
        mz = (request.mz[:, :, None] + error) * (total > 0)
        if ranges is None:
            return total, mz
        return total, mz, np.divide(mobility, total, out=mobility, where=total > 0)


@kernel
def _add_up(
    mz: Floats, height: Floats, index: tuple[Ints, Ints, int, int], centres: Floats,
    reaches: Floats, spans: tuple[Ints, Ints], taper: float, total: Floats, moment: Floats,
    mobility: tuple[Any, Floats, Floats] | None,
) -> None:  # fmt: skip
    """`moment` is about the centre, which keeps its precision in float32.

    `mobility` has the centroids' 1/K0, each row's range, and room for the moment of 1/K0.
    """
    spectrum, bin_start, shift, first_bin = index
    first, length = spans
    for row in range(len(centres)):
        for ion in range(centres.shape[1]):
            centre, reach = centres[row, ion], reaches[row, ion]
            if centre <= 0 or reach <= 0:
                continue
            slope = np.float32(taper / reach)
            bins = bin_range(centre - reach, centre + reach, shift, first_bin, len(bin_start) - 1)
            for b in range(bins[0], bins[1]):
                opening = first_at_or_after(spectrum, bin_start[b], bin_start[b + 1], first[row])
                for at in range(np.uint64(opening), np.uint64(bin_start[b + 1])):
                    column = np.uint64(spectrum[at] - first[row])
                    if column >= np.uint64(length[row]):
                        break
                    error = mz[at] - centre
                    weight = max(np.float32(1) - slope * abs(error), np.float32(0))
                    signal = height[at] * weight * np.float32(abs(error) <= reach)
                    if mobility is not None:
                        own, ranges = mobility[0][at], mobility[1]
                        signal *= np.float32((ranges[row, 0] <= own) & (own <= ranges[row, 1]))
                        if len(moment):
                            mobility[2][row, ion, column] += signal * own
                    total[row, ion, column] += signal
                    if len(moment):
                        moment[row, ion, column] += signal * error
