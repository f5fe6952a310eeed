from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from diarena.experiment.peptidoforms import global_form_q_values
from experiment.experiment_builders import library_of, run_of, summarised, table_in

P = "(UniMod:21)"
FORMS = [f"AS{P}DTIK", f"ASDT{P}IK", f"GGKAS{P}DTIK", "GGGGGK"]
PEPS = {"one": [0.002, 0.6, 0.004, np.nan], "two": [0.5, 0.001, 0.3, np.nan]}


@pytest.fixture
def report_of(tmp_path):
    plain = [form.replace(P, "") for form in FORMS]
    library = library_of(modified_sequence=FORMS, sequence=plain, protein_ids="P1")
    (fasta := tmp_path / "p.fasta").write_text(">P1\nMKGGKASDTLKGGGGGK\n")
    runs = []
    for name, pep in PEPS.items():
        columns = {"form_pep": pep, "form_q_value": pep, "site_confidence": 1 - np.array(pep)}
        run = run_of(name, [[10.0], [20.0], [40.0], [80.0]], **columns)
        texts = pa.nulls(len(FORMS), pa.string())
        runs.append(replace(run, peaks=run.peaks.append_column("site_probabilities", texts)))
    return lambda *more: summarised(tmp_path, library, runs, *more, fasta=[fasta])


def test_the_cut_leaves_wrong_forms_out_of_the_report_and_the_matrices(report_of, tmp_path):
    report = report_of("report.cut_peptidoforms=true")
    assert list(report["Modified.Sequence"]) == [FORMS[i] for i in (0, 2, 3, 1, 3)]
    assert list(report["Peptidoform.Q.Value"]) == [0.002, 0.004, 0.001, 0.001, 0.001]
    assert (report["Q.Value"] == 0.001).all()
    assert list(table_in(tmp_path, "report.pr_matrix.tsv").iloc[:, -2:].count()) == [3, 2]
    assert len(report_of()) == 8


def test_sites_are_placed_in_their_protein_and_summed(report_of, tmp_path):
    report = report_of("normalisation=none")
    assert list(report["Protein.Sites"][:4].fillna("")) == ["[P1:S7]", "[P1:T9]", "[P1:S7]", ""]
    quantity = report["Precursor.Normalised"]
    assert table_in(tmp_path, "report.sites.tsv").fillna(0).to_numpy().tolist() == [
        ["P1", 7, "S", "UniMod:21", quantity[0] + quantity[2], 0],
        ["P1", 9, "T", "UniMod:21", 0, quantity[5]],
    ]


def test_a_global_q_value_allows_for_the_chance_in_each_run(report_of, tmp_path):
    report_of()
    found = global_form_q_values(4, [tmp_path / f"{name}.parquet" for name in PEPS])
    assert found == pytest.approx([(0.002 + 0.004) / 2, 0.002, (0.002 + 0.004 + 0.008) / 3, 0])
