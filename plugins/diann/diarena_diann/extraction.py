"""An ion's signal in a spectrum is the tallest centroid within the tolerance.

Departure: the paper has no ion mobility. With `mobility`, only centroids within a window count.
"""

from typing import Any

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


class TallestCentroid(Extractor):
    """The tallest centroid within the tolerance, and its m/z."""

    mobility: bool = False
    """Keep to a window in ion mobility, where a run has it; if false, mobility is summed away."""

    @property
    def uses_mobility(self) -> bool:  # type: ignore[override]
        return self.mobility

    def extract(self, window: Window, request: Request) -> tuple[Floats | None, ...]:
        shape = (*request.mz.shape, request.width)
        intensity = np.zeros(shape, np.float32)
        observed = np.zeros(shape if request.observed else (0, 0, 0), np.float32)
        ranges = request.mobility_range
        mobility = observed if ranges is None else np.zeros_like(observed)
        _tallest(
            window.mz,
            window.intensity,
            window.spectrum,
            window.bin_start,
            window.shift,
            window.first_bin,
            request.mz,
            request.tolerance,
            request.first,
            request.length,
            intensity,
            observed,
            None if ranges is None else (window.mobility, ranges, mobility),
        )
        seen = (observed,) if ranges is None else (observed, mobility)
        return intensity, *(values if request.observed else None for values in seen)


@kernel
def _tallest(
    mz: Floats,
    height: Floats,
    spectrum: Ints,
    bin_start: Ints,
    shift: int,
    first_bin: int,
    wanted: Floats,
    tolerance: Floats,
    first: Ints,
    length: Ints,
    intensity: Floats,
    observed: Floats,
    mobility: tuple[Any, Floats, Floats] | None,
) -> None:
    """`mobility` has the centroids' 1/K0, each row's range, and room for the observed 1/K0."""
    for row in range(wanted.shape[0]):
        begin, end = first[row], first[row] + length[row]
        for ion in range(wanted.shape[1]):
            centre, reach = wanted[row, ion], tolerance[row, ion]
            if centre <= 0:
                continue
            low, high = centre - reach, centre + reach
            first_wanted, stop_wanted = bin_range(low, high, shift, first_bin, len(bin_start) - 1)
            for b in range(first_wanted, stop_wanted):
                # Unsigned indices spare numba its test for negative ones.
                stop = np.uint64(bin_start[b + 1])
                at = np.uint64(first_at_or_after(spectrum, bin_start[b], bin_start[b + 1], begin))
                while at < stop and spectrum[at] < end:
                    column = np.uint64(spectrum[at] - begin)
                    signal = height[at] * np.float32((low <= mz[at]) & (mz[at] <= high))
                    if mobility is not None:
                        own, ranges = mobility[0][at], mobility[1]
                        signal *= np.float32((ranges[row, 0] <= own) & (own <= ranges[row, 1]))
                    if len(observed) and signal > intensity[row, ion, column]:
                        observed[row, ion, column] = mz[at]
                        if mobility is not None:
                            mobility[2][row, ion, column] = mobility[0][at]
                    intensity[row, ion, column] = max(signal, intensity[row, ion, column])
                    at += np.uint64(1)
