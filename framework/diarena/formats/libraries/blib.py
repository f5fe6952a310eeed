"""Reading BiblioSpec's .blib: SQLite, with peaks as little-endian arrays that may be deflated."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from diarena.data.arrays import Floats
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.libraries.assembly import assemble
from diarena.formats.libraries.databases import Database, damaged_peaks, has_tables, inflated
from diarena.formats.libraries.draft import Collector
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.readers import LibraryReader
from diarena.formats.sqlite import read_only

_SPECTRUM = {
    "id": "ID INT",
    "modified_sequence": "PEPTIDEMODSEQ TEXT",
    "charge": "PRECURSORCHARGE REAL",
    "mz": "PRECURSORMZ REAL",
    "rt": "RETENTIONTIME REAL?",
    "mobility": "IONMOBILITY REAL?",
    "mobility_type": "IONMOBILITYTYPE INT?",
    "ccs": "COLLISIONALCROSSSECTIONSQA REAL?",
    "count": "NUMPEAKS INT",
}
INVERSE_K0 = 2  # BiblioSpec's number for this type of mobility; 1 is a drift time, 3 FAIMS
_PEAKS = {"id": "REFSPECTRAID INT", "mz": "PEAKMZ BLOB", "intensity": "PEAKINTENSITY BLOB"}


class BlibReader(LibraryReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return has_tables(path, head, "REFSPECTRA", "REFSPECTRAPEAKS")

    def read(self, path: Path, options: LibraryOptions) -> Library:
        collector = Collector(path, measured=True)
        with read_only(path) as connection:
            database = Database(path, connection)
            spectra = {one["id"]: one for one in database.rows("REFSPECTRA", _SPECTRUM)}
            if not any(one["rt"] for one in spectra.values()):  # BlibBuild's unknown time is 0
                times = _best_times(database)
                spectra = {key: one | {"rt": times.get(key)} for key, one in spectra.items()}
            proteins = _proteins(database)
            for peaks in database.rows("REFSPECTRAPEAKS", _PEAKS):
                if (spectrum := spectra.pop(peaks["id"], None)) is None:
                    continue
                count = spectrum.pop("count") or 0
                mz = _array(peaks["mz"], "<f8", count)
                intensity = _array(peaks["intensity"], "<f4", count)
                if mz is None or intensity is None:
                    raise damaged_peaks(path, spectrum["modified_sequence"])
                if spectrum.pop("mobility_type") != INVERSE_K0:
                    spectrum["mobility"] = None
                spectrum["protein_ids"] = ";".join(dict.fromkeys(proteins[spectrum.pop("id")]))
                collector.add(spectrum, mz, intensity)
        if lacking := sum(bool(one["count"]) for one in spectra.values()):
            raise InputError(
                f"{path}: the peaks of {lacking:,} spectra are missing. Build the library again."
            )
        return assemble(collector.finish(), options)


def _array(blob: bytes | None, dtype: str, count: int) -> Floats | None:
    """Only its size shows whether an array is deflated."""
    if len(blob or b"") == count * np.dtype(dtype).itemsize:
        return np.frombuffer(blob or b"", dtype)
    values = inflated(blob, dtype)
    return values if values is not None and len(values) == count else None


def _best_times(database: Database) -> dict[int, float]:
    """Some writers give times only in the table of runs."""
    columns = {"id": "REFSPECTRAID INT?", "rt": "RETENTIONTIME REAL?", "best": "BESTSPECTRUM INT?"}
    rows = database.rows("RETENTIONTIMES", columns)
    return {row["id"]: row["rt"] for row in rows if row["best"] and row["rt"]}


def _proteins(database: Database) -> dict[int, list[str]]:
    listed = database.rows("PROTEINS", {"id": "ID INT?", "accession": "ACCESSION TEXT?"})
    accessions = {row["id"]: row["accession"] for row in listed}
    proteins = defaultdict(list)
    columns = {"spectrum": "REFSPECTRAID INT?", "protein": "PROTEINID INT?"}
    for link in database.rows("REFSPECTRAPROTEINS", columns):
        if accession := accessions.get(link["protein"]):
            proteins[link["spectrum"]].append(accession)
    return proteins
