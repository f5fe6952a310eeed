import datetime

import openpyxl
import pytest

import diarena
from diarena.errors import InputError
from diarena.formats import workbooks
from diarena.formats.runs.window_file import read_windows
from diarena.formats.tables import Column, read_table
from diarena.qc.conditions import conditions_of
from formats.library_builders import assay, assert_same, loaded

COLUMNS = {"name": Column(), "mz": Column(kind="number"), "decoy": Column(kind="flag")}


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_the_sheet_with_the_headers_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "_BLOCK_ROWS", 4)
    rows = [["Table S1"], [], ["decoy", "mz", "name"], [True, 0.1 + 0.7, '"a\tb'], [0, "#N/A", 7]]
    path = workbook(tmp_path, Legend=[["about", "this"]], Data=[*rows, [], [False, "1e-3"]])
    table = read_table(path, COLUMNS).fillna({"mz": -1})
    assert table["name"].tolist() == ['"a\tb', "7", ""]
    assert table["mz"].tolist() == pytest.approx([0.8, -1, 0.001], rel=1e-15)
    assert table["decoy"].tolist() == [True, False, False]


def test_a_second_sheet_of_the_same_kind_is_named(tmp_path, caplog):
    rows = [list(COLUMNS), ["a", 1, 0]]
    assert len(read_table(workbook(tmp_path, One=rows, Two=rows), COLUMNS)) == 1
    assert "only the sheet 'One' is read, and not 'Two'" in caplog.text


def test_faults_are_refused_with_their_cause(tmp_path):
    path = workbook(tmp_path, Data=[list(COLUMNS), [], ["a", datetime.date(2024, 3, 1), 0]])
    with pytest.raises(InputError, match="line 3, column mz: '2024-03-01' is not a number"):
        read_table(path, COLUMNS)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        read_table(path, COLUMNS)
    with pytest.raises(InputError, match="is empty"):
        read_table(workbook(tmp_path), COLUMNS)


def test_a_library_is_the_same_as_from_text(tmp_path):
    rows = assay() + assay("LVNELTEFAK")
    path = workbook(tmp_path, Data=[list(rows[0]), *(list(row.values()) for row in rows)])
    assert_same(diarena.read_library(path), loaded(tmp_path, rows))


def test_a_report_keeps_apart_the_genes_that_became_one_date(tmp_path):
    date = datetime.datetime(2024, 3, 1)
    rows = [[1, "AAAK2", "P1", date, 0.001], [1, "CCCK2", "P2", date, 1e-7]]
    header = ["Run", "Precursor.Id", "Protein.Ids", "Genes", "Q.Value"]
    report = diarena.read_report(workbook(tmp_path, Notes=[["none"]], Data=[header, *rows]))
    assert report[["Run", "Genes", "Q.Value"]].to_numpy().tolist() == [
        ["1", "2024-03-01 (P1)", 0.001],
        ["1", "2024-03-01 (P2)", 1e-7],
    ]


@pytest.mark.parametrize("header", [[], [["start", "end"]]])
def test_windows(tmp_path, header):
    path = workbook(tmp_path, Data=[*header, [400, 425.5], [425, 450]])
    assert read_windows(path) == [(400, 425.5), (425, 450)]


def test_conditions(tmp_path):
    path = workbook(tmp_path, Data=[["Run", "Condition"], ["001", "WT"], [2, "KO"]])
    assert conditions_of(["2", "001"], path) == ["KO", "WT"]
