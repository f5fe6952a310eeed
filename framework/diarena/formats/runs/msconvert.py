"""Vendor formats that only ProteoWizard reads: Sciex, Waters, Agilent and older Bruker."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError
from diarena.formats.readers import RunReader
from diarena.formats.runs.assembly import assemble
from diarena.formats.runs.mzml import parse_mzml
from diarena.formats.runs.options import RunOptions

_PEAK_PICKING = "peakPicking vendor msLevel=1-"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # .wiff shares this container with old Office files
_FOLDER_MARKS = ("_HEADER.TXT", "_header.txt", "AcqData", "analysis.baf")


def advice(path: Path) -> str:
    """The sentence that tells how to convert a vendor file by hand."""
    return (
        f'Convert it with ProteoWizard: msconvert "{path}" --mzML --zlib --filter "{_PEAK_PICKING}"'
    )


class MsconvertReader(RunReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        suffix = path.suffix.lower()
        return (
            (suffix == ".wiff" and head.startswith(_COMPOUND_FILE))
            or suffix == ".wiff2"  # encrypted, so its content tells nothing
            or any((path / mark).exists() for mark in _FOLDER_MARKS)
        )

    def check(self, path: Path) -> None:
        _program(path)

    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun:
        with tempfile.TemporaryDirectory(prefix="diarena-") as folder:
            # An absolute path cannot be taken for an option.
            command = [_program(path), str(path.absolute()), "--mzML", "--zlib"]
            command += ["--filter", _PEAK_PICKING, "--outdir", folder]
            try:
                done = subprocess.run(command, capture_output=True, text=True, errors="replace")
            except OSError as error:
                raise InputError(
                    f"{path}: msconvert does not start ({error.strerror}). {advice(path)}"
                ) from None
            written = sorted(Path(folder).glob("*.mzML"))
            if done.returncode or not written:
                said = " ".join((done.stderr or done.stdout).split())[-300:]
                raise InputError(
                    f"{path}: msconvert failed ({said}). It needs the vendor libraries, and a "
                    f".wiff file needs its .wiff.scan beside it. {advice(path)}"
                )
            if len(written) > 1:
                raise InputError(
                    f"{path}: it holds {len(written)} samples, and each is a run. {advice(path)}"
                )
            return assemble(path, parse_mzml(written[0], threads), options, threads)


def _program(path: Path) -> str:
    if program := shutil.which("msconvert"):
        return program
    raise InputError(
        f"{path}: this vendor format needs msconvert, which is not on the PATH. {advice(path)}"
    )
