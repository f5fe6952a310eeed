"""sqMass, the SQLite form of mzML that OpenMS writes."""

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from diarena.data.arrays import Floats
from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError
from diarena.formats.readers import RunReader
from diarena.formats.runs import numpress
from diarena.formats.runs.assembly import assemble
from diarena.formats.runs.binary import Encoding, decode
from diarena.formats.runs.options import RunOptions
from diarena.formats.runs.spectrum import (
    Damage,
    Isolation,
    Spectrum,
    Trace,
    number,
    require_equal_lengths,
)
from diarena.formats.sqlite import SQLITE_MAGIC, read_only, table_names

_MZ, _INTENSITY, _TIME = 0, 1, 2  # DATA_TYPE
_CODECS = (numpress.decode_linear, numpress.decode_slof, numpress.decode_pic)
_ENCODINGS = dict(  # by COMPRESSION
    enumerate(
        [Encoding(), Encoding(zlib=True)]
        + [Encoding(zlib=zipped, numpress=codec) for zipped in (False, True) for codec in _CODECS]
    )
)


class SqmassReader(RunReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        if not head.startswith(SQLITE_MAGIC):
            return False
        with read_only(path) as database:
            return {"DATA", "CHROMATOGRAM", "PRECURSOR", "PRODUCT"} <= table_names(database)

    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun:
        return assemble(path, parse_sqmass(path), options, threads)


def parse_sqmass(path: Path) -> Iterator[Spectrum | Trace]:
    with read_only(path) as database:
        tables = table_names(database)
        if "RUN" in tables and database.execute("SELECT count(*) FROM RUN").fetchone()[0] > 1:
            raise InputError(f"{path}: it holds several runs. Write one sqMass file per run.")
        if "SPECTRUM" in tables:
            yield from _spectra(path, database)
        yield from _traces(path, database)


def _spectra(path: Path, database: sqlite3.Connection) -> Iterator[Spectrum]:
    headers = _by_key(database, "ID, NATIVE_ID, MSLEVEL, RETENTION_TIME FROM SPECTRUM")
    precursors = _by_key(
        database,
        "SPECTRUM_ID, ISOLATION_TARGET, ISOLATION_LOWER, ISOLATION_UPPER, CHARGE FROM PRECURSOR",
    )
    for key, rows in _data(database, "SPECTRUM_ID"):
        label, level, seconds = headers.get(key, (key, None, None))
        *window, charge = precursors.get(key, (0, 0, 0, 0))
        try:
            isolation = Isolation(*(number(value or 0, "isolation m/z") for value in window))
            yield Spectrum(
                str(label),
                int(number(level, "MS level")),
                number(seconds, "retention time") / 60,
                *_arrays(rows, _MZ),
                isolations=(isolation,) if isolation.target else (),
                picked=bool(charge),
            )
        except Damage as damage:
            raise damage.at(path, f"spectrum '{label}'") from None


def _traces(path: Path, database: sqlite3.Connection) -> Iterator[Trace]:
    labels = _by_key(database, "ID, NATIVE_ID FROM CHROMATOGRAM")
    precursors = _by_key(database, "CHROMATOGRAM_ID, ISOLATION_TARGET FROM PRECURSOR")
    products = _by_key(database, "CHROMATOGRAM_ID, ISOLATION_TARGET FROM PRODUCT")
    for key, rows in _data(database, "CHROMATOGRAM_ID"):
        try:
            seconds, intensity = _arrays(rows, _TIME)
            precursor = number(precursors.get(key, [0])[0] or 0, "precursor m/z")
            product = number(products.get(key, [0])[0] or 0, "product m/z")
        except Damage as damage:
            raise damage.at(path, f"chromatogram '{labels.get(key, [key])[0]}'") from None
        with np.errstate(invalid="ignore"):
            minutes = seconds / 60
        yield Trace(precursor, product, minutes, intensity)


def _by_key(database: sqlite3.Connection, selection: str) -> dict[Any, Any]:
    return {key: rest for key, *rest in database.execute(f"SELECT {selection}")}


def _data(database: sqlite3.Connection, owner: str) -> Iterator[tuple[Any, Iterator[Any]]]:
    query = f"SELECT {owner}, DATA_TYPE, COMPRESSION, DATA FROM DATA WHERE {owner} IS NOT NULL"
    return groupby(database.execute(f"{query} ORDER BY {owner}"), itemgetter(0))


def _arrays(rows: Iterable[Any], axis: int) -> tuple[Floats, Floats]:
    arrays: dict[int, Floats] = {axis: np.empty(0), _INTENSITY: np.empty(0)}
    for _, kind, compression, data in rows:
        if kind in arrays:
            if compression not in _ENCODINGS or not isinstance(data, bytes):
                raise Damage(f"an array has an unknown encoding (compression {compression})")
            arrays[kind] = decode(data, _ENCODINGS[compression], len(data))
    require_equal_lengths(arrays[axis], arrays[_INTENSITY])
    return arrays[axis], arrays[_INTENSITY]
