import shlex
from pathlib import Path

import pandas as pd
import pytest

from diarena.api import read_library
from diarena.cli.main import main
from diarena_benchmarks.simulation import Design, simulate

QUICK = "--no-nn --threads 1 --mass-acc 15 --qvalue 0.05"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    design = Design(
        precursors=250, interference=0, minutes=1.5, windows=3, noise=20, signal=2000, replicates=2
    )
    return simulate(design, tmp_path_factory.mktemp("simulated data"))


@pytest.fixture
def run(data, tmp_path, monkeypatch):
    """Runs `diarena` with a line in which RUN, RUNS, LIB and FASTA stand for the data."""
    monkeypatch.chdir(tmp_path)
    names = {"RUN": data.runs[0], "RUN2": data.runs[1], "RUNS": data.library.parent}
    names |= {"LIB": data.library, "FASTA": data.fasta}

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main([str(names.get(word, word)) for word in shlex.split(line)])
        return stop.value.code

    return run


def names_in(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_it_gives_the_report_of_its_equivalent_under_dia_nns_names(run, data):
    before = names_in(data.library.parent)
    line = f"diann --dir RUNS --lib LIB --fasta FASTA --out o/x.y.tsv {QUICK} --matrices --top 2"
    assert run(f"{line} --verbose 3 --gen-spec-lib --out-lib o/lib.tsv --max-fr 4") == 0
    sets = "classification.networks=0", "calibration.ms2_tolerance=15", "protein_quantities.n=2"
    same = "search RUN RUN2 --library LIB --fasta FASTA --out s --qvalue 0.05 --recipe diann"
    assert run(f"{same} --set {' --set '.join(sets)}") == 0
    report = pd.read_csv("o/x.y.tsv", sep="\t")
    assert len(report) > 200
    for own, usual in (("tsv", "report.tsv"), ("pr_matrix.tsv", "report.pr_matrix.tsv")):
        assert Path(f"o/x.y.{own}").read_bytes() == Path("s", usual).read_bytes()
    ends = ["tsv", "stats.tsv", "genes.tsv", "log.txt", "qc.html", "results"]
    ends += [f"{kind}_matrix.tsv" for kind in ("pr", "pg", "gg", "unique_genes")]
    assert names_in("o") == {"lib.tsv", *(f"x.y.{end}" for end in ends)}
    assert "--verbose is needless" in Path("o/x.y.log.txt").read_text("utf-8")
    made = read_library(Path("o/lib.tsv"))
    assert len(made) > 100 and len(made.fragments) <= 4 * len(made)
    assert set(made.precursors["sequence"]) <= set(report["Stripped.Sequence"])
    assert names_in(data.library.parent) == before


def test_outputs_can_be_renamed_and_left_out_and_a_failed_run_is_exit_1(run, data, capsys):
    Path("cut.mzML").write_bytes(data.runs[0].read_bytes()[:50_000])
    line = f"diann --f RUN --f cut.mzML --lib LIB {QUICK} --no-stats --no-quant-files"
    assert run(f"{line} --out o/r.parquet --out-gene o/g.tsv --gen-fr-restriction") == 1
    assert "cut: FAILED" in capsys.readouterr().out
    assert names_in("o") == {"r.parquet", "g.tsv", "r.log.txt", "r.qc.html"}
    assert set(pd.read_parquet("o/r.parquet")["Run"]) == {"sample_1"}
    assert 0 < read_library(Path("lib.tsv")).fragments.excluded.mean() < 1


def test_without_runs_libraries_are_exported_predicted_or_listed_for_prosit(run):
    assert run("diann --lib LIB --export-library --out-lib e.xls --min-fr 6 --max-fr 6") == 0
    assert set(pd.read_csv("e.xls", sep="\t").groupby("TransitionGroupId").size()) == {6}
    Path("p.fasta").write_text(">sp|P1|A_HUMAN\nMACDEFGHIKLMNPQSTR\n")
    digest = "--fasta p.fasta --missed-cleavages 0 --min-pr-charge 2 --max-pr-charge 2 --unimod4"
    assert run(f"diann {digest} --fasta-search --learn-lib LIB --gen-spec-lib --prosit") == 0
    made = read_library(Path("lib.tsv")).precursors
    assert set(made["modified_sequence"]) == {"MAC(UniMod:4)DEFGHIK", "LMNPQSTR"}
    assert set(pd.read_csv("lib.prosit.csv")["modified_sequence"]) == {"MACDEFGHIK", "LMNPQSTR"}
    assert names_in(".") == {"e.xls", "p.fasta", "lib.tsv", "lib.prosit.csv"}


def test_convert_writes_the_fast_form_into_temp(run):
    assert run("diann --f RUN --convert --temp t") == 0
    assert names_in("t") == {"sample_1.diarena"}


@pytest.mark.parametrize(
    "flags", ["--out LIB", "--out .", "--gen-spec-lib --out-lib report.tsv", "--out-gene RUN"]
)
def test_an_output_that_would_destroy_something_is_refused_first(run, flags):
    assert run(f"diann --f RUN --lib LIB {flags}") == 2
    assert not names_in(".")
