import pandas as pd
import pytest

import diarena
from diarena.errors import InputError
from formats.library_builders import assay, loaded


def read(folder, size, **columns):
    table = {"Run": "a", "Precursor.Id": ["A" * (3 + row) + "K2" for row in range(size)]}
    table |= {"Protein.Ids": "P1", "Q.Value": 0.001}
    table |= {name.replace("_", "."): values for name, values in columns.items()}
    pd.DataFrame(table).to_csv(folder / "given.tsv", sep="\t", index=False)
    return diarena.read_report(folder / "given.tsv")


def test_a_slash_alone_makes_no_path(tmp_path):
    names = ["Tp53 +/-", "Tp53 -/-", "5 mg/kg", "01/02/2024"]
    paths = ["/data/one", "data/two.mzML", r"raw\three", "D:/four", "./five"]
    report = read(tmp_path, 9, Run=names + paths)
    assert set(report["Run"]) == {*names, "one", "two", "three", "four", "five"}


@pytest.mark.parametrize(
    ("genes", "proteins", "expected", "warning"),
    [
        ("NA,NA,nan,ALB", "P1,P1-2,P2,P3", "NA,NA,nan,ALB", ""),
        ("NA,NA,,ALB", "P1,P2,P3,P4", "NA,NA,,ALB", ""),
        ("NA,NA,#N/A,ALB", "P1,P2,P3,P4", "NA,NA,,ALB", ""),
        ("NA,NA,ALB", "P1,P2,P3", ",,ALB", "2 proteins have the gene 'NA'"),
        ("sep-1,sep-1,Oct-4,SEPT2", "P1,P2,P3,P4", "sep-1,sep-1,Oct-4,SEPT2", ""),
        ("2-Mar,2-Mar,7-Sep", "P1,P2,P3", "2-Mar (P1),2-Mar (P2),7-Sep", "into dates"),
        ("02. Mrz,02. Mrz", "P1,P2", "02. Mrz (P1),02. Mrz (P2)", "into dates"),
    ],
)
def test_genes_of_reports_and_libraries(tmp_path, caplog, genes, proteins, expected, warning):
    genes, proteins, expected = (text.split(",") for text in (genes, proteins, expected))
    report = read(tmp_path, len(genes), Genes=genes, Protein_Ids=proteins)
    assert report.sort_values("Protein.Ids")["Genes"].tolist() == expected
    assert warning in caplog.text if warning else not caplog.text
    rows = [
        row
        for at, (gene, protein) in enumerate(zip(genes, proteins, strict=True))
        for row in assay("PEPTIDE" + "A" * at + "K", GeneName=gene, ProteinId=protein)
    ]
    assert loaded(tmp_path, rows).precursors["genes"].tolist() == expected


def test_silac_keeps_its_name_where_no_mass_is_known(tmp_path):
    given = ["AAAK(SILAC)2", "CCCR(SILAC)2"]
    assert read(tmp_path, 2, Precursor_Id=given)["Precursor.Id"].tolist() == given


def test_global_modifications_are_written_out(tmp_path):
    report = read(tmp_path, 1, Precursor_Id=["<[Carbamidomethyl]@C>ACDCK/2"])
    assert report["Precursor.Id"].tolist() == ["AC(UniMod:4)DC(UniMod:4)K2"]


def test_a_negative_quantity_is_named_and_missing(tmp_path, caplog):
    report = read(tmp_path, 2, Precursor_Quantity=[-7.5, 3])
    assert report["Precursor.Quantity"].fillna(0).tolist() == [3, 0]
    assert "-7.5 for AAAK2" in caplog.text


def test_a_row_of_totals_is_refused_as_such(tmp_path):
    with pytest.raises(InputError, match=r"names no precursor.*totals"):
        read(tmp_path, 2, Run=["a", "Total"], Precursor_Id=["AAAK2", ""])
