import sqlite3
from contextlib import closing

import pytest

from experiment.experiment_builders import library_of, run_of, summarised, table_in

FOUR = [4.0, 3.0, 2.0, 1.0]


def test_a_protein_without_a_name_goes_by_its_accession(tmp_path):
    proteins = ["P1", "P2"]
    library = library_of(protein_ids=proteins, protein_group=proteins, protein_names=["A_RAT", ""])
    report = summarised(tmp_path, library, [run_of("a", [FOUR] * 2)])
    assert report["Protein.Names"].tolist() == ["A_RAT", "P2"]


def test_peptides_and_precursors_are_counted_by_run_and_overall(tmp_path):
    proteins = ["P1"] * 4 + ["P2"]
    library = library_of(
        sequence=["AMK", "AMK", "AMK", "CCK", "DDK"],
        modified_sequence=["AMK", "AMK", "AM(UniMod:35)K", "CCK", "DDK"],
        charge=[2, 3, 2, 2, 2],
        protein_ids=proteins,
        protein_group=proteins,
    )
    runs = [
        run_of("a", [FOUR] * 5, q_value=[0.001, 0.001, 0.001, 0.5, 0.001]),
        run_of("b", [FOUR] * 5, q_value=[0.5, 0.5, 0.5, 0.001, 0.03]),
    ]
    summarised(tmp_path, library, runs, "report.qvalue=0.05")
    table = table_in(tmp_path, "report.proteins.tsv")
    names = ["Run", "Protein.Group", "N.Sequences", "N.Proteotypic.Sequences", "N.Precursors"]
    assert table[[*names, "Global.N.Sequences", "Global.N.Precursors"]].to_numpy().tolist() == [
        ["a", "P1", 1, 1, 3, 2, 4],
        ["a", "P2", 1, 1, 1, 1, 1],
        ["b", "P1", 1, 1, 1, 2, 4],
        ["b", "P2", 0, 0, 0, 1, 1],
    ]


def test_the_blib_has_the_boundaries_of_each_run(tmp_path):
    library = library_of(sequence=["AAK", "CCK", "DDK"])
    runs = [
        run_of("a", [FOUR] * 3, q_value=[0.5, 0.005, 0.001]),
        run_of("b", [FOUR] * 3, q_value=[0.5, 0.002, 0.5], rt=20.0, rt_start=19.5, rt_stop=21.0),
    ]
    summarised(tmp_path, library, runs, "report.skyline=true")
    with closing(sqlite3.connect(tmp_path / "report.skyline.blib")) as connection:
        peaks = connection.execute("""
            SELECT peptideSeq, fileName, round(t.startTime, 3), round(t.endTime, 3), bestSpectrum
            FROM RetentionTimes t JOIN RefSpectra s ON s.id = RefSpectraID
            JOIN SpectrumSourceFiles f ON f.id = SpectrumSourceID ORDER BY 1, 2""").fetchall()
        best = connection.execute("SELECT copies, retentionTime, score FROM RefSpectra").fetchall()
        assert connection.execute("SELECT numSpecs FROM LibInfo").fetchall() == [(2,)]
    assert peaks == [
        ("CCK", "a.mzML", 9.9, 10.1, 0),
        ("CCK", "b.mzML", 19.5, 21.0, 1),
        ("DDK", "a.mzML", 9.9, 10.1, 1),
    ]
    assert best == [(2, 20.0, pytest.approx(0.002)), (1, 10.0, pytest.approx(0.001))]
