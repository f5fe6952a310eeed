"""What every parser of runs yields, whether or not the file holds DIA data."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from diarena.data.arrays import Floats
from diarena.errors import InputError


class Damage(ValueError):
    """A fault in one record. The parser that knows the file and the place reports it."""

    def at(self, path: Path, place: str) -> InputError:
        return InputError(f"{path}, {place}: {self}. Convert or copy the file again.")


class Isolation(NamedTuple):
    """An isolation window as the file states it."""

    target: float
    lower: float = 0.0  # offsets from the target; 0 if not stated
    upper: float = 0.0


@dataclass(slots=True, eq=False)
class Spectrum:
    label: str  # its name in the file
    level: int  # 0 if it is not a mass spectrum
    rt: float  # minutes; NaN if not stated
    mz: Floats
    intensity: Floats  # as long as `mz`
    isolations: tuple[Isolation, ...] = ()
    profile: bool = False
    # 1/K0 per peak, or of the whole scan. NaN for another kind of mobility, such as drift time.
    mobility: Floats | float | None = None
    faims_voltage: float | None = None  # the compensation voltage, of FAIMS or SelexION
    picked: bool = False  # whether a charge or a flag suggests that the precursor was picked
    negative: bool = False  # its polarity
    separation_voltage: float | None = None  # of SelexION
    scan_ranges: tuple[tuple[float, float], ...] = ()  # the m/z that were recorded
    quadrupole: tuple[Floats, Floats] | None = None  # per peak: the ends of its own isolation
    mobility_range: tuple[float, float] | None = None  # the 1/K0 that were recorded, if known


@dataclass(slots=True, eq=False)
class Trace:
    """The chromatogram of a fragment or, with a product m/z of 0, of a precursor isotope."""

    precursor_mz: float
    product_mz: float
    rt: Floats  # minutes
    intensity: Floats  # as long as `rt`


def number(value: object, meaning: str) -> float:
    """A finite number from a file's text or cell."""
    try:
        parsed = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        parsed = math.nan
    if not math.isfinite(parsed):
        shown = value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
        raise Damage(f"the {meaning} is {shown[:40]!r}, which is not a number")
    return parsed


def require_equal_lengths(axis: Floats, intensity: Floats) -> None:
    if len(axis) != len(intensity):
        raise Damage(f"it has {len(axis)} m/z or time values but {len(intensity)} intensities")
