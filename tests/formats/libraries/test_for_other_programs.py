"""What other programs ask of the libraries that we write. acceptance/ runs some of them."""

import re
import sqlite3
import struct
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from diarena.formats.libraries.writers import write_library
from diarena.run.inputs import read_library
from formats.library_builders import assay, ions, loaded, spellings


def test_parquet_keeps_what_diann_reads(tmp_path):
    rows = assay("ACPDEK", "AC[+57]PDEK", shifts={1: 57.021464}, ProteinId="P1;P2", QValue=0.002)
    rows[1]["ExcludeFromAssay"] = True
    library = loaded(tmp_path, rows + assay(ProteinName="A_HUMAN", NormalizedRetentionTime=None))
    write_library(library, tmp_path / "out.parquet")
    table = pd.read_parquet(tmp_path / "out.parquet")
    assert table["Precursor.Id"].tolist() == ["AC(UniMod:4)PDEK2"] * 3 + ["PEPTIDEK2"] * 3
    assert table["Flags"].tolist() == [17, 1, 1] * 2
    assert table["Exclude.From.Quant"].tolist() == [0, 1, 0, 0, 0, 0]
    assert table["Product.Mz"][:3].tolist() == pytest.approx([row["ProductMz"] for row in rows])
    firsts = table[["Proteotypic", "Protein.Names", "RT", "Q.Value"]][::3].to_numpy().tolist()
    assert firsts == [[0, "", -12.5, pytest.approx(0.002)], [1, "A_HUMAN", 0, 0]]
    assert {str(kind) for kind in table.select_dtypes("number").dtypes} == {"int64", "float32"}
    assert table.notna().all(axis=None)
    again = read_library(tmp_path / "out.parquet")
    assert ions(again) == ions(library)
    np.testing.assert_array_equal(again.precursors["q_value"], np.float32([0.002, np.nan]))


def test_parquet_names_a_target_for_each_decoy(tmp_path):
    targets = assay("AAPDEK") + assay("PEPTIDEK") + assay("PEPTIDEKK", charge=3)
    decoys = assay("ADPAEK", Decoy=1) + assay("PETPIDEK", Decoy=1)
    library = loaded(tmp_path, targets + decoys)
    row = {sequence: at for at, sequence in enumerate(library.precursors["sequence"])}
    partner = np.full(len(library), -1)
    partner[row["ADPAEK"]] = row["PEPTIDEKK"]
    library = replace(library, precursors=library.precursors.assign(partner=partner))
    write_library(library, tmp_path / "out.parquet")
    table = pd.read_parquet(tmp_path / "out.parquet")
    sources = dict(table[table["Source.Id"] != ""][["Precursor.Id", "Source.Id"]].to_numpy())
    assert sources == {"ADPAEK2": "PEPTIDEKK3", "PETPIDEK2": "PEPTIDEK2"}


def test_a_parquet_library_of_diann_keeps_its_columns_and_values(shared_data, tmp_path):
    source = shared_data / "libraries" / "diann" / "sample_pq_speclib.parquet"
    write_library(read_library(source), tmp_path / "out.parquet")
    theirs, ours = (
        pq.read_table(path).to_pandas().sort_values(["Precursor.Id", "Product.Mz"])
        for path in (source, tmp_path / "out.parquet")
    )
    assert [name for name in ours if name in theirs] == list(theirs)
    not_kept = ["N.Term", "C.Term", "IM", "Peptidoform.Q.Value", "PG.Q.Value", "Fragment.Loss.Type"]
    for name in theirs.columns.drop(not_kept):
        np.testing.assert_array_equal(ours[name], theirs[name], name, strict=True)


def test_text_has_the_headers_that_diann_knows_and_no_blank_elution_group(tmp_path):
    rows = assay("AAPDEK", ElutionGroup="own", ProteinName="A_HUMAN") + assay() + assay("PEPTIDEKK")
    rows[1]["QuantifyingTransition"] = 0
    write_library(loaded(tmp_path, rows), tmp_path / "out.tsv")
    table = pd.read_csv(tmp_path / "out.tsv", sep="\t")
    assert table["ExcludeFromAssay"].tolist() == [0, 1] + [0] * 7
    assert table["ElutionGroup"][::3].tolist() == ["own", "PEPTIDEK", "PEPTIDEKK"]
    assert table["Protein.Name"][0] == "A_HUMAN"
    assert "ProteinName" not in table


@pytest.mark.parametrize(
    ("spelling", "shifts", "locations"),
    [
        ("Q(UniMod:28)APDEK", {0: -17.026549}, [0]),
        ("E(UniMod:27)APDEK", {0: -18.010565}, [0]),
        ("C(UniMod:26)APDEK", {0: 39.994915}, [0]),
        ("AAPDEM(UniMod:10)", {5: -29.992806}, [7]),
        ("M(UniMod:35)APDEK(UniMod:259)", {0: 15.994915, 5: 8.014199}, [1, 6]),
    ],
)
def test_traml_puts_on_the_terminus_what_unimod_has_only_there(
    tmp_path, spelling, shifts, locations
):
    library = loaded(tmp_path, assay(re.sub(r"\(.*?\)", "", spelling), spelling, shifts=shifts))
    write_library(library, path := tmp_path / "out.TraML")
    assert list(map(int, re.findall(r'location="(\d+)"', path.read_text()))) == locations
    assert spellings(read_library(path)) == [spelling]


def test_a_blib_holds_the_targets_as_skyline_spells_them(tmp_path, caplog):
    shifts = {0: 42.010565, 1: 57.021464}
    rows = assay("ACPDEK", "(UniMod:1)AC(UniMod:4)PDEK", shifts=shifts, ProteinId="P1;P2")
    library = loaded(tmp_path, rows + assay(Decoy=1))
    write_library(library, path := tmp_path / "out.blib")
    assert "1 decoys are left out" in caplog.text
    with closing(sqlite3.connect(path)) as connection:
        query = (
            "SELECT peptideModSeq, peakMZ FROM RefSpectra JOIN RefSpectraPeaks ON id = RefSpectraID"
        )
        [(spelling, mz)] = connection.execute(query)
        placed = dict(connection.execute("SELECT position - 1, mass FROM Modifications"))
    assert (spelling, placed) == ("A[+42.0106]C[+57.0215]PDEK", pytest.approx(shifts))
    assert struct.unpack("<3d", mz) == pytest.approx(sorted(row["ProductMz"] for row in rows))
    again = read_library(path)
    kept = ["modified_sequence", "charge", "rt", "protein_ids"]
    pd.testing.assert_frame_equal(again.precursors[kept], library.precursors[kept][:1])
    assert ions(again) == ["y5^1", "b3^1", "y4^1"]
