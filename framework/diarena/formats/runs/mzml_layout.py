"""The meaning of an mzML record's controlled terms (PSI-MS), apart from their values.

Nearly all records of a file differ only in their values, so a layout is worked out once and
then builds thousands of spectra.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from diarena.data.arrays import Floats
from diarena.formats.runs import numpress
from diarena.formats.runs.binary import MAX_VALUES, Encoding, decode, from_base64, too_long
from diarena.formats.runs.spectrum import (
    Damage,
    Isolation,
    Spectrum,
    Trace,
    number,
    require_equal_lengths,
)
from diarena.formats.safe_xml import Element, local_name

Terms: TypeAlias = dict[str, dict[str, str]]  # accession -> the attributes of its cvParam
Slot: TypeAlias = int | None  # a position among a record's values; None if it has no such value
# Gives the values of an mzMLb array, from its dataset, offset, length and kind of prediction.
Fetch: TypeAlias = Callable[[str, int, int, str], np.ndarray]

DELTA_PREDICTION, LINEAR_PREDICTION = "MS:1003089", "MS:1003090"
_DATASET, _OFFSET, _EXTERNAL_LENGTH = "MS:1002841", "MS:1002842", "MS:1002843"
_MZ, _INTENSITY, _TIME = "MS:1000514", "MS:1000515", "MS:1000595"
_LEVEL, _MS1, _PROFILE, _START_TIME = "MS:1000511", "MS:1000579", "MS:1000128", "MS:1000016"
_TARGET, _LOWER, _UPPER = "MS:1000827", "MS:1000828", "MS:1000829"
_SELECTED_MZ, _OLD_SELECTED_MZ, _CHARGE = "MS:1000744", "MS:1000040", "MS:1000041"
_COMPENSATION_VOLTAGES = "MS:1001581", "MS:1003371"  # FAIMS, SelexION
_SEPARATION_VOLTAGE, _NEGATIVE = "MS:1003394", "MS:1000129"
_SCAN_LOW, _SCAN_HIGH = "MS:1000501", "MS:1000500"
_QUADRUPOLE_LOW, _QUADRUPOLE_HIGH = "MS:1003157", "MS:1003158"  # arrays
_ZLIB, _ZSTD, _GRID = "MS:1000574", "MS:1003780", "MS:1003826"
_DRIFT_TIME, _INVERSE_MOBILITY = "MS:1002476", "MS:1002815"  # of a scan
_DRIFT_TIME_ARRAYS = {"MS:1002477", "MS:1003153", "MS:1003156"}
_MOBILITY_ARRAYS = {"MS:1002816", "MS:1002893", "MS:1003006", "MS:1003007", "MS:1003008"}
_MOBILITY_ARRAYS |= {"MS:1003154", "MS:1003155", *_DRIFT_TIME_ARRAYS}
_MOBILITY_LIMITS = "ion mobility lower limit", "ion mobility upper limit"  # msconvert's userParam
_CUSTOM_ARRAY = "MS:1000786"
_DTYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_COMPRESSIONS = {  # the plain ones come last, as they may stand beside another
    "MS:1002312": Encoding(numpress=numpress.decode_linear),
    "MS:1002313": Encoding(numpress=numpress.decode_pic),
    "MS:1002314": Encoding(numpress=numpress.decode_slof),
    "MS:1002746": Encoding(zlib=True, numpress=numpress.decode_linear),
    "MS:1002747": Encoding(zlib=True, numpress=numpress.decode_pic),
    "MS:1002748": Encoding(zlib=True, numpress=numpress.decode_slof),
    "MS:1003783": Encoding(zstd="plain", numpress=numpress.decode_linear),
    "MS:1003784": Encoding(zstd="plain", numpress=numpress.decode_pic),
    "MS:1003785": Encoding(zstd="plain", numpress=numpress.decode_slof),
    "MS:1003781": Encoding(zstd="shuffled"),
    "MS:1003782": Encoding(zstd="dictionary"),
    "MS:1003088": Encoding(zlib=True),  # truncated mantissas
    _ZSTD: Encoding(zstd="plain"),
    _ZLIB: Encoding(zlib=True),
    "MS:1000576": Encoding(),
}
_ARRAYS = {_MZ, _INTENSITY, _TIME, _QUADRUPOLE_LOW, _QUADRUPOLE_HIGH}
_NO_ENCODING = {*_ARRAYS, *_DTYPES, _DATASET, _OFFSET, _EXTERNAL_LENGTH}
_NO_ENCODING |= {*_MOBILITY_ARRAYS, _CUSTOM_ARRAY}
_PER_MINUTE = {"UO:0000031": 1, "MS:1000038": 1, "minute": 1, "UO:0000028": 60_000}
_PER_MINUTE |= {"UO:0000010": 60, "MS:1000039": 60, "second": 60}


class _Array(NamedTuple):
    text: int
    length: Slot
    encoding: Encoding


class _ExternalArray(NamedTuple):
    """One of mzMLb, which lies outside the XML."""

    dataset: int
    offset: Slot
    length: Slot
    prediction: str  # an accession, or empty
    encoding: Encoding


@dataclass(slots=True)
class Layout:
    """Where a record's values are, and what they mean. Its first value is its id."""

    kind: str  # "spectrum" or "chromatogram"
    axis: _Array | _ExternalArray | None = None  # m/z or time
    intensity: _Array | _ExternalArray | None = None
    level: Slot = None
    default_level: int = 0
    time: Slot = None
    per_minute: float | None = 1  # None if times have no unit
    isolations: tuple[tuple[int, Slot, Slot], ...] = ()
    product: Slot = None
    charge: Slot = None
    faims_voltage: Slot = None
    profile: bool = False
    separated: bool = False  # by any kind of ion mobility
    mobility_array: _Array | _ExternalArray | None = None  # these three are of 1/K0
    scan_mobility: Slot = None
    mobility_limits: tuple[int, ...] = ()
    negative: bool = False
    separation_voltage: Slot = None
    scan_ranges: tuple[tuple[Slot, Slot], ...] = ()
    quadrupole_low: _Array | _ExternalArray | None = None
    quadrupole_high: _Array | _ExternalArray | None = None

    def build(self, values: Sequence[Any], fetch: Fetch | None = None) -> Spectrum | Trace:
        axis = _decoded(self.axis, values, fetch)
        intensity = _decoded(self.intensity, values, fetch)
        require_equal_lengths(axis, intensity)
        isolations = tuple(
            Isolation(
                number(values[target], "precursor m/z"),
                _optional(values, lower, "lower isolation offset"),
                _optional(values, upper, "upper isolation offset"),
            )
            for target, lower, upper in self.isolations
        )
        per_minute = self.per_minute or 60
        if self.kind == "chromatogram":
            product = _optional(values, self.product, "product m/z")
            precursor = isolations[0].target if isolations else 0.0
            with np.errstate(invalid="ignore"):
                return Trace(precursor, product, axis.astype(np.float64) / per_minute, intensity)
        level = int(_optional(values, self.level, "MS level", self.default_level))
        scan_ranges = tuple(
            (_optional(values, low, "scan range"), _optional(values, high, "scan range"))
            for low, high in (self.scan_ranges if level == 1 else ())
        )
        mobility, mobility_range = self._mobility(values, fetch, len(axis))
        return Spectrum(
            label_of(values),
            level,
            _optional(values, self.time, "scan time", math.nan) / per_minute,
            axis,
            intensity,
            isolations,
            self.profile,
            mobility,
            _voltage(values, self.faims_voltage),
            self.charge is not None and values[self.charge] not in (b"", b"0"),
            self.negative,
            _voltage(values, self.separation_voltage),
            scan_ranges,
            self._quadrupole(values, fetch, len(axis)) if level == 2 else None,
            mobility_range,
        )

    def _mobility(
        self, values: Sequence[Any], fetch: Fetch | None, peaks: int
    ) -> tuple[Floats | float | None, tuple[float, float] | None]:
        if not self.separated:
            return None, None
        if self.scan_mobility is not None:
            own = _optional(values, self.scan_mobility, "ion mobility", math.nan)
            return own, (own, own)
        per_peak = _decoded(self.mobility_array, values, fetch)
        limits = [_optional(values, end, "mobility limit") for end in self.mobility_limits]
        stated = len(limits) == 2 and 0 < min(limits) < max(limits)  # they come in either order
        return (
            per_peak if len(per_peak) == peaks else math.nan,
            (min(limits), max(limits)) if stated else None,
        )

    def _quadrupole(
        self, values: Sequence[Any], fetch: Fetch | None, peaks: int
    ) -> tuple[Floats, Floats] | None:
        if self.quadrupole_low is None and self.quadrupole_high is None:
            return None
        low = _decoded(self.quadrupole_low, values, fetch)
        high = _decoded(self.quadrupole_high, values, fetch)
        if not (len(low) == len(high) == peaks and np.all((low >= 0) & (low < high))):
            raise Damage("its quadrupole arrays do not give each peak a range")
        return low, high


def _voltage(values: Sequence[Any], slot: Slot) -> float | None:
    return None if slot is None else number(values[slot], "voltage")


def label_of(values: Sequence[Any]) -> str:
    return str(values[0][:200], "utf-8", "replace")


def terms_of(element: Element | None, groups: Mapping[str, Terms]) -> Terms:
    """All terms at or below an element, with those of the groups that it refers to."""
    terms: Terms = {}
    if element is None:
        return terms
    for term in element.iter("{*}cvParam", "{*}referenceableParamGroupRef"):
        if (reference := term.get("ref")) is None:
            terms.setdefault(term.get("accession"), dict(term.attrib))
        elif reference in groups:
            terms = groups[reference] | terms
        else:
            raise Damage(f"it refers to the parameter group '{reference}', which is not defined")
    return terms


def layout_of(record: Element, groups: Mapping[str, Terms]) -> tuple[Layout, list[bytes]]:
    """The layout of a spectrum or a chromatogram, and its own values."""
    layout, values = Layout(local_name(record)), [record.get("id", "").encode()]

    def keep(text: str) -> int:
        values.append(text.encode())
        return len(values) - 1

    def slot(terms: Terms, *accessions: str) -> Slot:
        stated = (terms[a].get("value", "") for a in accessions if a in terms)
        return next(map(keep, stated), None)

    def located(array: Element, own: Terms) -> _Array | _ExternalArray:
        if (dataset := slot(own, _DATASET)) is None:
            length = array.get("arrayLength", record.get("defaultArrayLength", ""))
            return _Array(keep(array.findtext("{*}binary") or ""), keep(length), _encoding(own))
        prediction = next((a for a in (DELTA_PREDICTION, LINEAR_PREDICTION) if a in own), "")
        encoding = _encoding({a: term for a, term in own.items() if a != prediction})
        span = slot(own, _OFFSET), slot(own, _EXTERNAL_LENGTH)
        return _ExternalArray(dataset, *span, prediction, encoding)

    terms = terms_of(record, groups)
    is_spectrum = layout.kind == "spectrum"
    if is_spectrum and _LEVEL not in terms and _MZ not in terms:  # such as a UV spectrum
        return layout, values
    for array in record.iter("{*}binaryDataArray"):
        own = terms_of(array, groups)
        if is_spectrum and (kind := _mobility_kind(own)):
            layout.separated = True
            if _may_be_inverse_mobility(kind):
                with suppress(Damage):  # without it, the run is collapsed, with a warning
                    layout.mobility_array = located(array, own)
            continue
        if not own.keys() & _ARRAYS - {_TIME if is_spectrum else _MZ}:
            continue
        found = located(array, own)
        if _INTENSITY in own:
            layout.intensity = found
        elif _QUADRUPOLE_LOW in own:
            layout.quadrupole_low = found
        elif _QUADRUPOLE_HIGH in own:
            layout.quadrupole_high = found
        else:
            layout.axis = found

    for precursor in record.iter("{*}precursor"):
        own = terms_of(precursor, groups)
        if (target := slot(own, _TARGET, _SELECTED_MZ, _OLD_SELECTED_MZ)) is not None:
            layout.isolations += ((target, slot(own, _LOWER), slot(own, _UPPER)),)
    layout.product = slot(terms_of(record.find("{*}product"), groups), _TARGET)
    layout.level, layout.time = slot(terms, _LEVEL), slot(terms, _START_TIME)
    layout.default_level = 1 if _MS1 in terms else 2 if layout.isolations else 0
    layout.charge, layout.faims_voltage = slot(terms, _CHARGE), slot(terms, *_COMPENSATION_VOLTAGES)
    layout.separation_voltage = slot(terms, _SEPARATION_VOLTAGE)
    layout.negative = _NEGATIVE in terms
    for scan_window in record.iter("{*}scanWindow"):
        own = terms_of(scan_window, groups)
        layout.scan_ranges += ((slot(own, _SCAN_LOW), slot(own, _SCAN_HIGH)),)
    layout.profile = _PROFILE in terms
    if layout.separated:  # beside an array, the scan's own value is only the middle of its range
        stated = {own.get("name"): own.get("value", "") for own in record.iter("{*}userParam")}
        layout.mobility_limits = tuple(keep(stated[n]) for n in _MOBILITY_LIMITS if n in stated)
    else:
        layout.scan_mobility = slot(terms, _INVERSE_MOBILITY)
        layout.separated = layout.scan_mobility is not None or _DRIFT_TIME in terms
    if time := terms.get(_START_TIME if is_spectrum else _TIME):
        layout.per_minute = _per_minute(time)
    return layout, values


def _mobility_kind(array: Terms) -> dict[str, str] | None:
    """The term that makes an array one of ion mobilities."""
    if "mobility" in array.get(_CUSTOM_ARRAY, {}).get("value", "").lower():
        return array[_CUSTOM_ARRAY]
    return next((term for accession, term in array.items() if accession in _MOBILITY_ARRAYS), None)


def _may_be_inverse_mobility(kind: dict[str, str]) -> bool:
    is_time = kind.get("unitAccession") in _PER_MINUTE
    return not is_time and kind["accession"] not in _DRIFT_TIME_ARRAYS


def _per_minute(term: dict[str, str]) -> float | None:
    unit = term.get("unitAccession") or term.get("unitName")
    if unit and unit not in _PER_MINUTE:
        raise Damage(f"its time has the unit '{unit}', not minutes, seconds or milliseconds")
    return _PER_MINUTE[unit] if unit else None


def _encoding(terms: Terms) -> Encoding:
    if _GRID in terms:
        raise Damage(
            f"an array holds positions on a grid and not values (coordinate grid encoding, {_GRID})"
            ", which is not read; zlib, zstd and Numpress are"
        )
    stated = next((_COMPRESSIONS[a] for a in _COMPRESSIONS if a in terms), None)
    for accession, term in terms.items():
        if accession in _COMPRESSIONS or accession in _NO_ENCODING:
            continue
        # Where no known term says how the array is packed, an unknown one probably does.
        name, unexplained = term.get("name", ""), stated is None and _DATASET not in terms
        if unexplained or "compression" in name or "encoding" in name:
            raise Damage(
                f"an array has '{name or accession}', and only zlib, zstd and Numpress are read"
            )
    encoding = stated or Encoding()
    dtype = next((_DTYPES[a] for a in _DTYPES if a in terms), None)
    if dtype is None and encoding.numpress is None:
        raise Damage("an array is not marked as 32-bit or 64-bit numbers")
    return encoding._replace(
        dtype=dtype or "<f8",
        zlib=encoding.zlib or _ZLIB in terms,
        zstd=encoding.zstd or ("plain" if _ZSTD in terms else None),
    )


def _optional(values: Sequence[Any], slot: Slot, meaning: str, default: float = 0.0) -> float:
    return default if slot is None or not values[slot] else number(values[slot], meaning)


def _decoded(
    array: _Array | _ExternalArray | None, values: Sequence[Any], fetch: Fetch | None
) -> Floats:
    if array is None:
        return np.empty(0)
    if isinstance(array, _ExternalArray):
        return _fetched(array, values, fetch)
    expected = int(_optional(values, array.length, "array length"))
    return decode(from_base64(values[array.text]), array.encoding, expected)


def _fetched(array: _ExternalArray, values: Sequence[Any], fetch: Fetch | None) -> Floats:
    if fetch is None:
        raise Damage("its arrays lie in the mzMLb file that this XML was taken from")
    offset = int(_optional(values, array.offset, "array offset", -1))
    length = int(_optional(values, array.length, "array length", -1))
    if length > MAX_VALUES:
        raise too_long()
    if array.encoding.zstd in ("shuffled", "dictionary"):
        raise Damage("shuffled and dictionary-encoded zstd arrays are read in mzML only")
    if length == 0:
        return np.empty(0)
    found = fetch(str(values[array.dataset], "utf-8", "replace"), offset, length, array.prediction)
    if array.encoding.numpress:  # HDF5 has undone any packing, and knows the type of other arrays
        return decode(found.tobytes(), array.encoding._replace(zlib=False, zstd=None))
    if found.dtype.kind not in "fiu":
        raise Damage("an array does not hold numbers")
    return found.astype(np.float32 if found.dtype == np.float32 else np.float64)
