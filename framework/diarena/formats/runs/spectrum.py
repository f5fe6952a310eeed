"""What every parser of runs yields, whether or not the file holds DIA data."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from diarena.data.arrays import Floats


class Damage(ValueError):
    """A fault in one record. The parser that knows the file and the place reports it."""


class Isolation(NamedTuple):
    """An isolation window as the file states it."""

    target: float
    lower: float | None  # offsets from the target
    upper: float | None


@dataclass(slots=True, eq=False)
class Spectrum:
    label: str  # its name in the file
    position: int  # in the file, from 0
    level: int  # 0 if it is not a mass spectrum
    rt: float  # minutes; NaN if not given
    mz: Floats
    intensity: Floats
    isolations: tuple[Isolation, ...] = ()
    profile: bool = False
    mobility: bool = False  # whether the peaks were separated by ion mobility
    faims_voltage: float | None = None
    charged: bool = False  # whether the instrument picked a precursor of known charge


@dataclass(slots=True, eq=False)
class Trace:
    """The chromatogram of a fragment or, with a product m/z of 0, of a precursor isotope."""

    precursor_mz: float
    product_mz: float
    rt: Floats  # minutes
    intensity: Floats


def number(value: object, meaning: str) -> float:
    """A finite number from a file's text or cell."""
    try:
        parsed = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        parsed = math.nan
    if not math.isfinite(parsed):
        raise Damage(f"the {meaning} is {str(value)[:40]!r}, which is not a number")
    return parsed
