"""Reading EncyclopeDIA's .dlib and .elib: SQLite, with peaks as deflated big-endian arrays."""

import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np

from diarena.data.arrays import Floats
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.libraries.assembly import assemble
from diarena.formats.libraries.databases import Database, has_tables
from diarena.formats.libraries.draft import MAX_PEAKS, Collector
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.readers import LibraryReader
from diarena.formats.sqlite import read_only

_ENTRY = {
    "modified_sequence": "PEPTIDEMODSEQ TEXT",
    "sequence": "PEPTIDESEQ TEXT",
    "charge": "PRECURSORCHARGE REAL",
    "mz": "PRECURSORMZ REAL",
    "rt": "RTINSECONDS REAL?",
    "masses": "MASSARRAY BLOB",
    "intensities": "INTENSITYARRAY BLOB",
}


class DlibReader(LibraryReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return has_tables(path, head, "ENTRIES", "METADATA")

    def read(self, path: Path, options: LibraryOptions) -> Library:
        collector = Collector(path, measured=True)
        with read_only(path) as connection:
            database = Database(path, connection)
            targets, decoys = _proteins(database)
            blocks = database.blocks("ENTRIES", _ENTRY)
            for entry in (entry for block in blocks for entry in block.to_pylist()):
                mz = _unpacked(entry.pop("masses"), ">f8")
                intensity = _unpacked(entry.pop("intensities"), ">f4")
                if mz is None or intensity is None or len(mz) != len(intensity):
                    raise InputError(
                        f"{path}: the peaks of {entry['modified_sequence'][:80]} are damaged, or "
                        f"over the limit of {MAX_PEAKS:,}. Export the library again."
                    )
                sequence = entry.pop("sequence")
                entry["decoy"] = bool(decoys[sequence]) and sequence not in targets
                entry["protein_ids"] = ";".join(
                    dict.fromkeys(targets.get(sequence) or decoys[sequence])
                )
                collector.add(entry, mz, intensity)
        return assemble(collector.finish(), options)


def _proteins(database: Database) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    targets: dict[str, list[str]] = defaultdict(list)
    decoys: dict[str, list[str]] = defaultdict(list)
    links = database.read(
        "PEPTIDETOPROTEIN", a="PEPTIDESEQ TEXT?", b="ISDECOY TEXT?", c="PROTEINACCESSION TEXT?"
    )
    for sequence, decoy, protein in zip(*links.to_pydict().values(), strict=True):
        (decoys if decoy.lower() in ("1", "true") else targets)[sequence].append(protein)
    return targets, decoys


def _unpacked(blob: bytes | None, dtype: str) -> Floats | None:
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(blob or b"", 8 * MAX_PEAKS + 1)
        return np.frombuffer(data, dtype) if inflater.eof else None
    except (zlib.error, ValueError):
        return None
