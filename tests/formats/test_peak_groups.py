import sqlite3
from contextlib import closing

import numpy as np
import pytest

from diarena.errors import InputError
from diarena.formats.peak_groups import read_peak_groups

TABLE = """\
transition_group_id,run_id,Sequence,id,decoy,var_b,main_var_a
1_run0,0,PEPTIDEK,18446744073709551615,0,5,1.5
DECOY_1_run0,0,EDITPEPK,002,1,6,0.5
1_run0,0,PEPTIDEK,3,0,7,2.5
2_run1,1,PEPTIDEK,4,0,8,3.5
DECOY_1_run1,1,EDITPEPK,5,1,9,4.5
3_run1,1,ELVISK,6,0,10,5.5
"""

OSW = """
CREATE TABLE PRECURSOR (ID INT, TRAML_ID TEXT, DECOY INT);
INSERT INTO PRECURSOR VALUES (1, 'a', 0), (2, 'DECOY_a', 1);
CREATE TABLE FEATURE (ID INT, RUN_ID INT, PRECURSOR_ID INT);
INSERT INTO FEATURE VALUES (9007199254740993, 7, 1), (11, 8, 1), (12, 7, 2);
CREATE TABLE FEATURE_MS2 (FEATURE_ID INT, VAR_SONAR REAL, VAR_B REAL, VAR_XCORR_SHAPE REAL);
INSERT INTO FEATURE_MS2 VALUES
    (12, NULL, 3, .25), (11, NULL, 2, .5), (9007199254740993, NULL, 1, 1);
CREATE TABLE FEATURE_MS1 (FEATURE_ID INT, VAR_B REAL);
INSERT INTO FEATURE_MS1 VALUES (11, 20), (12, 30);
"""


def read(tmp_path, text):
    path = tmp_path / "peaks.csv"
    path.write_text(text)
    return read_peak_groups(path)


def osw(tmp_path, script):
    path = tmp_path / "peaks.osw"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)
    return path


def test_a_table_keeps_its_columns_and_groups_its_rows(tmp_path):
    groups = read(tmp_path, TABLE)
    assert list(groups.table) == TABLE.split("\n")[0].split(",")
    assert list(groups.table["id"][:2]) == ["18446744073709551615", "002"]
    assert [column.name for column in groups.scores.columns] == ["main_var_a", "var_b"]
    assert groups.scores["var_b"].tolist() == [7, 5, 8, 10, 6, 9]
    assert groups.table["var_b"][groups.rows].tolist() == [7, 5, 8, 10, 6, 9]
    assert groups.labels.precursor.tolist() == [0, 0, 1, 2, 3, 4]
    assert groups.labels.decoy.tolist() == [False] * 4 + [True] * 2


def test_a_peptide_holds_its_charges_runs_and_decoys(tmp_path):
    labels = read(tmp_path, TABLE).labels
    assert labels.pair.tolist() == [0, 0, 2, 3, 0, 1]  # a pair is of one run
    assert labels.peptide.tolist() == [0, 0, 0, 1, 0, 0]


def test_an_id_that_recurs_in_two_runs_is_two_groups_of_one_peptide(tmp_path):
    labels = read(tmp_path, "group_id,run_id,decoy,main_a\nx,1,0,1\nx,2,0,2\ny,1,1,3\n").labels
    assert labels.precursor.tolist() == [0, 1, 2]
    assert labels.peptide.tolist() == [0, 0, 1]


def test_gaps_are_filled_for_the_classifier_but_not_in_the_table(tmp_path, caplog):
    text = "group_id,decoy,main_a,var_b,var_c\na,0,1,,\nb,0,2,inf,\nc,1,3,2,\nd,1,4,6,\n"
    groups = read(tmp_path, text)
    assert groups.scores.values.tolist() == [[1, 4], [2, 6], [3, 2], [4, 6]]
    assert np.isnan(groups.table["var_b"][0])
    assert "left out: var_c" in caplog.text
    assert "in var_b" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,decoy,main_a\na,0,1\n", "transition_group_id"),
        ("group_id,main_a\na,1\n", "no column for decoy"),
        ("group_id,decoy,main_a\n", "no peak groups"),
        ("group_id,decoy,main_a\na,0,1\nb,0,2\n", "no decoys"),
        ("group_id,decoy,main_a\na,1,1\n", "no targets"),
        ("group_id,decoy,main_a\na,0,1\nb,,2\n", "row 2 below the header: decoy is empty"),
        ("group_id,decoy,main_a\na,0,1\n,1,2\n", "row 2 below the header: group_id is empty"),
        ("group_id,decoy,main_a\na,0,1\na,1,2\n", "group 'a' has target rows and decoy rows"),
        ("group_id,decoy,main_a\na,0,1\nb,1,high\n", "line 3, column main_a"),
        ("group_id,decoy,main_a\na,0,\nb,1,\n", "main_a holds no number"),
        ("group_id,decoy,var_a\na,0,1\nb,1,2\n", "found: none"),
        ("group_id,decoy,main_a,main_b\na,0,1,1\nb,1,2,2\n", "found: main_a, main_b"),
    ],
)
def test_a_bad_table_gets_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=f"peaks.csv.*{message}"):
        read(tmp_path, text)


def test_an_osw_file_joins_its_tables(tmp_path):
    groups = read_peak_groups(osw(tmp_path, OSW))
    assert groups.table["feature_id"].tolist() == [9007199254740993, 11, 12]
    assert [c.name for c in groups.scores.columns] == ["var_xcorr_shape", "var_b", "var_ms1_b"]
    assert groups.scores.values.tolist() == [[1, 1, 25], [0.25, 3, 30], [0.5, 2, 20]]
    assert groups.labels.decoy.tolist() == [False, True, False]
    assert groups.labels.peptide.tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("DROP TABLE FEATURE", "no table FEATURE"),
        ("DELETE FROM FEATURE", "no peak groups"),
        ("DELETE FROM PRECURSOR WHERE ID = 2", "feature 12 has no precursor"),
        ("UPDATE FEATURE SET RUN_ID = NULL WHERE ID = 11", "FEATURE has an empty RUN_ID"),
        ("UPDATE FEATURE_MS2 SET VAR_B = 'x'", "VAR_B holds text"),
        ("DELETE FROM FEATURE_MS2", "found: none"),
    ],
)
def test_a_bad_osw_file_gets_a_message(tmp_path, change, message):
    with pytest.raises(InputError, match=f"peaks.osw.*{message}"):
        read_peak_groups(osw(tmp_path, OSW + change))
