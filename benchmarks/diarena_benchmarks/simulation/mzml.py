"""Indexed mzML 1.1, written as the spectra arrive."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import deflate
import pybase64

from .schedule import MS1, Schedule
from .spectra import Spectrum

_NAMESPACE = 'xmlns="http://psi.hupo.org/ms/mzml"'
_MZ = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
_COUNTS = ' unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts"'
_INVERSE_MOBILITY = (
    ' unitCvRef="MS" unitAccession="MS:1002814" unitName="volt-second per square centimeter"'
)
_MINUTES = ' unitCvRef="UO" unitAccession="UO:0000031" unitName="minute"'


def _term(accession: int, name: str, value: object = "", unit: str = "") -> str:
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{value}"{unit}/>'


_MS1_KIND, _MS2_KIND = _term(1000579, "MS1 spectrum"), _term(1000580, "MSn spectrum")
_MZ_ARRAY = _term(1000523, "64-bit float") + _term(1000514, "m/z array", unit=_MZ)
_INTENSITY_ARRAY = _term(1000521, "32-bit float") + _term(1000515, "intensity array", unit=_COUNTS)
_MOBILITY_ARRAY = _term(1000521, "32-bit float") + _term(
    1003006, "mean inverse reduced ion mobility array", unit=_INVERSE_MOBILITY
)


def write_mzml(path: Path, schedule: Schedule, spectra: Iterable[Spectrum]) -> None:
    checksum = hashlib.sha1(usedforsecurity=False)
    with path.open("wb") as file:

        def write(text: str) -> int:
            offset, data = file.tell(), text.encode()
            checksum.update(data)
            file.write(data)
            return offset

        write(_header(path.stem, schedule))
        offsets = [write(_spectrum(index, schedule, peaks)) for index, peaks in enumerate(spectra)]
        write("</spectrumList>\n</run>\n</mzML>\n")
        index_offset = write('<indexList count="1">\n<index name="spectrum">\n')
        for scan, offset in enumerate(offsets, 1):
            write(f'<offset idRef="scan={scan}">{offset}</offset>\n')
        write(f"</index>\n</indexList>\n<indexListOffset>{index_offset}</indexListOffset>\n")
        write("<fileChecksum>")
        write(f"{checksum.hexdigest()}</fileChecksum>\n</indexedmzML>\n")


def _header(name: str, schedule: Schedule) -> str:
    return f"""<?xml version="1.0" encoding="utf-8"?>
<indexedmzML {_NAMESPACE}>
<mzML {_NAMESPACE} version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="PSI Mass Spectrometry Ontology" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription><fileContent>
{_MS1_KIND if MS1 in schedule.window else ""}{_MS2_KIND}
</fileContent></fileDescription>
<softwareList count="1"><software id="simulator" version="1">
{_term(1000799, "custom unreleased software tool", "Diarena simulator")}
</software></softwareList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="instrument">
{_term(1000031, "instrument model", "simulated")}
</instrumentConfiguration></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="simulation">
<processingMethod order="0" softwareRef="simulator">{_term(1000035, "peak picking")}
</processingMethod></dataProcessing></dataProcessingList>
<run id="run_{name}" defaultInstrumentConfigurationRef="instrument">
<spectrumList count="{len(schedule.time)}" defaultDataProcessingRef="simulation">
"""


def _spectrum(index: int, schedule: Schedule, peaks: Spectrum) -> str:
    window, (mz, intensity, mobility) = schedule.window[index], peaks
    level, kind = (1, _MS1_KIND) if window == MS1 else (2, _MS2_KIND)
    low, high = schedule.ms1_range if window == MS1 else schedule.ms2_range
    arrays = [
        _array(mz.astype("<f8").tobytes(), _MZ_ARRAY),
        _array(intensity.astype("<f4").tobytes(), _INTENSITY_ARRAY),
    ]
    if mobility is not None:
        arrays.append(_array(mobility.astype("<f4").tobytes(), _MOBILITY_ARRAY))
    limits = "" if schedule.mobility is None else _mobility_limits(*schedule.mobility[window])
    binary = "\n".join(arrays)
    return f"""<spectrum index="{index}" id="scan={index + 1}" defaultArrayLength="{len(mz)}">
{_term(1000511, "ms level", level)}{kind}
{_term(1000127, "centroid spectrum")}{_term(1000130, "positive scan")}{limits}
<scanList count="1">{_term(1000795, "no combination")}<scan>
{_term(1000016, "scan start time", schedule.time[index], _MINUTES)}
<scanWindowList count="1"><scanWindow>
{_term(1000501, "scan window lower limit", low, _MZ)}
{_term(1000500, "scan window upper limit", high, _MZ)}
</scanWindow></scanWindowList></scan></scanList>
{"" if window == MS1 else _isolation(*schedule.bounds[window].tolist())}
<binaryDataArrayList count="{len(arrays)}">
{binary}
</binaryDataArrayList>
</spectrum>
"""


def _mobility_limits(low: float, high: float) -> str:
    """As msconvert writes them; the vocabulary has no such terms."""
    return "".join(
        f'<userParam name="ion mobility {end} limit" value="{value}"{_INVERSE_MOBILITY}/>'
        for end, value in (("lower", low), ("upper", high))
    )


def _isolation(low: float, high: float) -> str:
    centre, reach = round((low + high) / 2, 5), round((high - low) / 2, 5)
    return f"""<precursorList count="1"><precursor><isolationWindow>
{_term(1000827, "isolation window target m/z", centre, _MZ)}
{_term(1000828, "isolation window lower offset", reach, _MZ)}
{_term(1000829, "isolation window upper offset", reach, _MZ)}
</isolationWindow><selectedIonList count="1"><selectedIon>
{_term(1000744, "selected ion m/z", centre, _MZ)}
</selectedIon></selectedIonList><activation>
{_term(1000422, "beam-type collision-induced dissociation")}
</activation></precursor></precursorList>"""


def _array(data: bytes, terms: str) -> str:
    text = pybase64.b64encode_as_string(deflate.zlib_compress(data, 1))
    return (
        f'<binaryDataArray encodedLength="{len(text)}">{terms}'
        f"{_term(1000574, 'zlib compression')}<binary>{text}</binary></binaryDataArray>"
    )
