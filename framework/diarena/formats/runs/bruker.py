"""Bruker timsTOF folders (.d): analysis.tdf describes the frames in analysis.tdf_bin."""

import sqlite3
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from diarena.data.arrays import Floats, Ints, offsets_of
from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError
from diarena.formats.files import opened
from diarena.formats.readers import RunReader
from diarena.formats.runs.assembly import assemble
from diarena.formats.runs.binary import MAX_VALUES, too_long
from diarena.formats.runs.msconvert import advice
from diarena.formats.runs.options import RunOptions
from diarena.formats.runs.spectrum import Damage, Isolation, Spectrum, number
from diarena.formats.sqlite import read_only, table_names
from diarena.log import log

_FILES = ("analysis.tdf", "analysis.tdf_bin")
_MS1, _DIA_PASEF = 0, 9  # MsMsType
_DDA = (2, 8)
_TABLES: tuple[str, ...] = ("GlobalMetadata", "Frames", "MzCalibration", "TimsCalibration")
_TABLES += ("DiaFrameMsMsInfo", "DiaFrameMsMsWindows")
_MOST_SCANS = 1 << 16
_RANGE_SLACK = 6.0  # Th: the digitiser covers up to 5 Th more than the stated range


class BrukerReader(RunReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return path.name in _FILES or (path / "analysis.tdf").is_file()

    def check(self, path: Path) -> None:
        if not path.is_dir():
            raise InputError(f"{path}: this is one part of a Bruker run. Name the folder (.d).")
        frames = _describe(path)["Frames"]
        binary = path / "analysis.tdf_bin"
        with opened(binary):
            size = binary.stat().st_size
        if any(isinstance(f["TimsId"], int) and f["TimsId"] > size for f in frames):
            raise InputError(f"{binary}: the file is cut off. Copy the folder again.")

    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun:
        self.check(path)
        return assemble(path, parse_bruker(path), options, threads)


class _Row(dict[str, Any]):
    def __missing__(self, column: str) -> None:
        return None

    def number(self, column: str) -> float:
        return number(self[column], column)


def parse_bruker(path: Path) -> Iterator[Spectrum]:
    """One spectrum per MS1 frame and per window of an MS2 frame, with all its mobility scans."""
    tables = _describe(path)
    calibrations = {row["Id"]: row for row in tables["MzCalibration"]}
    if any(row["ModelType"] != 1 for row in calibrations.values()):
        log.warning("%s: only the main terms of its m/z calibration are known and applied.", path)
    ramps = {row["Id"]: row for row in tables["TimsCalibration"]}
    group_of = {row["Frame"]: row["WindowGroup"] for row in tables["DiaFrameMsMsInfo"]}
    windows = defaultdict(list)
    for row in tables["DiaFrameMsMsWindows"]:
        windows[row["WindowGroup"]].append(row)

    binary = path / "analysis.tdf_bin"
    with opened(binary), binary.open("rb") as stream:
        for frame in tables["Frames"]:
            label = f"frame={frame['Id']}"
            try:
                offsets, tof, counts = _frame(stream, frame)
                calibration = calibrations.get(frame["MzCalibration"], _Row())
                mz = _mz(tof, calibration, frame, tables["GlobalMetadata"][0])
                # As Bruker's software reports them: per 100 ms of accumulation.
                intensity = np.rint(counts * (100 / (frame.number("AccumulationTime") or 100)))
                rt = frame.number("Time") / 60
                per_scan = _mobility(len(offsets) - 1, ramps.get(frame["TimsCalibration"], _Row()))
                mobility = np.repeat(per_scan, np.diff(offsets))
                whole = Spectrum(label, 0, rt, mz, intensity, mobility=mobility)
                whole.negative = frame["Polarity"] == "-"
                if frame["MsMsType"] != _DIA_PASEF:
                    level = 1 if frame["MsMsType"] == _MS1 else 0
                    yield replace(whole, level=level, mobility_range=_ends(per_scan))
                    continue
                if not (own_windows := windows[group_of.get(frame["Id"])]):
                    raise Damage("it has no isolation windows")
                for window in own_windows:
                    stated = [window.number("ScanNumBegin"), window.number("ScanNumEnd")]
                    scans = np.clip(stated, 0, len(per_scan)).astype(int)
                    peaks = slice(*offsets[scans])
                    half = window.number("IsolationWidth") / 2
                    yield replace(
                        whole,
                        level=2,
                        mz=mz[peaks],
                        intensity=intensity[peaks],
                        isolations=(Isolation(window.number("IsolationMz"), half, half),),
                        mobility=mobility[peaks],
                        mobility_range=_ends(per_scan[slice(*scans)]),
                    )
            except Damage as damage:
                raise damage.at(path, f"frame {frame['Id']}") from None


def _describe(path: Path) -> dict[str, list[_Row]]:
    """The tables that we need. GlobalMetadata becomes a single row."""
    with read_only(path / "analysis.tdf") as database:
        database.row_factory = sqlite3.Row
        present = table_names(database)
        tables = {
            name: [_Row(row) for row in database.execute(f"SELECT * FROM {name}")]
            if name.upper() in present
            else []
            for name in _TABLES
        }
    metadata = _Row((row["Key"], row["Value"]) for row in tables["GlobalMetadata"])
    kinds = {frame["MsMsType"] for frame in tables["Frames"]}
    if _DIA_PASEF not in kinds and kinds.intersection(_DDA):
        raise InputError(f"{path}: this is a DDA run, not diaPASEF. Search it with a DDA engine.")
    if str(metadata["TimsCompressionType"]) != "2":
        raise InputError(
            f"{path}: its frames have the compression type {metadata['TimsCompressionType']}, "
            f"and only type 2 is read. {advice(path)}"
        )
    return tables | {"GlobalMetadata": [metadata]}


def _frame(stream: BinaryIO, frame: _Row) -> tuple[Ints, Ints, Ints]:
    """Where each mobility scan starts, and each peak's time-of-flight index and count.

    A frame is its size, its number of scans, and zstd-packed uint32 stored byte plane by byte
    plane: that number again, twice the peaks of each scan but the last, then pairs of a step
    in the index and a count.
    """
    peaks, start = int(frame.number("NumPeaks")), frame.number("TimsId")
    if peaks <= 0:
        scans = int(np.clip(number(frame["NumScans"] or 0, "NumScans"), 0, _MOST_SCANS))
        return np.zeros(scans + 1, np.int64), np.empty(0, np.int64), np.empty(0, np.uint32)
    try:
        stream.seek(int(start))
        size, scans = struct.unpack("<II", stream.read(8))
        if max(peaks, scans, size // 16) > MAX_VALUES:
            raise too_long()
        packed = stream.read(max(size - 8, 0))
        planes = np.frombuffer(pa.decompress(packed, 4 * (scans + 2 * peaks), "zstd"), np.uint8)
    except Damage:
        raise
    except (OSError, ValueError, OverflowError, struct.error):
        raise Damage("its peaks in analysis.tdf_bin are cut off or damaged") from None
    words = np.ascontiguousarray(planes.reshape(4, -1).T).view("<u4").ravel()
    offsets = np.append(offsets_of(words[1:scans] // 2), peaks)
    if offsets[-2] > peaks or not scans:
        raise Damage("its scans hold more peaks than the frame")
    total = offsets_of(words[scans::2])
    tof = total[1:] - np.repeat(total[offsets[:-1]], np.diff(offsets)) - 1
    return offsets, tof, words[scans + 1 :: 2]


def _mobility(scans: int, calibration: _Row) -> Floats:
    """Each scan's 1/K0, or NaN if the model is unknown.

    The voltage falls from C2 to C3 over C1 scans, from scan C0 + C4 on, and K0 = C6 + C7 / V.
    """
    if calibration["ModelType"] != 2:
        return np.full(scans, np.nan)
    c = [calibration.number(f"C{i}") for i in range(8)]
    with np.errstate(all="ignore"):
        voltage = c[2] + (c[3] - c[2]) * (np.arange(scans) - c[0] - c[4]) / c[1]
        return np.asarray(1 / (c[6] + c[7] / voltage))


def _ends(mobility: Floats) -> tuple[float, float] | None:
    return (float(mobility.min()), float(mobility.max())) if len(mobility) else None


def _mz(tof: Ints, calibration: _Row, frame: _Row, metadata: _Row) -> Floats:
    """Solve t = C0 + sqrt(1e12 m / C1) + C2 m for m, after correcting for temperature."""
    value = calibration.number
    drift = 1 + 1e-6 * sum(
        value(f"dC{i}") * (value(f"T{i}") - frame.number(f"T{i}")) for i in (1, 2)
    )
    known_model = calibration["ModelType"] == 1
    index = np.append(tof, [0, metadata.number("DigitizerNumSamples")])
    with np.errstate(all="ignore"):
        time = index * value("DigitizerTimebase") + (value("DigitizerDelay") - value("C0"))
        linear = np.sqrt(np.divide(1e12, value("C1") * drift))
        quadratic = np.divide(value("C2"), drift)
        root = 2 * time / (linear + np.sqrt(linear**2 + 4 * quadratic * time))
        if known_model and value("C3"):  # a small term C3 m^1.5: one step of Newton's method
            root -= value("C3") * root**3 / (linear + 2 * quadratic * root)
        mz = root**2 - (value("C4") if known_model else 0)
    stated = metadata.number("MzAcqRangeLower"), metadata.number("MzAcqRangeUpper")
    if not np.all(abs(mz[-2:] - stated) < _RANGE_SLACK):
        raise Damage("its m/z calibration is unknown or contradicts the acquired range")
    return mz[:-2]
