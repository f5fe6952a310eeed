import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena.errors import InputError
from diarena.formats import text
from diarena.formats.tables import Column, read_table, table_headers, write_table

COLUMNS = {
    "name": Column(),
    "mz": Column(("PrecursorMz", "Q1"), "number"),
    "decoy": Column(kind="flag"),
    "absent": Column(required=False),
}
CLEAN = pd.DataFrame(
    {
        "name": pd.array(["a b", "NA"], "str"),
        "mz": [1234.5, np.nan],
        "decoy": pd.array([True, False], "boolean"),
    }
)


def read(folder, content, columns=COLUMNS, **options):
    (folder / "table").write_text(content, encoding="utf-8", newline="")
    return read_table(folder / "table", columns, **options)


@pytest.mark.parametrize(
    "content",
    [
        "name\tQ1\tdecoy\na b\t1234.5\t1\nNA\t\t0\n",
        '\ufeff"Name","Precursor Mz","DECOY"\r\n"a b","1234.5","Yes"\r\n"NA","#N/A","no"',
        "sep=;\nname;Q1;decoy\na b;1234,5;WAHR\nNA;#NV;FALSCH\n",
        "name;Q1;decoy\na b;1.234,5;1\nNA;;0\n",
        'name,Q1,decoy\na b,"1,234.5",true\nNA,NA,false\n',
        'name,Q1,decoy\na b,"1234,5",true\nNA,NA,false\n',
        "My table, of today\n\nname, Q1, decoy\n a b , 1234.5 , 1\n\n,,\n  \nNA, n/a, 0\n\n",
        "name\tQ1\tdecoy\na b\t1234.5\t1\t\t\n# a note\nname\tQ1\tdecoy\nNA\t\t0\n",
        'name,Q1,decoy\n"a\nb",1234.5,1\nNA,,0\n',
        'decoy\tsize\tname\tQ1\n1\t5"\ta b\t1.2345E3\n0\t\tNA\t\n',
        "name\tQ1\tdecoy\tnote\na b\t1234.5\t1\nNA\t\t0\n",
    ],
)
def test_tables_as_people_save_them_give_the_clean_result(tmp_path, content):
    pd.testing.assert_frame_equal(read(tmp_path, content), CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name\tdecoy\tx\na\t1\t2\n", r"no column for mz \(one of: PrecursorMz, Q1\)"),
        ("name\tQ1\tdecoy\n\na\t1,234\t1\n", "line 3, column Q1: '1,234' may have a decimal comma"),
        ("name;Q1;decoy\na;1,5;1\nb;2,5;1\nc;1.5;0\n", "line 4, column Q1: '1.5' is not a number"),
        ("name,Q1,decoy\na,1,1\nb,12-Mar,1\n", "line 3, column Q1: '12-Mar' is not a number"),
        ("name,Q1,decoy\na,1,maybe\n", "line 2, column decoy: 'maybe' is neither yes nor no"),
        ("name,Q1,decoy\na,1,1\nb,1,5,0\n", "line 3: it has 4 cells, but the header has 3"),
        ("name,Q1,decoy\na,1,1\nb,12", "line 3: the file is cut off"),
        ('name,Q1,decoy\n"a\nb,2,0\n', "line 2: a quote"),
        ('decoy,Q1,name\n"1","1","a"\n"0","2","b', "line 3: a quote .* cut off"),
        ("name,Q1,decoy,Q1\na,1,1,2\n", "two columns are headed 'Q1'"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_other_columns_are_numbers_where_all_their_cells_are(tmp_path):
    table = read(tmp_path, "Title\nid;score;n;note\na;1,5;1;7\nb;#N/A;2;x\n", None)
    expected = {"id": ["a", "b"], "score": [1.5, np.nan], "n": [1, 2], "note": ["7", "x"]}
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected))
    assert table_headers(tmp_path / "table") == ("id", "score", "n", "note")


def test_parquet_is_read_like_text(tmp_path):
    given = {"Name": ["a b", "NA"], "Precursor.Mz": [1234.5, None], "Decoy": [1, 0], "x": [1, 2]}
    pd.DataFrame(given).to_parquet(path := tmp_path / "table")
    pd.testing.assert_frame_equal(read_table(path, COLUMNS), CLEAN)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged or cut off"):
        read_table(path, COLUMNS)


def test_text_cannot_act_as_a_formula(tmp_path):
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "-5", "plain"]
    write_table(pd.DataFrame({"=head": texts, "number": -1.5}), path := tmp_path / "out.tsv")
    with path.open(newline="") as stream:
        cells = [row[0] for row in csv.reader(stream, delimiter="\t")]
    assert [cell[0] for cell in cells] == [*"'''''''", "-", "p"]


words = st.text("ab'\"=-@,;\t µ1", max_size=5).map(str.strip)


@given(
    st.lists(st.tuples(words, st.floats(allow_nan=False), st.booleans()), max_size=30), st.data()
)
def test_a_written_table_reads_back_whatever_the_blocks(tmp_path_factory, rows, data):
    frame = pd.DataFrame(rows, columns=["name", "Q1", "decoy"])
    path = tmp_path_factory.getbasetemp() / data.draw(st.sampled_from(["t.tsv", "t.tsv.gz"]))
    write_table(frame, path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "BLOCK_BYTES", data.draw(st.integers(20, 200)))
        assert list(read_table(path, COLUMNS).itertuples(index=False, name=None)) == rows


def test_a_cell_of_several_lines_may_span_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 24)
    table = read(tmp_path, "name,Q1,decoy\n" + '"one\ntwo\nthree",2,0\n' * 9)
    assert table["name"].tolist() == ["one two three"] * 9


@pytest.mark.parametrize("block_bytes", [30, 1 << 22])
@pytest.mark.parametrize("separator", "\t,")
@pytest.mark.parametrize(
    "cells",
    [
        ['"Kinase', "x", "y"],
        ["x", "y", '"Kinase'],
        ['"one', '"two', "y"],
        ['5"', '"two', "y"],
        ['"one', "x", '3"'],
        ['"Heat shock" protein', "x", "y"],
        ["x", "y", '"'],
    ],
)
def test_stray_quotes_are_text(tmp_path, monkeypatch, cells, separator, block_bytes):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    rows = [cells, ["a", "b", "c"], cells, cells, ["d", "e", 'f"'], cells]
    content = "".join(separator.join(row) + "\n" for row in [list("ABC"), *rows])
    assert read(tmp_path, content, dict.fromkeys("ABC", Column())).to_numpy().tolist() == rows


def test_a_stray_quote_is_named_and_a_cell_of_two_lines_is_not(tmp_path, caplog):
    table = read(tmp_path, 'Q1,decoy,name\n1,0,"one\ntwo, three"\n2,0,"four\n3,0,five\n')
    assert table["name"].tolist() == ["one two, three", '"four', "five"]
    assert "line 4: a quote" in caplog.text and "like this: 1." in caplog.text
