"""Reading EncyclopeDIA's .dlib and .elib: SQLite, with peaks as deflated big-endian arrays."""

from collections import defaultdict
from pathlib import Path

from diarena.data.library import Library
from diarena.formats.libraries.assembly import assemble
from diarena.formats.libraries.databases import Database, damaged_peaks, has_tables, inflated
from diarena.formats.libraries.draft import Collector
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.readers import LibraryReader
from diarena.formats.sqlite import read_only

_ENTRY = {
    "modified_sequence": "PEPTIDEMODSEQ TEXT",
    "sequence": "PEPTIDESEQ TEXT",
    "charge": "PRECURSORCHARGE REAL",
    "mz": "PRECURSORMZ REAL",
    "rt": "RTINSECONDS REAL?",
    "mobility": "IONMOBILITY REAL?",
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
            for entry in database.rows("ENTRIES", _ENTRY):
                mz = inflated(entry.pop("masses"), ">f8")
                intensity = inflated(entry.pop("intensities"), ">f4")
                if mz is None or intensity is None or len(mz) != len(intensity):
                    raise damaged_peaks(path, entry["modified_sequence"])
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
