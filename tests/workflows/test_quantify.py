import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from diarena.cli.quantify import quantify as command
from diarena.errors import InputError
from diarena.workflows.quantify import quantify


@pytest.fixture
def table():
    """Two proteins in two runs; the second run was loaded twice as high."""
    sequences = ["AAAAAK", "CCCCCK", "DDDDDK"] * 2
    return pd.DataFrame(
        {
            "Run": ["one"] * 3 + ["two: µ"] * 3,
            "Modified.Sequence": sequences,
            "Precursor.Id": [sequence + "2" for sequence in sequences],
            "Precursor.Charge": 2,
            "Protein.Ids": ["A", "A;B", "C"] * 2,
            "Protein.Group": ["A", "A;B", "C"] * 2,
            "Q.Value": 0.001,
            "RT": [1.0, 2, 3] * 2,
            "Precursor.Quantity": [10.0, 20, 30, 20, 40, 60],
        }
    )


def quantified(folder, table, *overrides):
    table.to_csv(folder / "in.tsv", sep="\t", index=False)
    return quantify(folder / "in.tsv", out=folder / "out", overrides=overrides).report


def test_a_bare_report_is_grouped_and_normalised_but_gets_no_error_rates(tmp_path, table):
    report = quantified(tmp_path, table)
    assert report["Protein.Group"].tolist() == ["A", "A", "C"] * 2
    np.testing.assert_allclose(report["PG.MaxLFQ"], [30, 30, 45] * 2)
    assert report.filter(like=".Q.Value").isna().all().all()


def test_protein_q_values_are_kept_only_for_the_groups_that_they_are_about(tmp_path, table):
    table["PG.Q.Value"] = [0.001, 0.002, 0.5] * 2
    assert quantified(tmp_path, table)["PG.Q.Value"].equals(table["PG.Q.Value"])
    matrix = pd.read_csv(tmp_path / "out" / "report.pg_matrix.tsv", sep="\t")
    assert matrix["Protein.Group"].tolist() == ["A", "A;B"]
    regrouped = quantified(tmp_path, table, "protein_inference=greedy")
    np.testing.assert_array_equal(regrouped["PG.Q.Value"], [0.001, np.nan, 0.5] * 2)


def test_the_reports_normalisation_is_kept_unless_another_is_chosen(tmp_path, table):
    table["Precursor.Normalised"] = 7.0
    assert set(quantified(tmp_path, table)["Precursor.Normalised"]) == {7}
    again = quantified(tmp_path, table, "normalisation=global")["Precursor.Normalised"]
    np.testing.assert_allclose(again, [15, 30, 45] * 2)


def test_the_few_decoys_of_a_filtered_report_are_not_counted(tmp_path, table):
    table["Decoy"], table["CScore"] = 0, 1.0
    decoy = table[:1].assign(**{"Decoy": 1, "Precursor.Id": "EEEK2", "Modified.Sequence": "EEEK"})
    report = quantified(tmp_path, pd.concat([table, decoy]))
    assert len(report) == 6
    assert report["Global.Q.Value"].isna().all()


def test_a_report_without_quantities_is_refused(tmp_path, table):
    with pytest.raises(InputError, match="no quantities"):
        quantified(tmp_path, table.assign(**{"Precursor.Quantity": np.nan}))
    assert not (tmp_path / "out").exists()


def test_the_input_is_never_replaced(tmp_path, table):
    quantified(tmp_path, table)
    with pytest.raises(InputError, match="another --out"):
        quantify(tmp_path / "out" / "report.tsv", out=tmp_path / "out")


def test_the_command_reads_our_own_report(tmp_path, table):
    first, app = quantified(tmp_path, table), typer.Typer()
    app.command()(command)
    arguments = [str(tmp_path / "out" / "report.tsv"), "--out", str(tmp_path / "again")]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "again" / "report.parquet"), first)


@pytest.mark.parametrize("column", ["Genes.MaxLFQ", "Genes.MaxLFQ.Unique"])
def test_maxlfq_equals_that_of_diann(tmp_path, shared_data, column):
    path = shared_data / "reports" / "diann" / "rpackage_diann_report.tsv"
    ours, theirs = (
        np.log2(report[report[column] > 0].pivot_table(column, "Genes", "File.Name", "first"))
        for report in (quantify(path, out=tmp_path).report, pd.read_csv(path, sep="\t"))
    )
    np.testing.assert_allclose(ours, theirs, atol=0.001)


def test_the_species_of_lfqbench_keep_their_ratios(tmp_path, shared_data):
    path = shared_data / "reports" / "lfqbench" / "Skyline_HYE124_TTOF5600_64var_it2.tsv.gz"
    report = quantify(path, out=tmp_path, overrides=["report.compact=true"]).report
    log2 = np.log2(report.pivot_table("PG.MaxLFQ", "Protein.Group", "Run", "first"))
    ratio = log2.filter(regex="007|009|011").mean(axis=1) - log2.filter(regex="008|010|012").mean(
        axis=1
    )
    for species, plain in {"HUMAN": 0.03, "YEAS8": 0.93, "ECOLI": -1.6}.items():
        assert ratio.filter(like=species).median() == pytest.approx(plain, abs=0.15)
