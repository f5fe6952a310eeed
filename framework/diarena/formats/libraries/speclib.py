"""Reading DIA-NN's binary .speclib, in the versions of its layout that a public source describes.

All is little-endian. A text or a list starts with its length as an int32. The file holds the
negated version, three flags, two texts, the proteins, the protein groups, three lists of texts, the
RT range, and the entries. Version 0 starts with the flags.
"""

import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from diarena.chemistry.ions import LOSSES
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.files import opened
from diarena.formats.libraries.assembly import assemble
from diarena.formats.libraries.draft import Draft, fragments_of
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.readers import LibraryReader

# version: the bytes of a precursor before its fragments, and those of an entry after its name.
# Known from DIA-NN 1.7's source (0, 1), BiblioSpec's reader (2, 3) and Beta-DIA's (8).
_LAYOUTS = {0: (24, 0), 1: (24, 0), 2: (36, 0), 3: (36, 12), 8: (60, 24)}
_EXCLUDED = 64  # a bit of a fragment's type
_MAX_ITEM_BYTES = 1 << 26
_FRAGMENT = np.dtype("<f4,<f4,u1,u1,u1,u1")  # m/z, intensity, charge, type, cleavage, loss
_LOSSES = np.array([0, LOSSES["H2O"], LOSSES["NH3"], LOSSES["CO"], np.nan])
_COLUMNS = ("modified_sequence", "charge", "mz", "rt", "q_value", "mobility", "proteotypic")
_GROUP_COLUMNS = ("protein_ids", "protein_names", "genes")


class SpeclibReader(LibraryReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        """The version, negated, and then flags."""
        version, *flags = struct.unpack_from("<4i", head.ljust(16, b"?"))
        return -100 < version <= 1 and set(flags[:2]) <= {0, 1}

    def read(self, path: Path, options: LibraryOptions) -> Library:
        with opened(path) as stream:
            draft = _draft(_Cursor(path, stream))
        return assemble(draft, options)


class _Cursor:
    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self.path, self.stream = path, stream

    def damaged(self) -> InputError:
        return InputError(
            f"{self.path}, byte {self.stream.tell()}: it is cut off or damaged. Copy it again."
        )

    def take(self, size: int) -> bytes:
        if not 0 <= size <= _MAX_ITEM_BYTES or len(data := self.stream.read(size)) < size:
            raise self.damaged()
        return data

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def count(self) -> int:
        return int.from_bytes(self.take(4), "little")

    def items(self, size: int) -> bytes:
        return self.take(self.count() * size)

    def text(self) -> str:
        return self.items(1).decode("utf-8", "replace")


def _draft(cursor: _Cursor) -> Draft:
    version = max(-cursor.unpack("<i")[0], 0)
    if version not in _LAYOUTS:
        raise InputError(
            f"{cursor.path}: this .speclib has version {version}, and only versions "
            f"{', '.join(map(str, _LAYOUTS))} can be read. Let DIA-NN convert it: "
            "diann --lib FILE --gen-spec-lib --out-lib library.parquet"
        )
    precursor_size, tail_size = _LAYOUTS[version]
    cursor.take(12 if version else 8)
    groups = _protein_groups(cursor)
    for _ in range(3):  # the names of precursors, proteins and genes
        for _ in range(cursor.count()):
            cursor.text()
    cursor.take(16)
    rows, lengths, counts, peaks = [], [], [], bytearray()
    for _ in range(cursor.count()):
        start = cursor.take(precursor_size).ljust(32, b"\0")  # version 2 added the last two
        _, charge, length, mz, rt, _, q_value, mobility = struct.unpack_from("<3i5f", start)
        peaks += (own := cursor.items(_FRAGMENT.itemsize))
        if cursor.count():  # the decoy that DIA-NN made for itself
            cursor.take(precursor_size)
            cursor.items(_FRAGMENT.itemsize)
        _, proteotypic, group = cursor.unpack("<3i")
        name = cursor.text().removesuffix(str(charge))
        cursor.take(tail_size)
        if not 0 <= group < len(groups) and groups:
            raise cursor.damaged()
        proteins = groups[group] if groups else ("", "", "")
        rows.append((name, charge, mz, rt, q_value or np.nan, mobility, proteotypic, *proteins))
        lengths.append(length)
        counts.append(len(own) // _FRAGMENT.itemsize)
    owner = np.repeat(np.arange(len(rows), dtype=np.int32), counts)
    table = np.frombuffer(peaks, _FRAGMENT)
    mz, intensity, charge, kind, cleavage, loss = (table[f"f{field}"] for field in range(6))
    series = np.array([0, ord("b"), ord("y"), 0])[kind & 3]
    number = np.where(series == ord("y"), np.array(lengths, int)[owner] - cleavage, cleavage)
    ions = (series, number, charge, _LOSSES[np.minimum(loss, 4)])
    precursors = pd.DataFrame(rows, columns=_COLUMNS + _GROUP_COLUMNS)
    fragments = fragments_of(mz, intensity, ions, kind & _EXCLUDED > 0)
    return Draft(cursor.path, precursors, owner, fragments)


def _protein_groups(cursor: _Cursor) -> list[tuple[str, ...]]:
    cursor.text()
    cursor.text()
    for _ in range(cursor.count()):
        _, precursors = cursor.unpack("<2i")
        for _ in range(3):
            cursor.text()
        cursor.take(8 + 4 * precursors)
    groups = []
    for _ in range(cursor.count()):
        proteins = cursor.count()
        groups.append(tuple(cursor.text() for _ in _GROUP_COLUMNS))
        for _ in range(3):
            cursor.items(4)
        cursor.take(4 * proteins)
    return groups
