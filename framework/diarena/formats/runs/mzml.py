"""mzML 1.1 (HUPO-PSI)."""

import math
from collections.abc import Iterator
from pathlib import Path

import deflate
import numpy as np
import pybase64

from diarena.data.run import Run
from diarena.errors import InputError
from diarena.formats.readers import RunReader
from diarena.formats.runs.assembly import assemble
from diarena.formats.runs.options import RunOptions
from diarena.formats.runs.spectrum import Isolation, Spectrum, number
from diarena.formats.safe_xml import Element, elements, local_name


class MzmlReader(RunReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return b"<mzML" in head or b"<indexedmzML" in head

    def check(self, path: Path) -> None:
        with path.open("rb") as stream:
            if stream.read(2) in (b"\x1f\x8b", b"BZ"):
                return
            stream.seek(max(path.stat().st_size - 4096, 0))
            if b"mzML>" not in stream.read():
                raise InputError(f"{path}: the file is cut off. Convert or copy it again.")

    def read(self, path: Path, options: RunOptions, threads: int) -> Run:
        return assemble(path, parse_mzml(path), options, threads)


def parse_mzml(path: Path) -> Iterator[Spectrum]:
    groups: dict[str, dict[str, tuple[str, str]]] = {}

    def terms(element: Element) -> dict[str, tuple[str, str]]:
        found = {
            term.get("accession"): (term.get("value"), term.get("unitAccession"))
            for term in element.iter("{*}cvParam")
        }
        if groups:
            for reference in element.iter("{*}referenceableParamGroupRef"):
                found.update(groups[reference.get("ref")])
        return found

    position = 0
    for element in elements(path, ["spectrum", "referenceableParamGroup"]):
        if local_name(element) != "spectrum":
            groups[element.get("id")] = terms(element)
            continue
        try:
            arrays = {"MS:1000514": np.empty(0), "MS:1000515": np.empty(0)}
            for array in element.iter("{*}binaryDataArray"):
                own = terms(array)
                dtype = np.dtype("<f8" if "MS:1000523" in own else "<f4")
                data = pybase64.b64decode(array.findtext("{*}binary") or "")
                if data and "MS:1000574" in own:
                    size = int(element.get("defaultArrayLength")) * dtype.itemsize
                    data = deflate.zlib_decompress(data, size)
                for kind in arrays.keys() & own.keys():
                    arrays[kind] = np.frombuffer(data, dtype)
            own = terms(element)
            time, unit = own["MS:1000016"]
            window = [own[f"MS:100082{i}"][0] for i in (7, 8, 9) if f"MS:100082{i}" in own]
            yield Spectrum(
                element.get("id"),
                position,
                int(own["MS:1000511"][0]),
                number(time, "time") / (60 if unit == "UO:0000010" else 1) if time else math.nan,
                arrays["MS:1000514"],
                arrays["MS:1000515"],
                (Isolation(*map(float, window)),) if window else (),
            )
        except (ValueError, KeyError, TypeError, deflate.DeflateError) as error:
            raise InputError(
                f"{path}, spectrum '{element.get('id')}': it is damaged ({error!r}). "
                "Convert the file again."
            ) from None
        position += 1
