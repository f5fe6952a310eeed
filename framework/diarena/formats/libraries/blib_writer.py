"""Writing BiblioSpec's .blib for Skyline, in version 10 of its schema."""

import sqlite3
import time
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.chemistry.mobility import ccs_per_mobility
from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats, Ints
from diarena.data.library import Library
from diarena.formats.libraries.blib import INVERSE_K0
from diarena.formats.libraries.databases import created, insert
from diarena.formats.libraries.export import chunks
from diarena.log import log

_KEY = "id INTEGER PRIMARY KEY"
_MOBILITY = (
    "ionMobility REAL, collisionalCrossSectionSqA REAL, ionMobilityHighEnergyOffset REAL, "
    "ionMobilityType TINYINT"
)
_TIMES = "retentionTime REAL, startTime REAL, endTime REAL"
_TABLES = {
    "LibInfo": "libLSID TEXT, createTime TEXT, numSpecs INTEGER, majorVersion INTEGER, "
    "minorVersion INTEGER",
    "RefSpectra": f"{_KEY}, peptideSeq TEXT, precursorMZ REAL, precursorCharge INTEGER, "
    f"peptideModSeq TEXT, prevAA TEXT, nextAA TEXT, copies INTEGER, numPeaks INTEGER, {_MOBILITY}, "
    f"{_TIMES}, totalIonCurrent REAL, moleculeName TEXT, chemicalFormula TEXT, "
    "precursorAdduct TEXT, inchiKey TEXT, otherKeys TEXT, fileID INTEGER, SpecIDinFile TEXT, "
    "score REAL, scoreType TINYINT",
    "RefSpectraPeaks": "RefSpectraID INTEGER, peakMZ BLOB, peakIntensity BLOB",
    "RefSpectraPeakAnnotations": f"{_KEY}, RefSpectraID INTEGER, peakIndex INTEGER, name TEXT, "
    "formula TEXT, inchiKey TEXT, otherKeys TEXT, charge INTEGER, adduct TEXT, comment TEXT, "
    "mzTheoretical REAL, mzObserved REAL",
    "Modifications": f"{_KEY}, RefSpectraID INTEGER, position INTEGER, mass REAL",
    "RetentionTimes": "RefSpectraID INTEGER, RedundantRefSpectraID INTEGER, "
    f"SpectrumSourceID INTEGER, {_MOBILITY}, {_TIMES}, score REAL, bestSpectrum INTEGER",
    "SpectrumSourceFiles": f"{_KEY}, fileName TEXT, idFileName TEXT, cutoffScore REAL",
    "Proteins": f"{_KEY}, accession TEXT",
    "RefSpectraProteins": "RefSpectraId INTEGER, ProteinId INTEGER",
    "ScoreTypes": f"{_KEY}, scoreType TEXT, probabilityType TEXT",
    "IonMobilityTypes": f"{_KEY}, ionMobilityType TEXT",
}
_Q_VALUE = 19  # BiblioSpec's number for this type of score
_PEAK = ["mobility", "rt", "rt_start", "rt_stop", "q_value"]


def write_blib(library: Library, path: Path) -> None:
    """The targets, as one run with the library's times and no boundaries."""
    table = library.precursors
    if decoys := int(table["decoy"].sum()):
        log.warning(f"{path}: {decoys:,} decoys are left out, since a .blib cannot mark them.")
    peaks = table[~table["decoy"]].reindex(columns=_PEAK)
    write_blib_of_runs(library, path, [(path.stem, peaks)])


def write_blib_of_runs(
    library: Library, path: Path, runs: Iterable[tuple[str, pd.DataFrame]]
) -> None:
    """The precursors that have a peak in some run.

    A run is its file and its peaks, indexed by library row: rt, rt_start, rt_stop, q_value, and
    perhaps mobility.
    """
    with created(path, _TABLES) as connection:
        best = _write_runs(connection, runs, library.precursors)
        found = library.take(best.index.to_numpy())
        for start, stop in chunks(found):
            _write_spectra(connection, found.take(slice(start, stop)), best.iloc[start:stop])
        _write_proteins(connection, found.precursors["protein_ids"].set_axis(best.index + 1))
        name = f"urn:lsid:diarena:spectral_library:bibliospec:nr:{path.stem}"
        # A fixed date, so that the same input gives the same file.
        insert(connection, "LibInfo", [name], time.asctime(time.gmtime(0)), len(best), 1, 10)
        meaning = "PROBABILITY_THAT_IDENTIFICATION_IS_INCORRECT"
        insert(connection, "ScoreTypes", [_Q_VALUE], "GENERIC Q-VALUE", meaning)
        insert(connection, "IonMobilityTypes", [0, INVERSE_K0], ["none", "inverseK0(Vsec/cm^2)"])
        connection.execute("CREATE INDEX idxRefIdPeaks ON RefSpectraPeaks (RefSpectraID)")
        connection.execute(
            "UPDATE RetentionTimes SET bestSpectrum = "
            "SpectrumSourceID = (SELECT fileID FROM RefSpectra WHERE id = RefSpectraID)"
        )


def with_masses(peptides: Peptides) -> pd.Series:
    """Skyline's spelling, as in A[+42.0106]CK."""
    codes, masses = pd.factorize(np.append(0.0, _shifts(peptides)))  # so that 0 is no modification
    code, none = codes[1:].astype(np.int16), np.zeros(len(peptides), np.int16)
    tags = [f"[{mass:+.4f}]" if mass else "" for mass in masses]
    return replace(peptides, modification=code, n_term=none, c_term=none).spelt(tags)


def _shifts(peptides: Peptides) -> Floats:
    """Of each residue. Skyline adds a terminal modification to that of its residue."""
    shift = peptides.shifts[peptides.modification]
    shift[peptides.offsets[:-1]] += peptides.shifts[peptides.n_term]
    shift[peptides.offsets[1:] - 1] += peptides.shifts[peptides.c_term]
    return shift


def _mobility_columns(mobility: Floats, precursors: pd.DataFrame) -> tuple[Floats | Ints, ...]:
    """Those of _MOBILITY. All are 0 for a precursor without one."""
    known = np.nan_to_num(mobility)
    ccs = known * ccs_per_mobility(precursors["mz"].to_numpy(), precursors["charge"].to_numpy())
    return known, ccs, np.zeros_like(known), np.where(known > 0, INVERSE_K0, 0)


def _write_runs(
    connection: sqlite3.Connection, runs: Iterable[tuple[str, pd.DataFrame]], table: pd.DataFrame
) -> pd.DataFrame:
    """Returns each precursor's best peak, with its `file` and the number of runs, `copies`."""
    size = len(table)
    best = np.full((size, len(_PEAK)), np.nan, np.float32)
    file, copies = np.zeros(size, np.int32), np.zeros(size, np.int32)
    for number, (name, peaks) in enumerate(runs, 1):
        insert(connection, "SpectrumSourceFiles", [number], name, name, 1.0)
        # Skyline needs a number for each score.
        values = peaks.reindex(columns=_PEAK).fillna({"q_value": 0}).to_numpy()
        rows, timed = peaks.index.to_numpy(), peaks["rt"].notna().to_numpy()
        mobility = _mobility_columns(values[timed, 0], table[["mz", "charge"]].iloc[rows[timed]])
        insert(
            connection,
            "RetentionTimes",
            *(rows[timed] + 1, 0, number, *mobility, *values[timed, 1:].T, 0),
        )
        better = ~(values[:, -1].astype(np.float32) >= best[rows, -1])
        best[rows[better]], file[rows[better]] = values[better], number
        copies[rows] += 1
    return pd.DataFrame(best, columns=_PEAK).assign(file=file, copies=copies)[copies > 0]


def _write_spectra(connection: sqlite3.Connection, library: Library, best: pd.DataFrame) -> None:
    table, ids = library.precursors, best.index.to_numpy() + 1
    peptides = Peptides.parse(table["modified_sequence"], library.modifications)
    insert(
        connection,
        "RefSpectra",
        *(ids, table["sequence"], table["mz"], table["charge"], with_masses(peptides), "-", "-"),
        *(best["copies"], np.diff(library.offsets)),
        *_mobility_columns(best["mobility"].to_numpy(), table),
        *(best["rt"], best["rt_start"], best["rt_stop"], 0.0, "", "", "", "", ""),
        *(best["file"], ids, best["q_value"], _Q_VALUE),
    )
    shift = _shifts(peptides)
    places = np.flatnonzero(shift)
    rows = np.searchsorted(peptides.offsets, places, "right") - 1
    position = places - peptides.offsets[rows] + 1
    insert(connection, "Modifications", [None] * len(rows), ids[rows], position, shift[places])
    peaks = library.fragments.take(np.lexsort((library.fragments.mz, library.owner)))
    mz, intensity = peaks.mz.astype("<f8"), peaks.intensity.astype("<f4")
    connection.executemany(
        "INSERT INTO RefSpectraPeaks VALUES (?, ?, ?)",
        zip(
            ids.tolist(),
            _blobs(mz, library.offsets),
            _blobs(intensity, library.offsets),
            strict=True,
        ),
    )


def _blobs(values: Floats, offsets: Ints) -> list[bytes]:
    return [values[start:stop].tobytes() for start, stop in pairwise(offsets)]


def _write_proteins(connection: sqlite3.Connection, lists: pd.Series) -> None:
    links = lists[lists != ""].str.split(";").explode()
    codes, accessions = pd.factorize(links)
    insert(connection, "Proteins", np.arange(len(accessions)) + 1, accessions)
    insert(connection, "RefSpectraProteins", links.index, codes + 1)
