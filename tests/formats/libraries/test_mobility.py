"""Ion mobility in each format of library."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy import constants

from diarena.formats.libraries.writers import write_library
from diarena.run.inputs import read_library
from formats.libraries.test_formats import MSP, MZ, MZSPECLIB, TRAML, blib, dlib, pqp, read
from formats.library_builders import assay, loaded


def cross_section(mobility, mz, charge):
    """The Mason-Schamp equation in SI units, for nitrogen at 305 K."""
    reduced = constants.atomic_mass / (1 / (mz * charge) + 1 / 28.013)
    density = constants.atm / (constants.k * constants.zero_Celsius)
    thermal = np.sqrt(2 * np.pi / (reduced * constants.k * 305))
    return 3 * charge * constants.e / (16 * density) * thermal * mobility * 1e4 * 1e20


CCS = cross_section(0.8, MZ, 2)


def with_columns(make, table, **columns):
    def content(folder):
        (path := folder / "altered").write_bytes(make(folder))
        with closing(sqlite3.connect(path)) as connection:
            for name, value in columns.items():
                connection.execute(f"ALTER TABLE {table} ADD COLUMN {name} DEFAULT {value}")
        return path.read_bytes()

    return content


def term(accession, value, before):
    return TRAML.replace(before, f'<cvParam accession="{accession}" value="{value}"/>{before}')


SAMPLES = {
    "msp": MSP.replace("iRT", "IonMobility=0.8 iRT"),
    "msp, CCS": MSP.replace("Num peaks", f"CCS: {CCS}\nNum peaks"),
    "mzspeclib": MZSPECLIB.replace("<Analyte=1>", "MS:1002815|mobility=0.8\n<Analyte=1>"),
    "mzspeclib, CCS": MZSPECLIB.replace("<Peaks>", f"MS:1002954|cross section={CCS}\n<Peaks>"),
    "traml": term("MS:1002476", 0.8, "<ProteinRef"),
    "traml, CCS of the precursor": term("MS:1002954", CCS, "</Precursor>"),
    "dlib": with_columns(dlib, "entries", IonMobility=0.8),
    "pqp": with_columns(pqp, "PRECURSOR", LIBRARY_DRIFT_TIME=0.8),
    "blib": with_columns(blib, "RefSpectra", ionMobility=0.8, ionMobilityType=2),
    "blib, a drift time and CCS": with_columns(
        blib, "RefSpectra", ionMobility=3.1, ionMobilityType=1, collisionalCrossSectionSqA=CCS
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_gives_1_over_k0(tmp_path, name):
    assert read(tmp_path, SAMPLES[name]).precursors["mobility"][0] == pytest.approx(0.8, rel=1e-4)


def test_a_cross_section_stands_in_where_a_table_has_no_mobility(tmp_path):
    rows = [
        *assay(charge=3, IM=0.7, CCS=900),
        *assay(charge=2, IM=0, CCS=cross_section(0.9, assay()[0]["PrecursorMz"], 2)),
        *assay(charge=1, IM=-1, CCS=None),
    ]
    mobility = loaded(tmp_path, rows).precursors["mobility"]
    np.testing.assert_allclose(mobility, [0.7, 0.9, np.nan], rtol=1e-4)


def test_drift_times_are_left_out_with_a_warning(tmp_path, caplog):
    rows = [row for z, ms in ((1, 41), (2, 25), (3, 3)) for row in assay(charge=z, IonMobility=ms)]
    assert loaded(tmp_path, rows).precursors["mobility"].isna().all()
    assert "such as 41, are not 1/K0" in caplog.text


@pytest.mark.parametrize("suffix", ["tsv", "TraML", "pqp", "parquet", "blib", "diarena"])
def test_each_writer_keeps_known_and_unknown_mobilities(tmp_path, suffix):
    library = loaded(tmp_path, assay(charge=3, IM=0.7123456) + assay(IM=None))
    write_library(library, tmp_path / f"out.{suffix}")
    mobility = read_library(tmp_path / f"out.{suffix}").precursors["mobility"]
    np.testing.assert_array_equal(mobility, np.float32([0.7123456, np.nan]))


def test_a_blib_has_the_cross_section_for_skyline(tmp_path):
    write_library(loaded(tmp_path, assay(IM=0.9)), tmp_path / "out.blib")
    with closing(sqlite3.connect(tmp_path / "out.blib")) as connection:
        for table in ("RefSpectra", "RetentionTimes"):
            query = f"SELECT ionMobilityType, collisionalCrossSectionSqA FROM {table}"
            expected = cross_section(0.9, assay()[0]["PrecursorMz"], 2)
            assert connection.execute(query).fetchall() == [(2, pytest.approx(expected, rel=1e-4))]


def test_a_real_speclib_has_mobilities_that_follow_mz(shared_data):
    path = shared_data / "libraries" / "diann" / "diann-hela-diapasef-lib.speclib"
    doubly = read_library(path).precursors.query("charge == 2")
    assert doubly["mobility"].between(0.6, 1.5).all()
    assert doubly["mobility"].corr(doubly["mz"]) > 0.9
