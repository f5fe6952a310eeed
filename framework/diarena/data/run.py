"""One injection: as spectra, or as chromatograms that another program extracted."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from diarena.data.arrays import Floats, Ints
from diarena.data.collapsing import DEFAULT_PPM, collapsed_window
from diarena.data.window import Window


@dataclass(frozen=True, eq=False)
class Segment:
    """An m/z range that only some MS1 spectra cover."""

    low: float
    high: float
    spectra: Ints  # their rows in the MS1 window


@dataclass(frozen=True, eq=False)
class Run:
    """Centroided spectra, grouped by isolation window. No fixed cycle is assumed."""

    name: str
    ms1: Window | None
    windows: tuple[Window, ...]  # MS2; at least one, each with a spectrum, by rising (low, high)
    ms1_segments: tuple[Segment, ...] = ()  # none if all MS1 spectra cover the same m/z
    mobility_ppm: float = DEFAULT_PPM  # `collapsed` adds signal this near to a taller one to it
    ms1_voltage: Floats | None = None  # per MS1 spectrum, if windows have one; NaN if unknown

    @property
    def has_mobility(self) -> bool:
        """Whether centroids have a 1/K0. Then those of all windows have, and those of MS1."""
        return self.windows[0].mobility is not None

    @property
    def collapsed(self) -> "Run":
        """The run with its ion mobility summed away; itself if it has none. It is made once."""
        return self._collapsed if self.has_mobility else self

    @cached_property
    def _collapsed(self) -> "Run":
        same_mz = groupby(self.windows, lambda window: (window.low, window.high, window.voltage))
        windows = tuple(collapsed_window(list(own), self.mobility_ppm) for _, own in same_mz)
        ms1 = collapsed_window([self.ms1], self.mobility_ppm) if self.ms1 else None
        return replace(self, ms1=ms1, windows=windows)

    @property
    def spectra(self) -> int:
        return sum(map(len, self.windows)) + (len(self.ms1) if self.ms1 else 0)

    @property
    def fragment_range(self) -> tuple[float, float]:
        """The lowest and the highest m/z in any MS2 spectrum."""
        lows, highs = zip(*(window.mz_range for window in self.windows), strict=True)
        return min(lows), max(highs)


@dataclass(frozen=True, eq=False)
class ChromatogramRun:
    """Finished traces. Trace i has the points offsets[i]:offsets[i + 1], at least one."""

    name: str
    level: Ints  # per trace: 1 for a precursor isotope, 2 for a fragment
    precursor_mz: Floats  # per trace; at level 1, the m/z of that isotope
    product_mz: Floats  # per trace; 0 at level 1
    offsets: Ints
    rt: Floats  # per point: minutes, rising within a trace
    intensity: Floats  # per point
