from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from typer import Typer
from typer.testing import CliRunner

from diarena import registry
from diarena.cli.combine import combine as command
from diarena.errors import InputError, PluginError
from diarena.hookspecs import hookimpl
from diarena.stages.combiner import Combiner, Verdict
from diarena.workflows.combine import combine

FIELDS = ["run", "peptide", "rt", "q", "quantity"]
OURS = [
    ("Run 1", "AC(UniMod:4)K", 1, 0.001, 10),
    ("Run 2", "AC(UniMod:4)K", 1, 0.001, 20),
    ("Run 1", "DDK", 2, 0.004, 30),
    ("Run 1", "EEK", 3, 0.001, 40),
    ("Run 1", "FFK", 4, 0.008, 50),
    ("Run 1", "GGK", 5, 0.001, 60),
]
THEIRS = [
    ("run_1", "AC[+57]K", 1.02, 0.002, 1000),
    ("run_1", "DDK", 2, 0.001, 3000),
    ("run_2", "DDK", 2, 0.001, 4000),
    ("run_1", "EEK", 3.9, 0.001, 5000),
    ("run_2", "GGK", 5, 0.001, 6000),
    ("run_2", "HHK", 6, 0.001, 7000),
]


def diann(path, rows=OURS, **more):
    rows = pd.DataFrame(rows, columns=FIELDS)
    table = {"Run": rows.run, "Precursor.Id": rows.peptide + "2", "Protein.Ids": "P1"}
    table |= {"RT": rows.rt, "FWHM": 0.1, "Q.Value": rows.q, "Precursor.Quantity": rows.quantity}
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame(table | more).to_csv(path, sep="\t", index=False)
    return path


def openswath(path, rows=THEIRS):
    rows = pd.DataFrame(rows, columns=FIELDS)
    table = {"filename": "/data/" + rows.run + ".mzML.gz", "FullPeptideName": rows.peptide}
    table |= {"Charge": 2, "ProteinName": "1/sp|P1|A_HUMAN", "RT": rows.rt * 60, "m_score": rows.q}
    pd.DataFrame(table).assign(Intensity=rows.quantity).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    own = {"Global.Q.Value": 0.002, "PG.Q.Value": 0.003}
    return [diann(folder / "a.tsv", **own), openswath(folder / "b&$x$.csv")]


@pytest.fixture(scope="module")
def result(inputs, tmp_path_factory):
    return combine(inputs, out=tmp_path_factory.mktemp("out"), combiner="union")


def by_peak(table):
    return table.set_index(["Run", "Precursor.Id"])


def test_reports_are_united_across_spellings(result):
    assert by_peak(result.report)[["Q.Value", "Consensus.Class"]].T.to_dict("list") == {
        ("Run 1", "AC(UniMod:4)K2"): [0.002, "agreed"],
        ("Run 1", "DDK2"): [0.002, "agreed"],
        ("Run 1", "GGK2"): [0.002, "single"],
        ("Run 2", "AC(UniMod:4)K2"): [0.002, "single"],
        ("Run 2", "DDK2"): [0.002, "single"],
        ("Run 2", "GGK2"): [0.002, "single"],
        ("Run 2", "HHK2"): [0.002, "single"],
    }


def test_plain_reports_get_unequal_cuts_and_are_told_what_that_means(inputs, tmp_path):
    result = combine(inputs, out=tmp_path)
    assert len(result.report) == 8  # all but the conflict
    assert result.provenance["consensus"]["combiner"] == "budget"
    assert "an estimate and no bound" in (tmp_path / "consensus.html").read_text("utf-8")
    assert "--recipe consensus" in " ".join(result.provenance["warnings"])


def test_what_is_dropped_is_listed(result):
    table = by_peak(pd.read_csv(result.folder / "consensus.tsv", sep="\t"))
    conflict = table.loc["Run 1", "EEK2"]
    assert conflict[["Consensus.Class", "Q.Value", "Engine.a.RT"]].tolist() == ["conflict", 1, 3]
    assert table.loc[("Run 1", "FFK2"), "Q.Value"] == 0.016


def test_a_precursors_quantities_come_from_one_engine(result):
    quantities = result.report.groupby("Precursor.Id")["Precursor.Quantity"].agg(list)
    assert quantities["AC(UniMod:4)K2"] == [10, 20]
    assert quantities["DDK2"] == [3000, 4000]
    np.testing.assert_equal(quantities["GGK2"], [60, np.nan])


def test_a_protein_keeps_one_name_and_gets_the_unions_bound(result):
    report = by_peak(result.report)
    assert set(report["Protein.Group"]) == {"P1"}
    assert set(report["PG.Q.Value"]) == {0.006}
    assert report.loc[("Run 2", "DDK2"), "Global.Q.Value"] == 0.004
    assert np.isnan(report.loc[("Run 2", "HHK2"), "Global.Q.Value"])


def test_the_page_is_one_file_with_names_escaped(result):
    page = (result.folder / "consensus.html").read_text("utf-8")
    assert page.count("<svg") == 3 and ">only b&amp;$x$</text>" in page
    assert "b&$" not in page and "src=" not in page
    assert result.provenance["consensus"]["guarantee"] in page


def test_the_command_ignores_the_order_of_inputs(inputs, result, tmp_path):
    app = Typer()
    app.command()(command)
    run = CliRunner().invoke(
        app, [*map(str, inputs[::-1]), "--out", str(tmp_path), "--combiner", "union"]
    )
    assert "combined 7" in run.output
    assert (tmp_path / "report.tsv").read_bytes() == (result.folder / "report.tsv").read_bytes()


def test_a_copy_adds_nothing_and_costs_nothing(tmp_path):
    copies = [diann(tmp_path / name / "report.tsv") for name in "xy"]
    result = combine(copies, out=tmp_path / "out")
    assert sorted(result.report["Q.Value"]) == sorted(row[3] for row in OURS)
    assert result.provenance["consensus"]["engines"] == {"x": 6, "y": 6}


def test_a_run_name_need_not_be_fit_for_a_file(tmp_path):
    name = "what? " + "x" * 300
    reports = [diann(tmp_path / f"{q}.tsv", [(name, "DDK", 1, q, 1)]) for q in (0.001, 0.002)]
    assert combine(reports, out=tmp_path / "out").runs == [name]


def test_little_in_common_is_a_warning_with_the_counts(inputs, tmp_path):
    rows = [("run_1", peptide, 9, 0.001, 1) for peptide in ("DDK", "WWK", "YYK")]
    result = combine([inputs[0], openswath(tmp_path / "b", rows)], out=tmp_path / "out")
    warnings = " ".join(result.provenance["warnings"])
    assert "'a' has 5 precursors and 'b' 3, with 1 in common" in warnings
    assert "1 of the 2 runs of 'a'" in warnings and "0 at the same peak" in warnings


@pytest.mark.parametrize(
    ("row", "options", "cause"),
    [
        (("other", "DDK", 1, 0, 1), {}, r"no run in common: 'a' has 2 \(Run 1, Run 2\)"),
        (("run_1", "WWK", 1, 0, 1), {}, "5 precursors and 'b' 1, with 0 in common"),
        (("run_1", "DDK", 1, np.nan, 1), {}, "no q-values"),
        (("run_1", "DDK", 1, 0, 1), {"combiner": "joint"}, "unfiltered.*--set decoys=diann"),
        (("run_1", "DDK", 1, 0, 1), {"combiner": "unoin"}, "Did you mean 'union'"),
        (("run_1", "DDK", 1, 0, 1), {"entrapment": "_MAIZE"}, "no report holds"),
    ],
)
def test_unusable_inputs_are_refused_and_leave_nothing(inputs, tmp_path, row, options, cause):
    with pytest.raises(InputError, match=cause):
        combine([inputs[0], openswath(tmp_path / "b", [row])], out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_wrong_calls_are_refused(inputs, tmp_path):
    with pytest.raises(InputError, match="at least two"):
        combine(inputs[:1], out=tmp_path)
    with pytest.raises(InputError, match="no such file"):
        combine([inputs[0], tmp_path / "missing"], out=tmp_path / "out")
    with pytest.raises(InputError, match="would be overwritten"):
        combine([inputs[0], diann(tmp_path / "report.tsv")], out=tmp_path)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda good: replace(good, engine=good.engine * 0), "that has a peak"),
        (lambda good: replace(good, engine=good.engine * 1.0), "whole number"),
        (lambda good: replace(good, pep=good.q_value + 2), "PEPs"),
        (lambda good: replace(good, score=good.q_value + np.inf), "must be finite"),
        (lambda good: good.take(slice(1)), "shape"),
        (lambda good: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_plugins_combiner_is_held_to_the_contract(inputs, tmp_path, spoil, cause):
    class Spoilt(Combiner):
        def combine(self, findings, seed):
            q_value = findings.q_value
            return spoil(Verdict.of_q_values(q_value.argmin(axis=1), q_value.min(axis=1)))

    class Plugin:
        @hookimpl
        def diarena_combiner(self):
            return {"mine": Spoilt}

    with registry.registered(Plugin()), pytest.raises(PluginError, match=f"'mine'.*{cause}"):
        combine(inputs, out=tmp_path, combiner="mine")


def test_a_real_report_with_itself_keeps_its_list(shared_data, tmp_path):
    path = shared_data / "reports/diann/proteobench_DIANN_1.9_sample_report.tsv"
    given = by_peak(pd.read_csv(path, sep="\t"))
    report = by_peak(combine([path, path], out=tmp_path).report)
    assert len(report) == len(given)
    for name in ("Q.Value", "Precursor.Quantity", "Global.Q.Value"):
        np.testing.assert_allclose(report[name][given.index], given[name], rtol=1e-6)


def test_a_real_report_with_most_of_itself_keeps_its_list(shared_data, tmp_path):
    path = shared_data / "reports/diann/proteobench_DIANN_1.9_sample_report.tsv"
    given = pd.read_csv(path, sep="\t")
    given.sample(frac=0.8, random_state=0).to_csv(tmp_path / "part.tsv", sep="\t", index=False)
    report = combine([path, tmp_path / "part.tsv"], out=tmp_path / "out").report
    assert len(report) == (given["Q.Value"] <= 0.01).sum()


def test_what_only_another_program_found_has_proteins_and_quantities_like_the_rest(tmp_path):
    def peptides(letters):
        return [f"{a}{b}AK" for a in letters for b in "ADEFG"]

    ours = [("run", name, 1, 0.001, 10 + i) for i, name in enumerate(peptides("ADEFG"))]
    theirs = [(*row[:4], 50 * row[4]) for row in ours[:20]]
    theirs += [("run", "WWK", 1, 0.001, 400), ("run", "YYK", 1, 0.001, 100)]
    proteins = ["sp|P1|A_HUMAN"] * 21 + ["sp|P2|B_HUMAN"]
    paths = [
        diann(tmp_path / "a.tsv", ours, Genes="A", **{"Protein.Names": "A_HUMAN"}),
        diann(tmp_path / "b.tsv", theirs, **{"Protein.Ids": proteins, "PG.Q.Value": 0.002}),
    ]
    report = combine(paths, out=tmp_path / "out").report.set_index("Stripped.Sequence")
    columns = ["Protein.Group", "Protein.Names", "Genes", "PG.Q.Value", "Precursor.Quantity"]
    assert report.loc[["AAAK", "WWK", "YYK"], columns].to_numpy().tolist() == [
        ["P1", "A_HUMAN", "A", pytest.approx(0.004), pytest.approx(10)],
        ["P1", "A_HUMAN", "A", pytest.approx(0.004), pytest.approx(8)],
        ["P2", "B_HUMAN", "", pytest.approx(0.004), pytest.approx(2)],
    ]


@pytest.mark.parametrize(("noise", "least_error"), [(0.1, 0.1 / 2**0.5), (0.4, 0.097)])
def test_agreeing_engines_give_the_steadiest_average(tmp_path, noise, least_error):
    """The oracle is the error of the inverse-variance mean of two independent measurements."""
    rng, names = np.random.default_rng(0), [*map("".join, product("ADEFGNP", repeat=3))]
    truth = rng.normal(8, 1, len(names)) + rng.normal(0, 0.1, (2, len(names)))

    def report(name, sd, q):
        factor = rng.normal(0, 1, len(names))
        measured = np.exp(truth + factor + rng.normal(0, sd, truth.shape))
        rows = [(f"r{r}", names[p] + "K", 1, q, v) for (r, p), v in np.ndenumerate(measured)]
        return diann(tmp_path / name, rows)

    paths = report("a.tsv", 0.1, 0.001), report("b.tsv", noise, 0.002)
    found = combine(paths, out=tmp_path / "out", overrides={"qc.html": False}).report
    logs = np.log(found.pivot(index="Run", columns="Precursor.Id", values="Precursor.Quantity"))
    error = np.diff(logs.to_numpy() - truth, axis=0).std() / 2**0.5
    assert error == pytest.approx(least_error, rel=0.12)
