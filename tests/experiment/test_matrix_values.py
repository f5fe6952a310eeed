import pandas as pd
import pytest

from diarena.workflows.quantify import quantify
from experiment.experiment_builders import ROOT, library_of, run_of, summarised, table_in


@pytest.mark.parametrize("quantifier", ["maxlfq", "top"])
def test_the_matrices_hold_what_the_chosen_quantifier_gives(tmp_path, caplog, quantifier):
    library = library_of(protein_ids=["P1", "P2"], genes=["A", "B"])
    run = run_of("a", [[10.0], [30.0]], facts={"final_quantities": True})
    summarised(tmp_path, library, [run], f"protein_quantities={quantifier}")
    for name in ("pg", "gg"):
        matrix = table_in(tmp_path, f"report.{name}_matrix.tsv")
        assert matrix["data/a.mzML"].tolist() == pytest.approx([10, 30])
    assert ("unique_genes_matrix.tsv has no rows" in caplog.text) == (quantifier == "top")


def matrix_of(folder, name, recipe, **more):
    """Of one protein whose tallest precursor run b misses, and a second one."""
    columns = {
        "Run": list("aaaabbb"),
        "Precursor.Id": [
            "AAAAAK2",
            "CCCCCK2",
            "DDDDDK2",
            "EEEEEK2",
            "AAAAAK2",
            "CCCCCK2",
            "EEEEEK2",
        ],
        "Protein.Group": list("PPPQPPQ"),
        "Q.Value": 0.001,
        "Precursor.Quantity": [10.0, 20, 100, 5, 10, 20, 5],
    }
    pd.DataFrame(columns | more).to_csv(folder / "in.tsv", sep="\t", index=False)
    overrides = ["qc.html=false", "qc.pdf=false", "report.matrices=true"]
    quantify(folder / "in.tsv", out=folder / "out", recipe=recipe, overrides=overrides)
    return table_in(folder / "out", f"report.{name}_matrix.tsv")


RELEASED = ROOT / "tests" / "stored" / "v1" / "result" / "recipe.yaml"


@pytest.mark.parametrize(("recipe", "ratio"), [(None, 1), ("diann", 5), (RELEASED, 5)])
def test_a_missed_precursor_moves_only_a_matrix_of_the_tallest(tmp_path, recipe, ratio):
    matrix = matrix_of(tmp_path, "pg", recipe)
    assert matrix["a"][0] / matrix["b"][0] == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("column", "name"), [("Global.Q.Value", "pr"), ("Global.PG.Q.Value", "pg")]
)
@pytest.mark.parametrize(("recipe", "groups"), [(None, "P"), ("diann", "PQ"), (RELEASED, "PQ")])
def test_global_q_values_cut_the_matrices_by_default(tmp_path, column, name, recipe, groups):
    q_values = {column: [0.001, 0.001, 0.001, 0.2, 0.001, 0.001, 0.2]}
    assert set(matrix_of(tmp_path, name, recipe, **q_values)["Protein.Group"]) == set(groups)
