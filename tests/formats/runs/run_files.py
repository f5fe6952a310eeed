"""Writers of small runs, each from its format's specification."""

import base64
import sqlite3
import struct
import zlib
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pynumpress

NUMPRESS = {  # accession alone, accession with zlib, sqMass code
    "linear": ("MS:1002312", "MS:1002746", 2),
    "slof": ("MS:1002314", "MS:1002748", 3),
    "pic": ("MS:1002313", "MS:1002747", 4),
}


@dataclass
class Scan:
    rt: float = 1.0  # minutes
    window: tuple | None = (500.0, 10.0, 10.0)  # target, and perhaps offsets
    level: int = 2
    mz: object = field(default_factory=lambda: [200.0, 300.0, 400.0])
    intensity: object = field(default_factory=lambda: [10.0, 20.0, 30.0])
    terms: str = ""
    arrays: str = ""  # further ones, as XML


def dia(centres=(410, 430, 450), half=10.0, cycles=4, ms1=True):
    """Each scan has peaks of its own, so that a mix-up shows."""
    rng, scans = np.random.default_rng(0), []
    for _ in range(cycles):
        for window in [None] * ms1 + [(centre, half, half) for centre in centres]:
            mz = np.sort(rng.uniform(200, 1200, rng.integers(1, 9))).astype(np.float32)
            intensity = rng.integers(1, 5000, len(mz)).astype(np.float32)
            scans.append(Scan(len(scans) / 64, window, 2 if window else 1, mz, intensity))
    return scans


def assert_holds(run, scans, rtol=0.0):
    """The run has exactly these scans, each in its window."""
    windows = [*run.windows, *([run.ms1] if run.ms1 else [])]
    found = {int(s): (w, row) for w in windows for row, s in enumerate(w.scan)}
    assert sorted(found) == list(range(len(scans)))
    for position, scan in enumerate(scans):
        window, row = found[position]
        if scan.level == 1:
            assert window is run.ms1
        else:
            target, lower, upper = scan.window
            np.testing.assert_allclose((window.low, window.high), (target - lower, target + upper))
        np.testing.assert_allclose(window.rt[row], scan.rt)
        np.testing.assert_allclose(window.centroids(row), [scan.mz, scan.intensity], rtol=rtol)


def cv(accession, value="", more=""):
    return f'<cvParam cvRef="MS" accession="{accession}" value="{value}" {more}/>'


def numpressed(values, codec):
    values = np.array(values, np.float64)
    if codec == "pic":
        return pynumpress.encode_pic(values).tobytes()
    scale = getattr(pynumpress, f"optimal_{codec}_fixed_point")(values)
    return getattr(pynumpress, f"encode_{codec}")(values, scale).tobytes()


def array_xml(kind, values, bits=64, zipped=True, codec=None, two_terms=False):
    data = numpressed(values, codec) if codec else np.array(values, f"<f{bits // 8}").tobytes()
    compression = cv("MS:1000574" if zipped else "MS:1000576")
    if codec and two_terms:
        compression += cv(NUMPRESS[codec][0])
    elif codec:
        compression = cv(NUMPRESS[codec][zipped])
    text = base64.b64encode(zlib.compress(data) if zipped else data).decode()
    return (
        f'<binaryDataArray encodedLength="{len(text)}">{kind}{compression}'
        f"{cv('MS:1000523' if bits == 64 else 'MS:1000521')}<binary>{text}</binary>"
        "</binaryDataArray>\n"
    )


def isolation_xml(window):
    terms = "".join(cv(f"MS:100082{i}", value) for i, value in enumerate(window, 7))
    return f"<isolationWindow>{terms}</isolationWindow>"


def mzml(scans=(), traces=(), seconds=False, indexed=False, codecs=(None, None), **encoding):
    """`traces` are (precursor m/z, product m/z, minutes, intensities)."""
    unit, factor = (
        ('unitAccession="UO:0000010"', 60) if seconds else ('unitAccession="UO:0000031"', 1)
    )

    def arrays(kind, axis, intensity, more=""):
        first = array_xml(kind, axis, codec=codecs[0], **encoding)
        second = array_xml(cv("MS:1000515"), intensity, codec=codecs[1], **encoding)
        return f'<binaryDataArrayList count="2">{first}{second}{more}</binaryDataArrayList>'

    text = (
        '<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">\n<run id="r"><spectrumList>\n'
    )
    for i, scan in enumerate(scans):
        windows = scan.window if isinstance(scan.window, list) else [scan.window]
        precursors = "".join(f"<precursor>{isolation_xml(w)}</precursor>" for w in windows if w)
        text += (
            f'<spectrum index="{i}" id="scan={i + 1}" defaultArrayLength="{len(scan.mz)}">\n'
            f"{cv('MS:1000511', scan.level)}{scan.terms}\n"
            f"<scanList><scan>{cv('MS:1000016', scan.rt * factor, unit)}</scan></scanList>\n"
            f"<precursorList>{precursors}</precursorList>\n"
            f"{arrays(cv('MS:1000514'), scan.mz, scan.intensity, scan.arrays)}</spectrum>\n"
        )
    text += "</spectrumList><chromatogramList>\n"
    for i, (precursor, product, rt, intensity) in enumerate(traces):
        text += f'<chromatogram index="{i}" id="t{i}" defaultArrayLength="{len(rt)}">'
        text += f"<precursor>{isolation_xml([precursor])}</precursor>" if precursor else ""
        text += f"<product>{isolation_xml([product])}</product>" if product else ""
        text += arrays(cv("MS:1000595", more=unit), np.multiply(rt, factor), intensity)
        text += "</chromatogram>\n"
    text += "</chromatogramList></run></mzML>\n"
    if indexed:
        text = f'<indexedmzML>{text}<indexList count="0"/></indexedmzML>\n'
    return '<?xml version="1.0" encoding="utf-8"?>\n' + text


def mzxml(scans, bits=32, zipped=False, nested=False):
    text = '<?xml version="1.0"?>\n<mzXML><msRun><dataProcessing centroided="1"/>\n'
    for i, scan in enumerate(scans):
        data = np.array([scan.mz, scan.intensity], f">f{bits // 8}").T.tobytes()
        text += "</scan>" if nested and i and scan.level == 1 else ""
        text += f'<scan num="{i + 1}" msLevel="{scan.level}" peaksCount="{len(scan.mz)}" '
        text += f'retentionTime="PT{scan.rt * 60}S" {scan.terms}>'
        if scan.window:
            text += (
                f'<precursorMz windowWideness="{2 * scan.window[1]}">{scan.window[0]}</precursorMz>'
            )
        text += f'<peaks precision="{bits}" compressionType="{"zlib" if zipped else "none"}">'
        text += base64.b64encode(zlib.compress(data) if zipped else data).decode() + "</peaks>"
        text += "\n" if nested and scan.level == 1 else "</scan>\n"
    return text + "</scan>" * nested + "</msRun></mzXML>\n"


def _database(path, tables):
    with closing(sqlite3.connect(path)) as database, database:
        for definition, rows in tables.items():
            database.execute(f"CREATE TABLE {definition}")
            marks = ",".join("?" * (definition.count(",") + 1))
            database.executemany(f"INSERT INTO {definition} VALUES ({marks})", rows)


def write_sqmass(path, scans=(), traces=(), codec=None, zipped=True):
    def blob(values):
        data = numpressed(values, codec) if codec else np.array(values, "<f8").tobytes()
        code = NUMPRESS[codec][2] + 3 * zipped if codec else int(zipped)
        return code, zlib.compress(data) if zipped else data

    data, precursors, products = [], [], []
    for i, scan in enumerate(scans):
        data += [(i, None, 0, *blob(scan.mz)), (i, None, 1, *blob(scan.intensity))]
        precursors += [(i, None, 0, *scan.window)] if scan.window else []
    for i, (precursor, product, rt, intensity) in enumerate(traces):
        data += [(None, i, 2, *blob(np.multiply(rt, 60))), (None, i, 1, *blob(intensity))]
        precursors.append((None, i, 0, precursor, 0, 0))
        products.append((None, i, product))
    owner, target = "SPECTRUM_ID, CHROMATOGRAM_ID", "ISOLATION_TARGET"
    spectra = [(i, f"scan={i + 1}", scan.level, scan.rt * 60) for i, scan in enumerate(scans)]
    tables = {
        f"DATA({owner}, DATA_TYPE, COMPRESSION, DATA)": data,
        f"PRECURSOR({owner}, CHARGE, {target}, ISOLATION_LOWER, ISOLATION_UPPER)": precursors,
        f"PRODUCT({owner}, {target})": products,
        "SPECTRUM(ID, NATIVE_ID, MSLEVEL, RETENTION_TIME)": spectra,
        "CHROMATOGRAM(ID, NATIVE_ID)": [(i, f"t{i}") for i in range(len(traces))],
    }
    _database(path, tables)
    return path


def write_bruker(path, kind=9, compression=2, ramp_model=2):
    """One MS1 and one MS2 frame of three scans, in which m/z is (index / 1000) squared and 1/K0 is
    1.2, 1.0 and 0.8."""
    words = np.array([3, 4, 2, 20001, 5, 5000, 7, 20001, 6, 30001, 9], "<u4")
    packed = pa.compress(words.view(np.uint8).reshape(-1, 4).T.tobytes(), "zstd", asbytes=True)
    frame = struct.pack("<II", len(packed) + 8, 3) + packed
    path.mkdir()
    (path / "analysis.tdf_bin").write_bytes(frame * 2)
    metadata = {"TimsCompressionType": compression, "DigitizerNumSamples": 40000}
    tables = {
        "GlobalMetadata(Key, Value)": (
            metadata | {"MzAcqRangeLower": 1, "MzAcqRangeUpper": 1600}
        ).items(),
        "Frames(Id, Time, MsMsType, TimsId, NumPeaks, MzCalibration, T1, T2, AccumulationTime, "
        "TimsCalibration)": [
            (1, 60, 0, 0, 4, 1, 25, 25, 100, 1),
            (2, 90, kind, len(frame), 4, 1, 25, 25, 50, 1),
        ],
        "TimsCalibration(Id, ModelType, C0, C1, C2, C3, C4, C5, C6, C7)": [
            (1, ramp_model, 0, 2, 120, 80, 0, 1, 0, 100)
        ],
        "MzCalibration(Id, ModelType, DigitizerTimebase, DigitizerDelay, T1, T2, dC1, dC2, "
        "C0, C1, C2, C3, C4)": [(1, 1, 1, 0, 25, 25, 0, 0, 0, 1e6, 0, 0, 0)],
        "DiaFrameMsMsInfo(Frame, WindowGroup)": [(2, 1)],
        "DiaFrameMsMsWindows(WindowGroup, ScanNumBegin, ScanNumEnd, IsolationMz, IsolationWidth)": [
            (1, 0, 1, 800, 26),
            (1, 1, 3, 500, 26),
        ],
    }
    _database(path / "analysis.tdf", tables)
    return path
