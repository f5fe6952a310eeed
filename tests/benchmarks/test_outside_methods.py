"""Reports and outside programs, which also test the harness without the cost of a search."""

import base64
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from lxml import etree, html

from benchmarks.harness import peptides, values, write_library, write_report, write_suite
from diarena import api, registry
from diarena.cli.main import main
from diarena_benchmarks import benchmark, entrap, runner
from diarena_benchmarks.metrics.counting import ranks
from diarena_benchmarks.running.calls import naive_union
from diarena_benchmarks.simulation import Design, simulate

HUMAN = dict.fromkeys(peptides(300, 1), "P1_HUMAN")
MAIZE = dict.fromkeys(peptides(150, 2), "P2_MAIZE")
CALLED = HUMAN | dict([*MAIZE.items()][:3])
DATA = {"library": "library.tsv", "entrapment": "_MAIZE"}


@pytest.fixture
def folder(tmp_path, request):
    if "page" not in request.node.name:
        request.getfixturevalue("without_figures")
    write_library(tmp_path / "library.tsv", HUMAN | MAIZE)
    write_report(tmp_path / "theirs.tsv", CALLED)
    return tmp_path


def run(folder, methods=None, data=DATA, **options):
    suite = write_suite(folder, {"data": data}, methods or {"theirs": {"report": "theirs.tsv"}})
    return benchmark(suite, out=folder / "out", **options)


def add_run(folder, **design):
    made = simulate(Design(precursors=5, minutes=0.1, windows=2, noise=5, **design), folder / "run")
    return DATA | {"runs": [str(made.runs[0])]}


def test_results_are_long_and_a_cut_report_has_no_curve_beyond_its_cut(folder):
    result = run(folder)
    table = pd.read_csv(folder / "out/results.tsv", sep="\t")
    assert [*table][:4] == ["dataset", "method", "metric", "value"] and table["metric"].is_unique
    found = table.set_index("metric")
    assert found.loc[["precursors", "entrapments", "r"], "value"].tolist() == ["300", "3", "0.5"]
    assert float(found.loc["fdp_combined", "value"]) == pytest.approx(9 / 303)
    assert found.loc["fdp_lower", "low"] < 3 / 303 < found.loc["fdp_lower", "high"]
    assert "precursors_q5" not in found.index and result.tables["claims"]["claimed"].max() == 0.01
    assert "already cut at 1%" in (folder / "out/report.html").read_text("utf-8")


def test_a_peptide_that_the_sample_may_hold_is_no_entrapment(folder):
    first, second, *_ = MAIZE
    write_library(folder / "library.tsv", HUMAN | MAIZE | {first: "P2_MAIZE;P1_HUMAN"})
    (folder / "c.fasta").write_text(f">keratin\nAA{second.replace('I', 'L')}\n")
    found = values(run(folder, data=DATA | {"contaminants": "c.fasta"}), "theirs")
    assert (found["precursors"], found["entrapments"], found["r"]) == (302, 1, 148 / 302)


def test_r_counts_only_what_the_isolation_windows_hold(folder):
    mz = np.r_[np.full(300, 450.0), np.full(30, 450.0), np.full(120, 800.0)]
    write_library(folder / "library.tsv", HUMAN | MAIZE, mz=mz)
    assert values(run(folder, data=add_run(folder, mz_high=500)), "theirs")["r"] == 0.1


def test_a_foreign_fasta_gives_entrapments_without_the_shared_peptides(folder):
    own, foreign = peptides(40, 3, (9, 12)), peptides(21, 4, (9, 12))
    for name, sequences in (("own", own), ("rice", [*foreign, own[0]]), ("dirt", foreign[:1])):
        text = "".join(f">{name}{number}\n{s}\n" for number, s in enumerate(sequences))
        (folder / f"{name}.fasta").write_text(text)
    write_report(folder / "theirs.tsv", dict.fromkeys([*own, *foreign[:3]], "any"))
    data = {"fasta": "own.fasta", "entrapment": "rice.fasta", "contaminants": "dirt.fasta"}
    data["set"] = {"digest": {"charge": [2, 2], "excise_methionine": False}}
    found = values(run(folder, data=data), "theirs")
    assert (found["precursors"], found["entrapments"], found["r"]) == (41, 2, 20 / 41)


def test_a_library_of_shuffled_partners_gets_the_paired_estimate(folder):
    entrap(write_library(folder / "own.tsv", HUMAN), folder / "library.tsv")
    table = api.read_library(folder / "library.tsv").precursors
    one = table[table["protein_ids"] != "P1_HUMAN"][:1]
    write_report(folder / "theirs.tsv", dict(zip(one["sequence"], one["protein_ids"], strict=True)))
    assert (
        values(run(folder, data=DATA | {"entrapment": "_ENTRAPMENT"}), "theirs")["fdp_paired"] == 2
    )


def test_a_marker_that_matches_nothing_is_refused_before_anything_runs(folder):
    with pytest.raises(api.InputError, match=r"line 5: no entry .* '_RICE'.* such as 'P\d_"):
        run(folder, data=DATA | {"entrapment": "_RICE"})
    assert not (folder / "out").exists()


def test_an_unreadable_report_fails_only_its_method(folder):
    (folder / "junk.tsv").write_text("a\tb\n1\t2\n")
    junk = {"junk": {"report": "junk.tsv"}}
    with pytest.raises(api.InputError, match=r"line 8: .*junk\.tsv"):
        run(folder, junk)
    result = run(folder, junk | {"theirs": {"report": "theirs.tsv"}})
    assert result.failed == [("data", "junk")] and values(result, "theirs")["precursors"] == 300


def test_a_naive_union_has_the_calls_of_both_in_their_classes(folder):
    names = [*HUMAN]
    for file, called, starts in (
        ("a", names[:4], [1, 1, 1, 1]),
        ("b", names[1:6], [5, 1, 1.5, 1, 1]),
    ):
        table = pd.read_csv(write_report(folder / file, dict.fromkeys(called, "P")), sep="\t")
        borders = {"RT.Start": starts, "RT.Stop": np.add(starts, 1)}
        table.assign(**borders).to_csv(folder / file, sep="\t", index=False)
    methods = {"a": {"report": "a"}, "b": {"report": "b"}, "both": {"union": ["a", "b"]}}
    found = values(run(folder, methods), "both")
    counts = [found[f"precursors_{name}"] for name in ("agreed", "conflict", "only_a", "only_b")]
    assert (found["precursors"], counts) == (6, [2, 1, 1, 2])


def test_a_union_orders_equal_q_values_by_their_places_in_each_list():
    def listed(names, scores):
        columns = {"Precursor.Id": [*names], "CScore": scores}
        return pd.DataFrame(columns).assign(Run="run", **{"Q.Value": 0.005})

    parts = {"a": listed("CBAX", [70, 80, 90, 60]), "b": listed("DEB", [0.3, 0.2, 0.1])}
    union = naive_union(parts).set_index("Precursor.Id")
    assert dict(zip(union.index, ranks(union), strict=True)) == dict(
        zip("ADBECX", [0, 0, 1, 1, 2, 3], strict=True)
    )


@pytest.fixture
def program(folder):
    (folder / "program.py").write_text(
        "import shutil, sys\n"
        "open('started.txt', 'a').write(sys.argv[1])\n"
        "assert sys.argv[1] != 'x', 'it broke'\n"
        "assert sys.argv[3::2] == ['--f', '$HOME *'] and sys.argv[4].endswith('.mzML')\n"
        "shutil.copy('theirs.tsv', sys.argv[2])\n"
    )
    return lambda letter: {
        "command": [
            sys.executable,
            "program.py",
            letter,
            "{out}/report.tsv",
            ["--f", "{run}"],
            "$HOME *",
        ]
    }


def test_only_new_changed_and_failed_cells_run(folder, program):
    data, started = add_run(folder), folder / "started.txt"
    methods = {"broken": program("x"), "a": program("a"), "same": program("a")}
    result = run(folder, methods, data)
    assert result.failed == [("data", "broken")] and started.read_text() == "xa"
    assert values(result, "broken") == {"status": "failed"}
    assert values(result, "same")["precursors"] == 300 and values(result, "a")["seconds"] > 0
    assert "it broke" in (folder / "out/report.html").read_text("utf-8")

    run(folder, methods | {"b": program("b")}, data)
    assert started.read_text() == "xaxb"
    run(folder, {"a": program("a")}, add_run(folder, seed=1))
    assert started.read_text() == "xaxba"


def test_only_the_first_seeds_are_timed(folder, monkeypatch):
    started = []
    monkeypatch.setattr(runner, "run_cells", lambda cells, _: started.extend(cells))
    data, methods = add_run(folder) | {"seeds": 3}, {"diann": {"recipe": "diann"}}
    suite = write_suite(folder, {"data": data}, methods, timed=True, timed_seeds=1)
    benchmark(suite, out=folder / "out")
    assert [cell.timed for cell in started] == [True, False, False]


def test_cells_run_on_a_cluster(folder, program):
    pytest.importorskip("distributed")
    result = run(folder, {"a": program("a"), "x": program("x")}, add_run(folder), cluster="local:1")
    assert result.failed == [("data", "x")] and values(result, "a")["entrapments"] == 3


def test_a_failed_cell_gives_exit_code_1(folder, program, capsys):
    suite = write_suite(folder, {"data": add_run(folder)}, {"x": program("x")})
    with pytest.raises(SystemExit) as ended:
        main(["benchmark", str(suite), "--out", str(folder / "out")])
    assert ended.value.code == 1 and "failed" in capsys.readouterr().out


def test_names_stay_text_and_the_page_needs_no_network(folder):
    name = '_<script>alert("$\\x$")</script>'
    methods = {name: {"report": "theirs.tsv"}, "=1+1": {"report": "theirs.tsv"}}
    benchmark(write_suite(folder, {f"../{name}": DATA}, methods, title=name), out=folder / "out")
    page = html.parse(folder / "out/report.html").getroot()
    assert not page.xpath("//script | //link") and page.findtext(".//h1") == name
    assert all(link.startswith("#") for link in page.xpath("//@href"))
    for source in page.xpath("//@src"):
        svg = etree.fromstring(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))
        assert name in "".join(svg.itertext())
    figures = [*(folder / "out/figures").glob("*.svg")]
    assert len(figures) == len(page.xpath("//img")) == 3
    assert all(figure.with_suffix(".tsv").exists() for figure in figures)
    assert all(figure.with_suffix(".pdf").read_bytes()[:5] == b"%PDF-" for figure in figures)
    defined = {term.text for term in page.xpath("//dt")}
    assert {title.text for title in page.xpath("//thead//th")} - defined == {"Method"}

    run(folder)
    assert not any(figure.exists() for figure in figures)


def test_a_strangers_metric_is_used_and_a_broken_one_loses_nothing(folder):
    class Rows(api.Metric):
        def measure(self, outcome):
            return [api.Measure("rows", len(outcome.calls))]

    class Broken(api.Metric):
        def measure(self, outcome):
            return 1 / 0

    class Plugin:
        @api.hookimpl
        def diarena_metrics(self):
            return {"broken": Broken, "rows": Rows}

    with registry.registered(Plugin()):
        result = run(folder)
    assert values(result, "theirs")["rows"] == 303
    assert "'broken' failed" in result.results["note"][0]


def test_the_real_reports_import(shared_data, tmp_path):
    folder = shared_data / "reports"
    paths = [
        p for p in folder.glob("*/*") if p.is_file() and not re.search(r"stats|matrix", p.name)
    ]
    result = run(tmp_path, {path.name: {"report": str(path)} for path in paths}, data={})
    assert len(paths) == 10 and not result.failed
    for path in folder.glob("diann/*report*head.tsv"):
        plain = pd.read_csv(path, sep="\t")
        assert values(result, path.name)["precursors"] == (plain["Q.Value"] <= 0.01).sum()


def test_the_commands_load_nothing_heavy():
    code = (
        "import sys; from diarena.cli.main import build_app; build_app();"
        "print({'diarena_benchmarks.commands', 'numpy', 'pydantic'} & {*sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert loaded.strip() == "{'diarena_benchmarks.commands'}"


@pytest.mark.parametrize("called", [CALLED, HUMAN])
def test_seeds_on_real_data_neither_narrow_the_fdp_nor_make_it_valid(folder, called):
    write_report(folder / "theirs.tsv", called)
    once, often = (run(folder, data=DATA | {"seeds": n}).results for n in (1, 5))
    once, often = (rows.set_index("metric") for rows in (once, often))
    assert often.loc["precursors", "value"] == 1500
    assert often.loc["verdict", "value"] == "inconclusive"
    columns = ["value", "low", "high"]
    assert [*often.loc["fdp_lower", columns]] == pytest.approx([*once.loc["fdp_lower", columns]])
