"""mzMLb: mzML inside an HDF5 file, with its arrays beside it (Bhamber et al. 2021).

pyteomics.mzmlb serves the XML and the arrays. The XML then goes the way of any mzML, so both
formats mean the same and have the same limits, and no vocabulary has to be loaded.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError
from diarena.formats.readers import RunReader
from diarena.formats.runs.assembly import assemble
from diarena.formats.runs.mzml import built
from diarena.formats.runs.mzml_layout import DELTA_PREDICTION, LINEAR_PREDICTION
from diarena.formats.runs.mzml_records import records
from diarena.formats.runs.options import RunOptions
from diarena.formats.runs.spectrum import Damage, Spectrum, Trace

_MAGIC = b"\x89HDF\r\n\x1a\n"


class MzmlbReader(RunReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(_MAGIC)

    def check(self, path: Path) -> None:
        with _opened(path):  # HDF5 states its own length, so a cut-off end shows here
            pass

    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun:
        return assemble(path, parse_mzmlb(path), options, threads)


def parse_mzmlb(path: Path) -> Iterator[Spectrum | Trace]:
    """All spectra and chromatograms, in file order."""
    with _opened(path) as file:
        from pyteomics import mzmlb

        arrays = mzmlb.ExternalArrayRegistry(file)
        predictors = {
            DELTA_PREDICTION: mzmlb.delta_predict,
            LINEAR_PREDICTION: mzmlb.linear_predict,
        }

        def fetch(dataset: str, offset: int, length: int, prediction: str) -> np.ndarray:
            try:
                values = arrays.get(dataset, length, offset)
            except (KeyError, TypeError, ValueError):
                raise Damage(f"the file has no array '{dataset[:200]}'") from None
            if offset < 0 or values.shape != (length,):
                raise Damage(f"its values lie outside the array '{dataset[:200]}'")
            if prediction and values.dtype.kind == "f":
                return np.asarray(predictors[prediction](values))
            return np.asarray(values)

        yield from built(path, records(path, mzmlb.HDF5ByteBuffer(file["mzML"])), fetch=fetch)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    if not (find_spec("h5py") and find_spec("hdf5plugin")):
        raise InputError(
            f"{path}: reading mzMLb needs the extra 'mzmlb'. In a clone of Diarena, run "
            "pip install '.[mzmlb]'. Or convert the run to mzML."
        )
    import h5py

    if not h5py.is_hdf5(path):
        raise InputError(f"{path}: mzMLb cannot be read inside gzip or bzip2. Unpack the file.")
    try:
        # Given a path, HDF5 would lock the file, which the file systems of clusters often refuse.
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            if not isinstance(file.get("mzML"), h5py.Dataset):
                raise InputError(
                    f"{path}: this HDF5 file is not mzMLb, as it has no dataset 'mzML'. "
                    "Convert the run to mzMLb or mzML."
                )
            yield file
    except OSError as error:
        raise InputError(
            f"{path}: the file is cut off or damaged ({error}). Convert or copy it again."
        ) from None
