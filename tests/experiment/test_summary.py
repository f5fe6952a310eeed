from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from diarena.errors import InputError
from diarena.experiment import scratch
from diarena.experiment.quantities.precursors import chosen_fragments
from diarena.experiment.report.matrices import MATRICES
from diarena.formats.output_columns import REPORT, STATS
from diarena.log import collected_warnings
from diarena.recipe.recipe import Recipe
from experiment.experiment_builders import (
    Generated,
    library_of,
    run_of,
    stored,
    summarised,
    table_in,
)

FOUR = [1.0, 2.0, 4.0, 8.0]


@pytest.fixture(scope="module")
def generated():
    return Generated(3000)


@pytest.fixture(scope="module")
def runs(generated):
    return [generated.run(number) for number in range(3)]


@pytest.fixture(scope="module")
def plain(tmp_path_factory, generated, runs):
    folder = tmp_path_factory.mktemp("plain")
    return folder, summarised(folder, generated.library, runs)


def test_text_and_parquet_reports_agree(plain):
    folder, report = plain
    text = table_in(folder, "report.tsv")
    assert list(text) == list(report) == list(REPORT)
    numeric = report.select_dtypes("number").columns
    np.testing.assert_allclose(text[numeric], report[numeric], rtol=1e-6)
    assert text["Precursor.Id"].equals(report["Precursor.Id"])


def test_the_report_holds_the_targets_that_pass(plain, runs):
    folder, report = plain
    identified = [run.identified() for run in runs]
    assert report.groupby("Run").size().tolist() == identified
    stats = table_in(folder, "stats.tsv")
    assert stats["Precursors.Identified"].tolist() == identified
    totals = report.groupby("Run")["Precursor.Quantity"].sum()
    np.testing.assert_allclose(stats["Total.Quantity"], totals, rtol=1e-5)
    unique = report.query("`Protein.Q.Value` <= 0.01 and Proteotypic == 1")
    np.testing.assert_allclose(
        stats["Proteins.Identified"], unique.groupby("Run")["Genes"].nunique(), rtol=0.03
    )


@pytest.mark.parametrize(
    ("name", "key", "value", "q_value"),
    [
        ("pr_matrix", "Precursor.Id", "Precursor.Normalised", "PG.Q.Value"),
        ("pg_matrix", "Protein.Group", "PG.Normalised", "PG.Q.Value"),
        ("gg_matrix", "Genes", "Genes.MaxLFQ", "GG.Q.Value"),
        ("unique_genes_matrix", "Genes", "Genes.MaxLFQ.Unique", "GG.Q.Value"),
    ],
)
def test_a_matrix_is_a_pivot_of_the_report(plain, name, key, value, q_value):
    folder, report = plain
    expected = report[report[q_value] <= 0.01].pivot_table(value, key, "File.Name", "first")
    matrix = table_in(folder, f"report.{name}.tsv").set_index(key).sort_index()
    assert len(matrix) > 100
    assert matrix.index.equals(expected.index)
    np.testing.assert_allclose(matrix[expected.columns], expected, rtol=1e-6)


def test_the_genes_table_has_each_gene_group_of_each_run(plain):
    folder, report = plain
    keys = ["File.Name", "Genes"]
    genes = table_in(folder, "report.genes.tsv").set_index(keys)["Genes.MaxLFQ"]
    np.testing.assert_allclose(genes, report.groupby(keys)["Genes.MaxLFQ"].first(), rtol=1e-6)


@pytest.mark.parametrize("stage", ["quantification=diann", "quantification=hybrid"])
def test_no_value_depends_on_what_is_reported(tmp_path, generated, runs, stage):
    plain = summarised(tmp_path, generated.library, runs, stage)
    wide = summarised(
        tmp_path, generated.library, runs, stage, "report.qvalue=1", "report.decoys=true"
    )
    assert wide["Decoy"].sum() == 3 * generated.targets
    narrow = wide[(wide["Q.Value"] <= 0.01) & (wide["Decoy"] == 0)].reset_index(drop=True)
    pd.testing.assert_frame_equal(narrow, plain)


def test_no_value_depends_on_chunks_or_on_spilling(tmp_path, monkeypatch, plain, generated, runs):
    monkeypatch.setattr(scratch, "CHUNK_ROWS", 97)
    monkeypatch.setattr(scratch, "_BYTES_IN_MEMORY", 1000)
    summarised(tmp_path, generated.library, runs)
    assert {file.name for file in tmp_path.iterdir()} == {file.name for file in plain[0].iterdir()}
    for file in plain[0].glob("*.tsv"):
        assert (tmp_path / file.name).read_bytes() == file.read_bytes()


def test_no_value_depends_on_the_order_of_runs(tmp_path, plain, generated, runs):
    report = summarised(tmp_path, generated.library, runs[::-1])
    report = report.sort_values("Run", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(report, plain[1])


def test_a_target_shows_the_scores_of_its_decoy(plain, generated, runs):
    row = pd.Index(generated.library.ids).get_indexer(
        plain[1].query("Run == 'run0000'")["Precursor.Id"]
    )
    expected = runs[0].peaks["score"].to_numpy()[row + generated.targets]
    np.testing.assert_array_equal(plain[1]["Decoy.CScore"][: len(row)], expected)


@pytest.mark.parametrize("peaks", [0, 50])
@pytest.mark.parametrize("count", [1, 2])
def test_blanks_give_every_file_with_its_headers(tmp_path, generated, peaks, count):
    blanks = [generated.run(number, blank=True) for number in range(count)]
    blanks = [replace(run, peaks=run.peaks.slice(0, peaks)) for run in blanks]
    report = summarised(tmp_path, generated.library, blanks, "report.skyline=true")
    assert report.empty
    assert list(report) == list(table_in(tmp_path, "report.tsv")) == list(REPORT)
    assert list(table_in(tmp_path, "stats.tsv")) == list(STATS)
    for name in [*MATRICES, "genes", "proteins", "skyline"]:
        assert table_in(tmp_path, f"report.{name}.tsv").empty


def test_without_q_values_all_is_reported_and_no_error_rate_is_invented(tmp_path):
    runs = [run_of(name, [FOUR, FOUR], q_value=np.nan) for name in "ab"]
    report = summarised(tmp_path, library_of(protein_ids=["P", "P"]), runs)
    assert len(report) == 4
    assert report.filter(like="Q.Value").isna().all().all()
    np.testing.assert_allclose(report["PG.MaxLFQ"], 7)
    assert len(table_in(tmp_path, "report.pg_matrix.tsv")) == 1


def test_the_same_fragments_are_summed_in_all_runs(tmp_path):
    library = library_of(protein_ids=["P"])
    runs = [
        run_of("a", [FOUR], [[0.9, 0.2, 0.9, 0.8]]),
        run_of("b", [FOUR], [[0.9, 0.9, 0.9, 0.8]]),
        run_of("c", [[1.0, np.nan, 4.0]], [[0.1, np.nan, 0.1]], q_value=0.05),
    ]
    report = summarised(tmp_path, library, runs, "report.qvalue=0.1")
    assert report["Precursor.Quantity"].tolist() == [13, 13, 5]
    assert report["Fragment.Quant.Raw"].tolist() == ["1;2;4;8;", "1;2;4;8;", "1;0;4;"]
    assert report["Fragment.Info"][2] == "y3^1/300;y4^1/400;y5^1/500;"
    used = chosen_fragments(library, stored(tmp_path, runs), Recipe.load("diann"))
    assert used.tolist() == [True, False, True, True]


def test_fragments_that_the_library_excludes_can_be_left_out(tmp_path):
    library = library_of({"excluded": [True, False, False, False]}, protein_ids=["P"])
    option = "quantification.restrict_fragments=true"
    assert (
        summarised(tmp_path, library, [run_of("a", [FOUR])], option)["Precursor.Quantity"][0] == 14
    )


def test_final_quantities_stay(tmp_path):
    run = run_of("a", [FOUR], quantity=99.0, facts={"final_quantities": True})
    assert summarised(tmp_path, library_of(protein_ids=["P"]), [run])["Precursor.Quantity"][0] == 99


def test_prefixed_columns_reach_the_report(tmp_path):
    runs = [run_of("a", [FOUR]), run_of("b", [FOUR], **{"report.Engines": "one;two"})]
    report = summarised(tmp_path, library_of(protein_ids=["P"]), runs)
    assert report["Engines"].fillna("none").tolist() == ["none", "one;two"]


def test_lib_q_value_is_the_librarys_or_else_the_global_one(tmp_path, generated, runs):
    own = np.where(np.arange(len(generated.library)) % 2, np.float32(0.25), np.nan)
    library = replace(
        generated.library, precursors=generated.library.precursors.assign(q_value=own)
    )
    report = summarised(tmp_path, library, runs[:1])
    given = report["Precursor.Id"].isin(library.ids[1::2])
    assert (report["Lib.Q.Value"] == report["Global.Q.Value"].mask(given, 0.25)).all()


def test_compact_renamed_and_filtered(tmp_path, plain, generated, runs):
    options = ["report.compact=true", "report.headers={Q.Value: q}", "report.protein_qvalue=0.01"]
    report = summarised(tmp_path, generated.library, runs, *options, "report.matrices=false")
    assert len(report) == (plain[1]["PG.Q.Value"] <= 0.01).sum() < len(plain[1])
    text = table_in(tmp_path, "report.tsv")
    assert {"q", "PG.MaxLFQ"} <= set(text)
    assert not {"Q.Value", "Fragment.Info"} & set(text)
    assert not list(tmp_path.glob("*matrix*"))


@pytest.mark.parametrize(("headers", "cause"), [("{QValue: q}", "Q.Value"), ("{RT: Run}", "taken")])
def test_bad_headers_are_refused(headers, cause):
    with pytest.raises(InputError, match=cause):
        Recipe.load(None, [f"report.headers={headers}"])


def test_skyline_boundaries(tmp_path):
    library = library_of(sequence=["ACK"], modified_sequence=["(UniMod:1)AC(UniMod:4)K"])
    summarised(tmp_path, library, [run_of("a", [FOUR])], "report.skyline=true")
    rows = table_in(tmp_path, "report.skyline.tsv").to_numpy().tolist()
    assert rows == [["a.mzML", "A[+42.0106]C[+57.0215]K", 9.9, 10.1, 2]]


@pytest.mark.parametrize(("upper", "warned"), [(425.001, False), (450.0, True)])
def test_different_window_schemes_are_warned_of(tmp_path, upper, warned):
    runs = [
        run_of(name, [FOUR], facts={"windows": [[400.0, high]]})
        for name, high in (("a", 425.0), ("b", upper))
    ]
    with collected_warnings() as warnings:
        summarised(tmp_path, library_of(protein_ids=["P"]), runs)
    assert any("isolation windows" in warning for warning in warnings) == warned


def test_label_ratio_uses_clean_unshared_fragments_of_coeluting_variants(tmp_path):
    mz = np.tile([300.0, 400, 500, 600, 300, 408, 508, 608], 2)
    series = np.tile([ord("b"), *b"yyy"], 4)
    library = library_of({"mz": mz, "series": series}, elution_group=["A", "A", "B", "B"])
    light, heavy = [500.0, 10, 20, 77], [500.0, 40, 80, 0]
    forms = {"form_q_value": [0.001, 0.5], "form_pep": [0.001, 0.9], "site_confidence": np.nan}
    forms["site_probabilities"] = ""
    runs = [
        run_of("a", [light, heavy] * 2, rt=[10, 10, 10, 12.0]),
        run_of("partner_not_found", [light, heavy], q_value=[0.001, 0.5]),
        run_of("wrong_form", [light, heavy], **forms),
    ]
    ratio = summarised(tmp_path, library, runs)["Label.Ratio"]
    np.testing.assert_allclose(ratio, [0.25, 4, *[np.nan] * 5])
