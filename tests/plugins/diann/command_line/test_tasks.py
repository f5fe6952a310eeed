import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from diarena.api import Result, read_library, write_library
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
    return {path.name for path in Path(folder).iterdir()} - {".diarena-written.json"}


def test_it_gives_the_report_of_its_equivalent_under_dia_nns_names(run, data):
    before = names_in(data.library.parent)
    line = f"diann --dir RUNS --lib LIB --fasta FASTA --out o/x.y.tsv {QUICK} --matrices --top 2"
    assert run(f"{line} --verbose 3 --gen-spec-lib --out-lib o/lib.tsv --min-fr 7") == 0
    sets = "classification.networks=0", "calibration.ms2_tolerance=15", "protein_quantities.n=2"
    same = "search RUN RUN2 --library LIB --fasta FASTA --out s --qvalue 0.05 --recipe diann"
    assert run(f"{same} --set {' --set '.join(sets)}") == 0
    report = pd.read_csv("o/x.y.tsv", sep="\t")
    assert len(report) > 200
    for own, usual in (("tsv", "report.tsv"), ("pr_matrix.tsv", "report.pr_matrix.tsv")):
        assert Path(f"o/x.y.{own}").read_bytes() == Path("s", usual).read_bytes()
    ends = ["tsv", "parquet", "stats.tsv", "genes.tsv", "log.txt", "qc.html", "results"]
    ends += [f"{kind}_matrix.tsv" for kind in ("pr", "pg", "gg", "unique_genes")]
    assert names_in("o") == {"lib.tsv", *(f"x.y.{end}" for end in ends)}
    assert "--verbose is needless" in Path("o/x.y.log.txt").read_text("utf-8")
    made = read_library(Path("o/lib.tsv"))
    assert len(made) > 100 and np.diff(made.offsets).min() >= 7
    assert set(made.precursors["sequence"]) <= set(report["Stripped.Sequence"])
    assert names_in(data.library.parent) == before


def test_matrix_spec_q_filters_the_protein_matrices_alone(run):
    line = f"diann --f RUN --lib LIB {QUICK} --matrices --matrix-qvalue 0.2"
    for limit, is_empty in ((0.2, False), (0.0001, True)):
        assert run(f"{line} --matrix-spec-q {limit}") == 0
        assert pd.read_csv("report.pg_matrix.tsv", sep="\t").empty == is_empty
        assert len(pd.read_csv("report.pr_matrix.tsv", sep="\t")) > 100


def test_outputs_can_be_renamed_and_left_out_and_a_failed_run_is_exit_1(run, data, capsys):
    Path("cut.mzML").write_bytes(data.runs[0].read_bytes()[:50_000])
    line = f"diann --f RUN --f cut.mzML --lib LIB {QUICK} --no-stats --no-quant-files"
    Path("o").mkdir()
    Path("o/g.tsv").write_text("DIA-NN's own")
    assert run(f"{line} --out o/r.parquet --out-gene o/g.tsv --gen-fr-restriction") == 1
    assert "cut: FAILED" in capsys.readouterr().out
    assert names_in("o") == {"r.parquet", "g.tsv", "r.log.txt", "r.qc.html", "replaced"}
    assert Path("o/replaced/g.tsv").read_text() == "DIA-NN's own"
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
    assert run("diann --f RUN2 --convert --out-dir t") == 0
    assert names_in("t") == {"sample_1.diarena", "sample_2.diarena"}


def test_several_libraries_are_joined_and_cut_to_max_fr_for_the_search(run, data):
    whole = read_library(data.library)
    write_library(whole.take(slice(150)), "a.tsv")
    write_library(whole.take(slice(100, None)), "b.tsv")
    line = f"diann --f RUN --lib a.tsv --lib b.tsv --max-fr 5 {QUICK} --no-main-report --xic"
    line += " --gen-spec-lib --out-lib found.parquet --min-fr-corr 0.99 --min-gen-fr 4"
    assert run(f"{line} --relaxed-prot-inf --cont-quant-exclude cRAP-") == 0
    searched = Result("report.results").library
    assert sorted(searched.ids[~searched.precursors["decoy"]]) == sorted(whole.ids)
    assert np.diff(searched.offsets).max() == 5 < np.diff(whole.offsets).max()
    assert not Path("report.tsv").exists()
    found = read_library(Path("found.parquet"))
    assert 0 < len(found) < 0.9 * len(pd.read_parquet("report.parquet"))
    assert set(np.diff(found.offsets)) <= {4, 5}
    log = Path("report.log.txt").read_text("utf-8")
    assert "Warning: --xic is not carried out" in log and "different scales" not in log


def test_libraries_on_different_rt_scales_are_joined_with_a_warning(run, data, capsys):
    whole = read_library(data.library)
    seconds = whole.precursors.assign(rt=whole.precursors["rt"] * 60)
    write_library(replace(whole, precursors=seconds), "b.tsv")
    assert run("diann --lib LIB --lib b.tsv --export-library") == 0
    assert "different scales" in capsys.readouterr().err
    assert np.allclose(read_library(Path("lib.tsv")).precursors["rt"], whole.precursors["rt"])


def test_a_prediction_needs_no_gen_spec_lib_and_the_next_line_finds_it(run):
    Path("p.fasta").write_text(">sp|P1|A_HUMAN\nMACDEFGHIKLMNPQSTRAAGGLLEEK\n")
    Path("one.txt").write_text("MACDEFGHIK")
    Path("two.txt").write_text("AAGGLLEEK")
    line = "diann --fasta p.fasta --fasta-search --predictor --threads 1 --max-fr 3"
    assert run(f"{line} --out-lib x.tsv --fasta-filter one.txt --fasta-filter two.txt") == 0
    assert run("diann --lib x.predicted.speclib --export-library --out-lib again.tsv") == 0
    for name in ("x.tsv", "x.predicted.diarena", "again.tsv"):
        made = read_library(Path(name))
        assert set(made.precursors["sequence"]) == {"MACDEFGHIK", "AAGGLLEEK"}
        assert set(np.diff(made.offsets)) == {3}


def test_with_runs_the_prediction_is_written_and_can_keep_the_librarys_rts(run, data):
    given = read_library(data.library)
    assert run(f"diann --f RUN --lib LIB {QUICK} --predictor --dl-no-rt --out-lib x.tsv") == 0
    assert run("diann --lib LIB --threads 1 --predictor --dl-no-fr --out-lib y.speclib") == 0
    spectra, times = (read_library(Path(f"{name}.predicted.diarena")) for name in "xy")
    rt = given.precursors["rt"].set_axis(given.ids)
    assert np.array_equal(spectra.precursors["rt"], rt[spectra.ids])
    assert not np.array_equal(spectra.fragments.mz, given.fragments.mz)
    assert np.array_equal(times.fragments.mz, given.fragments.mz)
    assert not np.allclose(times.precursors["rt"], rt)
    assert Path("report.tsv").exists() and not Path("y.speclib").exists()


@pytest.mark.parametrize(
    "flags", ["--out LIB", "--out .", "--gen-spec-lib --out-lib report.tsv", "--out-gene RUN"]
)
def test_an_output_that_would_destroy_something_is_refused_first(run, flags):
    assert run(f"diann --f RUN --lib LIB {flags}") == 2
    assert not names_in(".")
