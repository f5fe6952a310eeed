import sqlite3
from contextlib import closing

import numpy as np
import pytest

from diarena.errors import InputError
from diarena.formats.sqlite import read_only
from diarena.run.inputs import read_run
from formats.runs.run_files import assert_holds, dia, mzml, write_sqmass

TRACES = [
    (0, 0, [1, 2], [7, 7]),  # a TIC
    (500.25, 0, [1, 2], [10, 20]),
    (500.25, 700.5, [3, 1, 2], [50, 30, 40]),
]


def assert_has_traces(run, rtol=0.0):
    assert run.level.tolist() == [1, 2]
    assert run.precursor_mz.tolist() == [500.25, 500.25]
    assert run.product_mz.tolist() == [0, 700.5]
    assert run.offsets.tolist() == [0, 2, 5]
    np.testing.assert_allclose(
        [run.rt, run.intensity], [[1, 2, 1, 2, 3], [10, 20, 30, 40, 50]], rtol
    )


@pytest.mark.parametrize("seconds", [False, True])
def test_mzml_gives_the_traces_that_have_a_precursor_and_points(read, seconds):
    assert_has_traces(read(mzml(traces=[*TRACES, (600, 700, [], [])], seconds=seconds)))


def test_ms2_spectra_win_over_chromatograms_and_ms1_spectra_do_not(read):
    assert_holds(read(mzml(dia(), TRACES)), dia())
    assert_has_traces(read(mzml(dia(centres=()), TRACES)))


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("codec", [None, "linear", "pic", "slof"])
def test_sqmass_codecs(tmp_path, codec, zipped):
    path = write_sqmass(tmp_path / "a b#%µ.sqMass", traces=TRACES, codec=codec, zipped=zipped)
    assert_has_traces(read_run(path), rtol=2e-4)
    assert list(tmp_path.iterdir()) == [path]


def test_sqmass_with_spectra(tmp_path):
    assert_holds(read_run(write_sqmass(tmp_path / "run.sqMass", dia())), dia())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("UPDATE DATA SET COMPRESSION = 9", "chromatogram 't0': an array has an unknown encoding"),
        ("DELETE FROM DATA WHERE DATA_TYPE = 1", "but 0 intensities"),
        ("ALTER TABLE PRODUCT DROP COLUMN ISOLATION_TARGET", "no such column"),
        ("CREATE TABLE RUN AS SELECT 1 UNION SELECT 2", "several runs"),
    ],
)
def test_damaged_sqmass(tmp_path, refusal, change, cause):
    path = write_sqmass(tmp_path / "run.sqMass", traces=TRACES)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(change)
    assert cause in refusal(path.read_bytes())


def test_cut_off_sqmass(tmp_path, refusal):
    whole = write_sqmass(tmp_path / "run.sqMass", traces=TRACES).read_bytes()
    assert "damaged or incomplete" in refusal(whole[:9000])


def test_a_schema_that_is_not_text_is_damage(tmp_path, refusal):
    whole = write_sqmass(tmp_path / "run.sqMass", traces=TRACES).read_bytes()
    assert "damaged" in refusal(whole.replace(b"CREATE TABLE DATA", b"CREATE \xd3ABLE DATA"))


def test_databases_cannot_be_changed(tmp_path):
    path = write_sqmass(tmp_path / "run.sqMass", traces=TRACES)
    with pytest.raises(InputError, match="readonly"), read_only(path) as database:
        database.execute("DELETE FROM DATA")
