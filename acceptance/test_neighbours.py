"""Other programs read what we write. `make acceptance` installs those of neighbours.txt."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import diarena
from diarena_benchmarks.simulation import Design, simulate
from formats.library_builders import assay, loaded
from newcomer import ROOT, user_in

# our spelling: OpenMS's, and the mass shifts by place
PEPTIDES = {
    "PEPTIDEK": ("PEPTIDEK", {}),
    "Q(UniMod:28)APDEK": (".(UniMod:28)QAPDEK", {0: -17.026549}),
    "E(UniMod:27)LPDEK": (".(UniMod:27)ELPDEK", {0: -18.010565}),
    "C(UniMod:26)APDEK": (".(UniMod:26)CAPDEK", {0: 39.994915}),
    "(UniMod:1)AC(UniMod:4)PDEK": (".(UniMod:1)AC(UniMod:4)PDEK", {0: 42.010565, 1: 57.021464}),
    "M(UniMod:35)APDEK(UniMod:259)": ("M(UniMod:35)APDEK(UniMod:259)", {0: 15.994915, 5: 8.014199}),
    "AS(UniMod:21)PDEK.(UniMod:2)": ("AS(UniMod:21)PDEK.(UniMod:2)", {1: 79.966331, 5: -0.984016}),
}
PYOPENMS = """
import pyopenms as oms
assays, name = oms.TargetedExperiment(), b"{0}"
if name.endswith(b"TraML"):
    oms.TraMLFile().load(name, assays)
elif name.endswith(b"pqp"):
    oms.TransitionPQPFile().convertPQPToTargetedExperiment(name, assays, False)
else:
    oms.TransitionTSVFile().convertTSVToTargetedExperiment(name, oms.FileType.TSV, assays)
oms.TransitionTSVFile().convertTargetedExperimentToTSV(b"theirs.tsv", assays)
"""


@pytest.mark.parametrize("program", ["topp", "pyopenms"])
@pytest.mark.parametrize("suffix", ["tsv", "TraML", "pqp"])
def test_openms_loads_our_library(tmp_path, suffix, program):
    rows = []
    for spelling, (_, shifts) in PEPTIDES.items():
        sequence = "".join(part.split("(")[0] for part in spelling.split(")")).strip(".")
        rows += assay(sequence, spelling, shifts=shifts, ProteinName="A_HUMAN", GeneName="A")
    rows[1]["ExcludeFromAssay"] = True
    diarena.write_library(loaded(tmp_path, rows), tmp_path / f"ours.{suffix}")
    user = user_in(tmp_path)
    if program == "topp":
        assert shutil.which("TargetedFileConverter"), "Install OpenMS: apt-get install topp"
        # With -test it does not ask its makers for updates.
        user.run(f"TargetedFileConverter -test -in ours.{suffix} -out theirs.tsv")
    else:
        user.run(PYOPENMS.format(f"ours.{suffix}"), shell=("python", "-c"))
    order = ["PrecursorMz", "ProductMz"]
    theirs, given = (
        user.table("theirs.tsv").sort_values(order),
        pd.DataFrame(rows).sort_values(order),
    )
    numbers = [*order, "PrecursorCharge", "NormalizedRetentionTime"]
    np.testing.assert_allclose(theirs[numbers], given[numbers], rtol=1e-6)
    spellings = [PEPTIDES[spelling][0] for spelling in given["ModifiedPeptideSequence"]]
    assert theirs["ModifiedPeptideSequence"].tolist() == spellings
    assert set(theirs["ProteinId"]) == {"P1"}
    assert (theirs["QuantifyingTransition"] == 0).tolist() == given[
        "ExcludeFromAssay"
    ].notna().tolist()


@pytest.fixture(scope="module")
def analyst(tmp_path_factory):
    """Has followed the manual on a search of two runs, whose library has no protein names."""
    user = user_in(tmp_path_factory.mktemp("downstream"))
    design = Design(
        precursors=1500,
        minutes=3,
        entrapment=0,
        peptides_per_protein=4,
        species={"HUMAN": 4, "YEAST": 1},
        conditions={"A": {}, "B": {"YEAST": 0.25}},
    )
    made = simulate(design, user.folder / "simulated")
    diarena.search(made.runs, library=made.library, out=user.folder / "results", recipe="diann")
    user.follow(ROOT / "docs" / "downstream.md")
    return user


def test_directlfq_finds_the_ratios_of_the_mixture(analyst):
    table = analyst.table("results/report.tsv.diann_precursors.protein_intensities.tsv")
    table = table.set_index("protein")
    table = table[(table["A_1"] > 0) & (table["B_1"] > 0)]
    ratios = np.log2(table["A_1"] / table["B_1"]).groupby(table.index.str[-5:])
    assert ratios.size().min() > 15
    assert ratios.median().to_dict() == pytest.approx({"HUMAN": 0, "YEAST": 2}, abs=0.4)


def test_pmultiqc_counts_and_names_the_proteins(analyst):
    data = json.loads((analyst.folder / "pmultiqc/multiqc_data/multiqc_data.json").read_text())
    plots, report = data["report_plot_data"], analyst.table("results/report.tsv")
    counts = plots["protein_group_count"]["datasets"][0]["cats"][0]["data"]
    assert sorted(counts) == sorted(report.groupby("Run")["Protein.Group"].nunique())
    shown = plots["protein_quant_result"]["datasets"][0]["violin_value_by_sample_by_metric"]
    names = set(shown["ProteinName"].values())
    assert len(names) >= 50
    assert names <= set(report["Protein.Group"])
