"""Traces of ions, and the request for them."""

from dataclasses import dataclass

from diarena.data.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Request:
    """Row i asks for some ions in the spectra first[i]:first[i] + length[i] of one window."""

    mz: Floats  # [n, ions], float32: where the run is expected to show each ion; 0 for no ion
    tolerance: Floats  # [n, ions], float32: the half-width in Th
    first: Ints  # int32
    length: Ints  # int32; the span lies inside the window, and may be empty
    width: int  # of the answer: no length is greater
    observed: bool  # whether the observed m/z are wanted too
    # [n, 2], float32: only centroids between these 1/K0 count. None if the window has no mobility
    mobility_range: Floats | None = None


@dataclass(frozen=True, eq=False)
class Chromatograms:
    """Column j of row i is the point first[i] + j of that precursor's time axis.

    Columns from length[i] on are padding, and zero.
    """

    intensity: Floats  # [n, ions, width], float32
    first: Ints
    length: Ints
    expected_mz: Floats  # [n, ions]: after the calibration's m/z map
    tolerance: Floats  # [n, ions]: the half-width in Th
    observed_mz: Floats  # like `intensity`, 0 without signal; has no columns unless asked for
    observed_mobility: Floats | None = None  # likewise 1/K0; None unless asked for, with mobility


@dataclass(frozen=True, eq=False)
class Background:
    """What the spectra hold anyway, averaged over the run."""

    density: Floats  # [n, ions]: centroids per spectrum and Th around each ion, in its 1/K0 range
    floor: Floats  # [n]: the intensity of the weakest centroids
