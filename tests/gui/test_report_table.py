"""The table against pandas, which reads every row."""

import numpy as np
import pandas as pd
import pytest

from diarena.errors import InputError
from diarena.gui.paged_table import PAGE_ROWS
from diarena.gui.report_table import ProteinTable, ReportTable

TEXTS = ["Run", "Precursor.Id", "Protein.Group", "Genes"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    rng, size = np.random.default_rng(0), 3000
    frame = pd.DataFrame(
        {
            "Run": rng.choice(["b1", "A2", "Äpfel"], size),
            "Precursor.Id": [f"PEP(UniMod:{n})K2" for n in rng.permutation(size)],
            "Protein.Group": [f"P{n}" for n in rng.integers(0, 300, size)],
            "Genes": rng.choice(["ALB", "a.b", None], size),
            "Q.Value": rng.integers(1, 20, size) / 1000,
            "CScore": rng.random(size),
            "RT": np.where(rng.random(size) < 0.1, np.nan, rng.random(size)),
        }
    )
    frame.to_parquet(
        path := tmp_path_factory.mktemp("table") / "report.parquet", row_group_size=700
    )
    return frame.fillna({"Genes": ""}), ReportTable(path)


@pytest.mark.parametrize("search", ["", "alb", "A.B", "äPFEL p1", "(unimod:12", "nothing"])
@pytest.mark.parametrize("run", ["", "b1"])
@pytest.mark.parametrize("sort", ["RT", "Protein.Group"])
def test_search_filter_sort_and_page(report, search, run, sort):
    frame, table = report
    text = frame["Run"].str.cat(frame[TEXTS[1:]], sep=" ").str.lower()
    keep = text.map(lambda row: all(word in row for word in search.lower().split()))
    expected = frame[keep & ((frame["Run"] == run) | (not run))]
    for falling, start in ((False, 0), (True, 10)):
        page = table.page(search, run, sort, falling, start)
        ordered = expected.sort_values(sort, ascending=not falling, kind="stable")["Precursor.Id"]
        assert [row["Precursor.Id"] for row in page["rows"]] == ordered.tolist()[start:][:PAGE_ROWS]
        assert (page["matches"], page["total"]) == (len(expected), len(frame))


def test_equal_q_values_go_by_score_and_missing_numbers_are_null(report):
    frame, table = report
    best = frame.sort_values(["Q.Value", "CScore"], ascending=[True, False])["Precursor.Id"]
    assert [row["Precursor.Id"] for row in table.page(sort="Q.Value")["rows"]] == best.tolist()[:50]
    assert table.page(sort="RT", start=len(frame) - 1)["rows"][0]["RT"] is None


def test_an_empty_and_a_damaged_report(report, tmp_path):
    report[0].iloc[:0].to_parquet(path := tmp_path / "report.parquet")
    assert ReportTable(path).page("a", "", "RT") == {"rows": [], "matches": 0, "total": 0}
    path.write_bytes(b"cut off")
    with pytest.raises(InputError, match="damaged"):
        ReportTable(path)


@pytest.mark.parametrize("search", ["acdk", "ACDK2", "c(unimod:4)d", "q222"])
def test_a_row_is_found_by_its_plain_sequence_and_by_any_protein(search, tmp_path):
    ids = ["(UniMod:1)AC(UniMod:4)DK(Label:13C(6))2", "ACEK2"]
    columns = {"Precursor.Id": ids, "Protein.Group": "P1", "Protein.Ids": ["P1;Q222", "P1"]}
    pd.DataFrame(columns).to_parquet(path := tmp_path / "report.parquet")
    assert ReportTable(path).page(search)["rows"] == [
        {"Precursor.Id": ids[0], "Protein.Group": "P1"}
    ]


@pytest.mark.parametrize(("maxlfq", "name"), [(2, "PG.MaxLFQ"), (np.nan, "PG.Normalised")])
def test_proteins_by_run_hold_each_groups_quantity_and_no_decoy(maxlfq, name, tmp_path):
    rows = [
        ("a", "P1", "AK2", 10.0, 0.25, 0),
        ("a", "P1", "CK2", 10.0, 0.25, 0),
        ("b", "P1", "AK2", 30.0, 0.5, 0),
        ("b", "P2", "DK2", 0.0, 0.125, 0),
        ("b", "P3", "EK2", 5.0, 0.5, 1),
        ("b", "", "FK2", 5.0, 0.5, 0),
    ]
    names = ["Run", "Protein.Group", "Precursor.Id", "PG.Normalised", "PG.Q.Value", "Decoy"]
    frame = pd.DataFrame(rows, columns=names)
    frame["PG.MaxLFQ"] = maxlfq * frame["PG.Normalised"]
    frame.to_parquet(path := tmp_path / "report.parquet")
    table, factor = ProteinTable(path, ["a", "b"]), np.nan_to_num(maxlfq, nan=1)
    assert table.quantity == name
    assert [list(row.values()) for row in table.page()["rows"]] == [
        ["P1", 2, 10 * factor, 30 * factor, 0.25, 0.5],
        ["P2", 1, None, None, None, 0.125],
    ]
    frame.iloc[:0].to_parquet(path)
    assert ProteinTable(path, []).page()["total"] == 0
