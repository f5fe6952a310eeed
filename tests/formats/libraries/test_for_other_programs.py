"""What other programs ask of the libraries that we write. acceptance/ runs some of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from diarena.formats.libraries.writers import write_library
from diarena.run.inputs import read_library
from formats.library_builders import assay, ions, loaded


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
    assert ions(read_library(tmp_path / "out.parquet")) == ions(library)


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
