"""mzXML 2 and 3 (Institute for Systems Biology)."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from diarena.data.arrays import Floats
from diarena.data.run import ChromatogramRun, Run
from diarena.formats.readers import RunReader
from diarena.formats.runs.assembly import assemble
from diarena.formats.runs.binary import Encoding, decode, from_base64
from diarena.formats.runs.options import RunOptions
from diarena.formats.runs.spectrum import Damage, Isolation, Spectrum, number, require_equal_lengths
from diarena.formats.runs.xml_runs import check_end, root_name
from diarena.formats.safe_xml import Element, elements, local_name

_DURATION = re.compile(r"(-?)P(?:([\d.]+)D)?T?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.eE+-]+)S)?")


class MzxmlReader(RunReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return root_name(head) in ("mzXML", "msRun")

    def check(self, path: Path) -> None:
        check_end(path)

    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun:
        self.check(path)
        return assemble(path, parse_mzxml(path), options, threads)


def parse_mzxml(path: Path) -> Iterator[Spectrum]:
    """All scans in file order. Older writers nest MS2 scans in their MS1 scan."""
    centroided: bool | None = None  # for scans that do not say
    for element in elements(path, ["dataProcessing", "scan"]):
        if local_name(element) == "dataProcessing":
            centroided = centroided or _flag(element.get("centroided"), centroided)
        elif next(element.iterancestors("{*}scan"), None) is None:
            for scan in element.iter("{*}scan"):
                try:
                    yield _spectrum(scan, centroided)
                except Damage as damage:
                    raise damage.at(path, f"scan {scan.get('num', '?')[:40]}") from None


def _spectrum(scan: Element, centroided: bool | None) -> Spectrum:
    precursors = [p for p in scan.iterchildren("{*}precursorMz") if (p.text or "").strip()]
    voltage = scan.get("compensationVoltage")
    ends = [number(scan.get(end) or 0, "scan range") for end in ("startMz", "endMz")]
    return Spectrum(
        f"scan={scan.get('num', '?')[:40]}",
        int(number(scan.get("msLevel"), "MS level")),
        _minutes(scan.get("retentionTime")),
        *_peaks(scan),
        isolations=tuple(map(_isolation, precursors)),
        profile=_flag(scan.get("centroided"), centroided) is False,
        faims_voltage=None if voltage is None else number(voltage, "FAIMS voltage"),
        picked=any(precursor.get("precursorCharge", "0") != "0" for precursor in precursors),
        negative=scan.get("polarity") == "-",
        scan_ranges=((ends[0], ends[1]),),
    )


def _isolation(precursor: Element) -> Isolation:
    half = number(precursor.get("windowWideness", 0), "isolation width") / 2
    return Isolation(number(precursor.text, "precursor m/z"), half, half)


def _peaks(scan: Element) -> tuple[Floats, Floats]:
    count = int(number(scan.get("peaksCount", 1), "peak count"))
    mz: Floats = np.empty(0)
    intensity = mz
    for peaks in scan.iterchildren("{*}peaks") if count else ():
        content = peaks.get("contentType") or peaks.get("pairOrder") or "m/z-int"
        if content == "m/z-int":
            pairs = _values(peaks, 2 * count)
            mz, intensity = pairs[::2], pairs[1::2]
        elif content == "m/z":
            mz = _values(peaks, count)
        elif content == "intensity":
            intensity = _values(peaks, count)
        elif content not in ("S/N", "charge"):
            raise Damage(f"its peaks have the content type '{content[:40]}', which is not read")
    require_equal_lengths(mz, intensity)
    return mz, intensity


def _values(peaks: Element, expected: int) -> Floats:
    precision, compression = peaks.get("precision", "32"), peaks.get("compressionType", "none")
    order = peaks.get("byteOrder", "network")
    if precision not in ("32", "64") or compression not in ("none", "zlib") or order != "network":
        raise Damage(f"its peaks have an unknown encoding ({precision}, {compression}, {order})")
    encoding = Encoding(f">f{int(precision) // 8}", compression == "zlib")
    return decode(from_base64((peaks.text or "").encode()), encoding, expected)


def _minutes(duration: str | None) -> float:
    if duration is None:
        return math.nan
    if not (match := _DURATION.fullmatch(duration.strip())) or not any(match.groups()[1:]):
        raise Damage(f"the retention time is '{duration[:40]}', not a duration such as PT1.5S")
    days, hours, minutes, seconds = (number(p or 0, "retention time") for p in match.groups()[1:])
    return (-1 if match[1] else 1) * (1440 * days + 60 * hours + minutes + seconds / 60)


def _flag(text: str | None, default: bool | None) -> bool | None:
    return default if text is None else text in ("1", "true")
