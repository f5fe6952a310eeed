import gzip
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from diarena import registry
from diarena.errors import InputError, PluginError
from diarena.formats.reports.columns import ALWAYS
from diarena.formats.reports.reader import ReportReader
from diarena.formats.reports.reading import read_report, read_scored_report
from diarena.hookspecs import hookimpl

# One identification, as each program writes it.
SAME_PEAK = {
    "diann": {
        "File.Name": r"D:\raw data\run.1.mzML.dia",
        "Precursor.Id": "(UniMod:1)AC(UniMod:4)M(UniMod:35)K2",
        "Protein.Ids": "P1;P2",
        "Q.Value": 0.004,
        "RT": 2.5,
        "Precursor.Quantity": 30,
    },
    "openswath": {
        "filename": "/scratch/run.1.mzXML.gz",
        "FullPeptideName": ".(UniMod:1)AC(UniMod:4)M(UniMod:35)K",
        "Charge": 2,
        "ProteinName": "2/P1/P2",
        "m_score": 0.004,
        "RT": 150,
        "Intensity": 30,
    },
    "alphadia": {
        "raw.name": "run.1",
        "precursor.sequence": "ACMK",
        "precursor.mods": "Oxidation@M;Acetyl@Protein_N-term;Carbamidomethyl@C",
        "precursor.mod_sites": "3;0;2",
        "precursor.charge": 2,
        "pg.proteins": "P1;P2",
        "precursor.qval": 0.004,
        "precursor.rt.observed": 150,
        "precursor.intensity": 30,
    },
    "spectronaut": {
        "R.FileName": "run.1.htrms",
        "EG.PrecursorId": "_[Acetyl (Protein N-term)]AC[Carbamidomethyl (C)]M[Oxidation (M)]K_.2",
        "PG.ProteinGroups": "P1;P2",
        "EG.Qvalue": 0.004,
        "EG.ApexRT": 2.5,
        "FG.Quantity": 30,
    },
    "skyline": {
        "File Name": "run.1.raw",
        "Modified Sequence": "A[+42]C[+57]M[+16]K",
        "Precursor Charge": 2,
        "Protein Name": "P1;P2",
        "Detection Q Value": 0.004,
        "Best Retention Time": 2.5,
        "Total Area Fragment": 30,
    },
}


def written(tmp_path, rows, **options):
    pd.DataFrame(rows).to_csv(tmp_path / "report", index=False, **{"sep": "\t", **options})
    return tmp_path / "report"


def plain(**changes):
    return {"Run": "a", "Precursor": "PEPTIDEK2", "Protein": "P1", "q-value": 0.001, **changes}


@pytest.mark.parametrize("program", SAME_PEAK)
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}])
def test_every_program_gives_the_same_row(tmp_path, program, options):
    report = read_report(written(tmp_path, [SAME_PEAK[program]], **options))
    assert report.attrs["program"] == program
    assert report[[*ALWAYS, "RT", "Precursor.Quantity"]].to_numpy().tolist() == [
        [
            *("run.1", "(UniMod:1)AC(UniMod:4)M(UniMod:35)K2"),
            *("(UniMod:1)AC(UniMod:4)M(UniMod:35)K", "ACMK", 2, "P1;P2", "P1;P2"),
            *(0.004, 0, 2.5, 30),
        ]
    ]


def test_alphadia_2_gives_its_protein_q_value(tmp_path):
    row = SAME_PEAK["alphadia"] | {"pg.qval": 0.02}
    assert read_report(written(tmp_path, [row]))["Global.PG.Q.Value"].tolist() == [0.02]


def test_parquet_and_gzip_equal_text(tmp_path):
    rows = [plain(Decoy=0), plain(Run="b", Decoy=1)]
    text = written(tmp_path, rows)
    pd.DataFrame(rows).to_parquet(tmp_path / "p")
    (tmp_path / "z").write_bytes(gzip.compress(text.read_bytes()))
    assert read_report(text)["Decoy"].tolist() == [0, 1]
    for name in "pz":
        pd.testing.assert_frame_equal(read_report(tmp_path / name), read_report(text))


def test_fragments_are_summed_without_the_excluded(tmp_path):
    row = {"R.Condition": "A", "EG.ModifiedSequence": "_PEPK_", "FG.Charge": 2, "PG.Genes": "G"}
    rows = [
        row | {"F.PeakArea": area, "F.ExcludedFromQuantification": area == 4} for area in (1, 2, 4)
    ]
    report = read_report(written(tmp_path, rows))
    assert report["Precursor.Quantity"].tolist() == [3]
    assert report["Q.Value"].isna().all()


def test_skyline_repeats_under_two_proteins_count_once(tmp_path):
    row = {"Replicate": "r", "Peptide Modified Sequence": "PEPK", "Precursor Charge": 2}
    ions = {"y3": 1, "y2": 2, "precursor [M+1]": 50}
    rows = [
        row | {"Protein": protein, "Fragment Ion": ion, "Area": area}
        for protein in ("P2", "P1")
        for ion, area in ions.items()
    ]
    report = read_report(written(tmp_path, rows))
    assert report[["Protein.Ids", "Precursor.Quantity"]].to_numpy().tolist() == [["P1;P2", 3]]


def test_a_label_is_never_added_to_the_light_quantity(tmp_path):
    row = {"Replicate": "r", "Peptide Modified Sequence": "PEPK", "Precursor Charge": 2}
    rows = [
        row | {"Protein": "P", "Isotope Label Type": label, "Area": area}
        for label, area in (("light", 1), ("heavy", 20))
    ]
    assert read_report(written(tmp_path, rows))["Precursor.Quantity"].tolist() == [1]


def test_the_best_of_repeated_rows_is_kept(tmp_path, caplog):
    rows = [plain(RT=1, **{"q-value": 0.5}), plain(RT=2)]
    assert read_report(written(tmp_path, rows))["RT"].tolist() == [2]
    assert "1 rows repeat" in caplog.text


def test_files_of_one_name_stay_two_runs(tmp_path, caplog):
    rows = [SAME_PEAK["diann"] | {"File.Name": rf"C:\{day}\a.raw"} for day in ("mon", "tue")]
    assert read_report(written(tmp_path, rows))["Run"].tolist() == ["mon_a", "tue_a"]
    assert "several files" in caplog.text


def test_marked_proteins_are_decoys_unless_shared_with_a_target(tmp_path):
    rows = [plain(Protein="DECOY_P1"), plain(Run="b", Protein="DECOY_P1;P2")]
    assert read_report(written(tmp_path, rows))["Decoy"].tolist() == [1, 0]


def test_an_unknown_modification_keeps_its_name(tmp_path, caplog):
    report = read_report(written(tmp_path, [plain(Precursor="C[+57]K(MyTag)2")]))
    assert report["Precursor.Id"].tolist() == ["C(UniMod:4)K(MyTag)2"]
    assert "MyTag" in caplog.text


def test_a_report_without_rows_is_empty(tmp_path):
    (tmp_path / "r").write_text("Run\tPrecursor.Id\tProtein.Ids\tQ.Value\n")
    report = read_report(tmp_path / "r")
    assert report.empty and tuple(report.columns) == ALWAYS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (plain(**{"q-value": 5}), "q-value of 5"),
        (plain(**{"q-value": "low"}), "line 2"),
        (plain(Precursor="PEPTIDEK"), "charge"),
        (plain(Precursor="PEP!K2"), "not a modified sequence"),
        (plain(Run=""), "names no run"),
        ({"Run": "a", "Precursor.Id": "PEPK2", "Q.Value": 0}, "proteins"),
        ({"a": 1, "b": 2}, "headers found"),
        (SAME_PEAK["alphadia"] | {"precursor.mod_sites": "9;0;2"}, "do not fit"),
        (
            {k: v for k, v in SAME_PEAK["openswath"].items() if k != "m_score"} | {"leftWidth": 1},
            "PyProphet",
        ),
    ],
)
def test_bad_input_names_the_file_and_the_cause(tmp_path, row, cause):
    path = written(tmp_path, [row])
    with pytest.raises(InputError, match=cause) as error:
        read_report(path)
    assert str(error.value).startswith(str(path))


def with_reader(read, recognises=lambda head: head == b"mine"):
    class Mine(ReportReader):
        def recognises(self, path, head):
            return recognises(head)

        def read(self, path):
            return read()

    class Plugin:
        @hookimpl
        def diarena_report_readers(self):
            return {"mine": Mine}

    return registry.registered(Plugin())


def one_row():
    names = ("Run", "Precursor.Id", "Protein.Ids", "Q.Value")
    return pd.DataFrame([("a.raw", "C[+57]K/2", "P", 0)], columns=names)


def test_a_plugin_adds_a_format(tmp_path):
    (tmp_path / "r").write_text("mine")
    with with_reader(one_row):
        assert read_report(tmp_path / "r")["Precursor.Id"].tolist() == ["C(UniMod:4)K2"]


def test_a_plugins_reader_goes_before_ours(tmp_path):
    with with_reader(one_row, lambda head: True):
        assert read_report(written(tmp_path, [SAME_PEAK["diann"]])).attrs["program"] == "mine"


def test_a_reader_that_fails_to_sniff_is_passed_over(tmp_path, caplog):
    with with_reader(one_row, lambda head: 1 / 0):
        assert read_report(written(tmp_path, [SAME_PEAK["diann"]])).attrs["program"] == "diann"
    assert "reader 'mine' is passed over" in caplog.text


@pytest.mark.parametrize(
    ("read", "kind", "cause"),
    [
        (lambda: 1 / 0, PluginError, "ZeroDivisionError"),
        (lambda: [], PluginError, "return a DataFrame, not list"),
        (lambda: one_row().drop(columns="Protein.Ids"), InputError, "names the proteins"),
    ],
)
def test_a_faulty_reader_is_named(tmp_path, read, kind, cause):
    (tmp_path / "r").write_text("mine")
    with with_reader(read), pytest.raises(kind, match=f"report reader 'mine'.*{cause}"):
        read_report(tmp_path / "r")


@pytest.mark.parametrize(
    ("name", "separator", "key", "q_value"),
    [
        ("diann/diann_1.8.1_report_head.tsv", "\t", ["Run", "Precursor.Id"], "Q.Value"),
        ("diann/diann_1.9.0_report_head.tsv", "\t", ["Run", "Precursor.Id"], "Q.Value"),
        ("diann/proteobench_DIANN_1.9_sample_report.tsv", "\t", ["Run", "Precursor.Id"], "Q.Value"),
        ("diann/rpackage_diann_report.tsv", "\t", ["File.Name", "Precursor.Id"], "Q.Value"),
        ("iq/spikeins.tsv.gz", "\t", ["R.Condition", "EG.ModifiedSequence", "FG.Charge"], None),
        (
            "lfqbench/Skyline_HYE124_TTOF5600_64var_it2.tsv.gz",
            "\t",
            ["FileName", "ModifiedSequence", "PrecursorCharge"],
            "annotation_QValue",
        ),
        ("openswath/OpenSWATH_data.txt.gz", " ", ["run_id", "transition_group_id"], "m_score"),
        ("openswath/openswath_input.csv", ",", ["run_id", "transition_group_id"], "m_score"),
        (
            "openswath/feature_alignment_7_openswath_input.csv",
            "\t",
            ["run_id", "Charge"],
            "m_score",
        ),
        ("other/alphadia_1.8.1_report_head.tsv", "\t", ["run", "precursor_idx"], "qval"),
    ],
)
def test_real_reports_equal_a_plain_reading(shared_data, name, separator, key, q_value):
    path = shared_data / "reports" / name
    report, raw = read_report(path), pd.read_csv(path, sep=separator)
    assert len(report) == raw.groupby(key).ngroups
    assert report["Run"].nunique() == raw[key[0]].nunique()
    if q_value:
        best = raw.groupby(key)[q_value].min().clip(upper=1)
        np.testing.assert_allclose(np.sort(report["Q.Value"]), np.sort(best))
    else:
        assert report["Precursor.Quantity"].sum() == pytest.approx(raw["F.PeakArea"].sum())


def test_real_matrices_and_statistics_are_refused(shared_data):
    for path in (shared_data / "reports/diann/qpx_full").iterdir():
        with pytest.raises(InputError, match="matrix, with a column per run"):
            read_report(path)
    with pytest.raises(InputError, match="statistics per run"):
        read_report(shared_data / "reports/diann/report.stats.tsv")


def test_an_osw_file_gives_its_top_peak_groups_in_minutes(shared_data, tmp_path):
    copy = tmp_path / "copy.osw"
    copy.write_bytes((shared_data / "features/massdash_test.osw").read_bytes())
    report = read_report(copy)
    database = sqlite3.connect(copy)
    query = (
        "SELECT EXP_RT / 60, QVALUE FROM FEATURE JOIN SCORE_MS2 ON ID = FEATURE_ID WHERE RANK = 1"
    )
    expected = sorted(database.execute(query))
    np.testing.assert_allclose(sorted(report[["RT", "Q.Value"]].to_numpy().tolist()), expected)
    for column, context in (("PG.Q.Value", "run-specific"), ("Global.PG.Q.Value", "global")):
        stored = database.execute("SELECT QVALUE FROM SCORE_PROTEIN WHERE CONTEXT = ?", [context])
        assert set(report[column]) == {q for (q,) in stored}
    database.execute("DROP TABLE SCORE_MS2")
    database.close()
    with pytest.raises(InputError, match="pyprophet score"):
        read_report(copy)


def test_an_osw_files_own_scores_are_read_for_a_consensus(shared_data):
    path = shared_data / "features/massdash_test.osw"
    report = read_scored_report(path)
    with closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as database:
        query = """SELECT SCORE, M1.VAR_MASSDEV_SCORE, M2.VAR_XCORR_SHAPE FROM SCORE_MS2
            JOIN FEATURE_MS1 AS M1 USING (FEATURE_ID) JOIN FEATURE_MS2 AS M2 USING (FEATURE_ID)
            WHERE RANK = 1"""
        expected = set(database.execute(query))
    columns = ["CScore", "Score.MS1_MASSDEV_SCORE", "Score.MS2_XCORR_SHAPE"]
    assert len(report) and set(report[columns].itertuples(index=False, name=None)) <= expected
    assert not read_report(path).filter(like="Score.MS").columns.size
