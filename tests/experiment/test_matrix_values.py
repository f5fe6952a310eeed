import pytest

from experiment.experiment_builders import library_of, run_of, summarised, table_in


@pytest.mark.parametrize("quantifier", ["maxlfq", "top"])
def test_the_matrices_hold_what_the_chosen_quantifier_gives(tmp_path, caplog, quantifier):
    library = library_of(protein_ids=["P1", "P2"], genes=["A", "B"])
    run = run_of("a", [[10.0], [30.0]], facts={"final_quantities": True})
    summarised(tmp_path, library, [run], f"protein_quantities={quantifier}")
    for name in ("pg", "gg"):
        matrix = table_in(tmp_path, f"report.{name}_matrix.tsv")
        assert matrix["data/a.mzML"].tolist() == pytest.approx([10, 30])
    assert ("unique_genes_matrix.tsv has no rows" in caplog.text) == (quantifier == "top")
