"""A study of four samples in three fractions, with known amounts and a load for each run."""

import numpy as np
import pandas as pd
import pytest

from diarena.errors import InputError
from diarena.experiment.design import design_of
from diarena.log import collected_warnings
from diarena.qc.conditions import replicates_of
from diarena.recipe.recipe import Recipe
from diarena.workflows.quantify import quantify
from diarena.workflows.search import search

SAMPLES = ["ctrl1", "ctrl2", "drug1", "drug2"]
PROTEIN = np.arange(360) // 6
CHANGE = np.where(PROTEIN % 5, 1, 4)
AMOUNT = np.random.default_rng(0).lognormal(10, 1, 360)
IDS = ["".join("ADEFGHLMNQ"[int(digit)] for digit in f"{n:06}") + "K2" for n in range(360)]
SDRF = (
    "source name\tassay name\tcomment[modification parameters]\tcomment[modification parameters]\t"
    "comment[technical replicate]\tcomment[fraction identifier]\tcomment[data file]\t"
    "factor value[compound]\tFactor Value[time]\n"
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(1)
    home, parts, design = np.arange(360) % 3, [], []
    # A fraction's mean load is 1. Some precursors straddle two fractions, differently each time.
    loads = [rng.permutation([0.5, 0.8, 1.2, 1.5]) for _ in range(3)]
    for number, sample in enumerate(SAMPLES):
        spilt = np.where(np.arange(360) % 7, 0, rng.uniform(0.1, 0.9, 360))
        for fraction in range(3):
            share = np.select([home == fraction, (home + 1) % 3 == fraction], [1 - spilt, spilt])
            quantity = (
                AMOUNT * (CHANGE if "drug" in sample else 1) * share * loads[fraction][number]
            )
            run = f"f{fraction}_{number}"
            columns = {"Run": run, "Precursor.Id": IDS, "Protein.Ids": [f"P{p}" for p in PROTEIN]}
            columns |= {"Q.Value": 0.001, "Precursor.Quantity": quantity}
            parts.append(pd.DataFrame(columns | {"Precursor.Normalised": 1.0})[quantity > 0])
            design.append((run, sample[:4], sample, fraction + 1))
    pd.concat(parts).to_csv(folder / "in.tsv", sep="\t", index=False)
    table = pd.DataFrame(design, columns=["Run", "Condition", "Sample", "Fraction"])
    table.to_csv(folder / "design.csv", index=False)
    return table, quantify(folder / "in.tsv", out=folder / "out", design=folder / "design.csv")


def table_of(result, name):
    return pd.read_csv(result.folder / name, sep="\t")


def test_fractions_are_levelled_across_samples_and_summed(study):
    matrix = table_of(study[1], "report.pr_matrix.tsv").set_index("Precursor.Id").loc[IDS]
    assert list(matrix.columns[-5:]) == ["Precursor.Charge", *SAMPLES]
    expected = np.c_[AMOUNT, AMOUNT, AMOUNT * CHANGE, AMOUNT * CHANGE]
    np.testing.assert_allclose(matrix[SAMPLES], expected, rtol=1e-3)
    assert not study[1].provenance["warnings"]


def test_proteins_are_quantified_on_the_sums(study):
    design, result = study
    matrix = table_of(result, "report.pg_matrix.tsv").set_index("Protein.Group")
    matrix = matrix.loc[[f"P{p}" for p in range(60)]]
    np.testing.assert_allclose(matrix["drug2"] / matrix["ctrl1"], CHANGE[::6], rtol=1e-3)
    top = result.report.merge(design).groupby(["Sample", "Protein.Group"])["PG.Normalised"]
    for value in (top.min(), top.max()):
        assert value["ctrl1", "P1"] == pytest.approx(AMOUNT[6:12].max(), rel=1e-3)


def test_the_design_reaches_msstats_and_qc(study):
    design, result = study
    expected = design.rename(columns={"Sample": "BioReplicate"})
    expected = expected.sort_values("Run", ignore_index=True)
    pd.testing.assert_frame_equal(table_of(result, "msstats_annotation.tsv"), expected)
    assert "drug, fraction 3" in (result.folder / "qc.html").read_text("utf-8")
    assert result.recipe.report.design.name == "design.csv"


def recipe_with(folder, text, *overrides):
    (folder / "design.tsv").write_text(text, "utf-8")
    return Recipe.load("diann", [f"report.design={folder / 'design.tsv'}", *overrides])


def test_an_sdrf_sums_each_technical_replicate_apart(tmp_path):
    rows = [("a", 1, 1), ("b", 1, 2), ("c", 2, 1), ("d", 2, 2)]
    lines = [f"S 1\trun {r}\tNT=x\tNT=y\t{t}\t{f}\t{r}.raw\tnone\t2 h\n" for r, t, f in rows]
    design = design_of(list("abcd"), recipe_with(tmp_path, SDRF + "".join(lines)))
    assert design.sums == ["S 1_1", "S 1_1", "S 1_2", "S 1_2"]
    assert design.samples == ["S 1"] * 4
    assert design.conditions == ["none_2 h"] * 4


@pytest.mark.parametrize(
    ("text", "sums", "warning"),
    [
        ("Run,Sample\na,x\nb,x\nc,y\nd,y", None, ""),
        ("Run,Sample,Fraction\na,x,1\nb,x,01\nc,y,1.0\nd,y,NA", None, ""),
        ("Run,Condition,Fraction\na,x,1\nb,x,2\nc,y,1\nd,y,2", "xxyy", ""),
        ("Run,Sample,Fraction\na,\xe9,1\nb,e\u0301,2\nc,y,1e0\nd,y,2", "\xe9\xe9yy", ""),
        ("Run,Fraction\na,1\nb,2\nc,1\nd,2", None, "not summed"),
        (
            "Run,Sample,Fraction\na,x,1\nb,x,2\nc,y,1\nd,,\nfailed,y,2",
            "xxyd",
            "'y' lacks fraction 2",
        ),
    ],
)
def test_only_the_fractions_of_a_known_sample_are_summed(tmp_path, text, sums, warning):
    with collected_warnings() as warnings:
        design = design_of(list("abcd"), recipe_with(tmp_path, text))
    assert design.sums == (sums and list(sums))
    assert [warning in given for given in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Run,Sample\na,x\nb,x", "run 'c' is not listed"),
        ("Run,Notes\na,x\nb,x\nc,x", "no column Condition, Sample or Fraction"),
        ("Run,Sample\na,x\nb,x\nc,x\na.raw,y", "run 'a' has two samples"),
        ("Run,Sample,Fraction\na,x,1\nb,x,2\nc,x,2", "'b' and 'c' are both fraction 2"),
        ("Run,Sample,Fraction\na,x,1\nb,x,2\nc,x,", "'c' of sample 'x' has no fraction"),
        ("Run,Group,Sample,Fraction\na,A,x,1\nb,A,x,2\nc,B,x,3", "'x' has two conditions"),
    ],
)
def test_a_faulty_design_stops_a_search_before_any_run_is_read(tmp_path, text, message):
    for name in ("a.mzML", "b.mzML", "c.mzML", "library.tsv", "design.csv"):
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        search(
            sorted(tmp_path.glob("*.mzML")),
            library=tmp_path / "library.tsv",
            design=tmp_path / "design.csv",
            out=tmp_path / "out",
        )


def test_qc_conditions_takes_conditions_alone_and_wins(tmp_path):
    (other := tmp_path / "other.csv").write_text("Run,Condition,Fraction\na,p,1\nb,q,2\n")
    recipe = recipe_with(tmp_path, "Sample,Condition\na,x\nb,x\n")
    assert replicates_of(["a", "b"], recipe) == ["x", "x"]
    assert replicates_of(["a", "b"], Recipe.load(recipe, {"qc.conditions": other})) == ["p", "q"]
