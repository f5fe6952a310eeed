import sqlite3
from contextlib import closing

import numpy as np
import pytest

import diarena
from diarena.cli.library import decoys as command
from diarena.study.decoys import with_decoys

SEVERAL = {"decoys": "hybrid"}


@pytest.fixture(scope="module")
def source(simulated):
    return simulated().library


@pytest.mark.parametrize("suffix", ["tsv", "pqp"])
def test_a_search_of_the_file_has_the_decoys_of_a_search_of_its_source(source, tmp_path, suffix):
    recipe = diarena.Recipe.load("diann")
    command(source, out := tmp_path / f"shared.{suffix}", recipe="diann")
    made, read = (with_decoys(diarena.read_library(file), recipe) for file in (source, out))

    def described(library):
        mz = np.bincount(library.owner, library.fragments.mz)
        return dict(zip(library.ids + library.ids.array[library.pairs], mz, strict=True))

    assert described(read) == pytest.approx(described(made))


def test_one_decoy_per_target_unless_all_are_asked_for(source, tmp_path, caplog):
    every = diarena.add_decoys(source, tmp_path / "a.diarena", overrides=SEVERAL, all_decoys=True)
    one = diarena.add_decoys(tmp_path / "a.diarena", tmp_path / "b.diarena", overrides=SEVERAL)
    assert every["decoy"].mean() == pytest.approx(3 / 4, abs=0.01)
    assert sorted(one["partner"][one["decoy"]]) == list(range((~every["decoy"]).sum()))
    assert "decoys are replaced" in caplog.text


def test_a_format_without_decoys_is_refused(source, tmp_path):
    with pytest.raises(diarena.InputError, match="cannot mark decoys"):
        diarena.add_decoys(source, tmp_path / "shared.blib")
    assert not list(tmp_path.iterdir())


def test_a_pqp_has_the_statistics_without_which_openswath_reads_it_for_hours(source, tmp_path):
    written = diarena.add_decoys(source, tmp_path / "shared.pqp", recipe="diann")
    with closing(sqlite3.connect(tmp_path / "shared.pqp")) as database:
        sizes = dict(database.execute("SELECT tbl, stat FROM sqlite_stat1"))
    assert int(sizes["PRECURSOR_PEPTIDE_MAPPING"]) == len(written)
