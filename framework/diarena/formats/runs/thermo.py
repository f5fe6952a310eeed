"""Thermo .raw files, through opentfraw (the extra `vendor`).

That native library runs in a child process, so that a damaged file cannot take a search down.
It misreads the scan headers of some instruments, which is detected here.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError
from diarena.formats.readers import RunReader
from diarena.formats.runs.assembly import assemble
from diarena.formats.runs.binary import MAX_VALUES, too_long
from diarena.formats.runs.msconvert import advice
from diarena.formats.runs.options import RunOptions
from diarena.formats.runs.spectrum import Isolation, Spectrum

_MAGIC = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
_LOWEST_TARGET = 20.0  # m/z
_RANGE = re.compile(r"(\d+\.\d+)-(\d+\.\d+)")  # in a filter string


class ThermoReader(RunReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(_MAGIC)

    def check(self, path: Path) -> None:
        for _ in parse_thermo(path, peaks=False):
            pass

    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun:
        return assemble(path, parse_thermo(path), options, threads)


def parse_thermo(path: Path, peaks: bool = True) -> Iterator[Spectrum]:
    """The instrument's own centroids, or the profile of a scan that has none."""
    if find_spec("opentfraw") is None:
        raise InputError(
            f"{path}: reading Thermo files needs the extra 'vendor'. In a clone of Diarena, run "
            f"pip install '.[vendor]'. Or: {advice(path)}"
        )
    script = Path(__file__).with_name("thermo_child.py")
    command = [sys.executable, "-P", str(script), str(path.absolute()), str(int(peaks))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        assert child.stdout is not None
        first, cause = None, "the reader crashed"
        try:
            while (line := child.stdout.readline()).endswith(b"\n"):
                scan = json.loads(line)
                if "error" in scan:
                    cause = scan["error"]
                    break
                first = first or scan
                if sign := _sign_of_misreading(scan, first):
                    raise InputError(
                        f"{path}, scan {scan['scan_number']}: opentfraw misreads the scan headers "
                        f"of this file, or the scan type is unsupported ({sign}). {advice(path)}"
                    )
                if scan["peaks"] > MAX_VALUES:
                    raise too_long().at(path, f"scan {scan['scan_number']}")
                data = child.stdout.read(16 * scan["peaks"])
                if len(data) < 16 * scan["peaks"]:
                    break
                yield _spectrum(scan, np.frombuffer(data).reshape(2, -1))
            if child.wait():
                raise InputError(
                    f"{path}: the file is cut off, damaged or of an unknown version ({cause}). "
                    f"Copy it again. Or: {advice(path)}"
                )
        finally:
            child.kill()


def _sign_of_misreading(scan: dict[str, Any], first: dict[str, Any]) -> str | None:
    """Misread headers are noise, whereas one run has one polarity and one ion source."""
    words, first_words = ((s["filter_string"] or "").split() for s in (scan, first))
    if scan["polarity"] not in ("+", "-") or scan["polarity"] != first["polarity"]:
        return "the polarity changes or is missing"
    sources = {"NSI", "ESI", "APCI", "EI", "CI", "FABI", "TSI", "FDI", "MALDI", "GD"}
    if sources.intersection(words) != sources.intersection(first_words):
        return "the ion source changes"
    if scan["ms_level"] == 2 and not (scan["isolation_target_mz"] or 0) > _LOWEST_TARGET:
        return f"an MS2 scan isolates m/z {scan['isolation_target_mz']}"
    return "the scan is multiplexed" if "msx" in words and scan["ms_level"] == 2 else None


def _spectrum(scan: dict[str, Any], peaks: Any) -> Spectrum:
    half = (scan["isolation_width"] or 0) / 2
    target = scan["isolation_target_mz"]
    return Spectrum(
        f"scan={scan['scan_number']}",
        scan["ms_level"],
        scan["retention_time"],
        peaks[0],
        peaks[1],
        (Isolation(target, half, half),) if target else (),
        profile=scan["profile"],
        faims_voltage=scan["faims_cv"] or None,
        picked="d" in (scan["filter_string"] or "").split(),
        scan_ranges=tuple(
            (float(low), float(high)) for low, high in _RANGE.findall(scan["filter_string"] or "")
        ),
    )
