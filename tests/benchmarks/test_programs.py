"""Outside programs in a suite. The real ones are run by the acceptance tests, and by hand."""

import os
import sys
from pathlib import Path

import pandas as pd
import pytest

import diarena
from benchmarks.harness import SMALL, values, write_suite
from diarena import api
from diarena.cli.main import main
from diarena_benchmarks import benchmark
from diarena_benchmarks.suite.reading import read_suite

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are scripts"),
    pytest.mark.usefixtures("without_figures"),
]

DATA = {"simulated": {"simulate": SMALL | {"precursors": 40, "minutes": 0.5}}}
# Calls the first precursors of the library, and keeps a tally of its searches.
GUESSER = """
import csv, os, sys
if sys.argv[1] == "--version":
    open("guesser.log", "w").close()
    sys.exit(print("Guesser {version}"))
open(sys.argv[0] + ".tally", "a").write("x")
count, run = int(os.environ["COUNT"]), os.path.basename(sys.argv[1])
if not count:
    sys.exit("nothing to guess")
rows = csv.DictReader(open("library.tsv"), delimiter="\\t")
names = {{r["ModifiedPeptideSequence"] + r["PrecursorCharge"]: r["ProteinId"] for r in rows}}
with open("report.tsv", "w") as report:
    print("File.Name\\tPrecursor.Id\\tProtein.Ids\\tQ.Value", file=report)
    for rank, name in enumerate(names):
        print(run, name, names[name], 0.001 if rank < count else 0.9, sep="\\t", file=report)
"""


class Guesser(api.Program):
    commands = ("guesser",)
    installation = "Write one."
    count: int = 10

    def version(self):
        return self.output_of(self.executable(), "--version").strip()

    def search(self, job):
        api.write_library(job.library, job.folder / "library.tsv")
        job.execute(self.executable(), *job.runs, environment={"COUNT": str(self.count)})
        return job.folder / "report.tsv"


def install(path, source):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!{sys.executable} -IS\n{source}")
    path.chmod(0o755)
    return path


@pytest.fixture(autouse=True)
def guesser(tmp_path, monkeypatch):
    diarena.use_plugin(Guesser)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path / "empty"))
    return install(tmp_path / "bin" / "guesser", GUESSER.format(version="1.0"))


def test_a_program_is_run_blind_timed_recorded_and_kept_until_it_changes(tmp_path, guesser):
    methods = {
        "ten": {"program": "guesser", "path": "bin"},
        "none": {"program": "guesser", "path": "bin/guesser", "set": {"count": 0}},
        "absent": {"program": "diann"},
    }
    suite, out, tally = (
        write_suite(tmp_path, DATA, methods),
        tmp_path / "out",
        Path(f"{guesser}.tally"),
    )
    result = benchmark(suite, out=out)
    found = values(result, "ten")
    assert found["precursors"] + found["entrapments"] == 10
    assert found["entrapments"] > 0
    assert found["seconds"] > 0
    assert not Path("guesser.log").exists()
    (library,) = result.trials[0].cells[0].glob("result/library.tsv")
    assert "MAIZE" not in library.read_text()
    assert result.failed == [("simulated", "none")]
    assert "nothing to guess" in result.trials[1].log
    assert "# Guesser 1.0" in (out / "repeat/versions.txt").read_text()
    paragraph = (out / "repeat/methods.txt").read_text()
    assert "ten (Guesser 1.0)" in paragraph
    assert "absent was not installed" in paragraph

    write_suite(tmp_path, DATA, {"ten": methods["ten"]})
    benchmark(suite, out=out)
    assert tally.read_text() == "xx"
    install(guesser, GUESSER.format(version="1.1"))
    os.utime(guesser, (1, 1))
    benchmark(suite, out=out)
    assert tally.read_text() == "xxx"


def test_missing_programs_are_skipped_with_how_to_install_them(tmp_path, guesser, capsys):
    install(guesser.with_name("OpenSwathWorkflow"), "")
    methods = {name: {"program": name} for name in ("guesser", "diann", "openswath")}
    methods["alphadia"] = {"program": "alphadia", "path": "venv/alphadia"}
    methods["both"] = {"union": ["guesser", "diann"]}
    suite = write_suite(tmp_path, DATA, methods)
    with pytest.raises(api.InputError, match=r"no method can run.*Write one"):
        benchmark(suite, out=tmp_path / "out")
    os.environ["PATH"] = str(guesser.parent)
    with pytest.raises(SystemExit, match="0"):
        main(["benchmark", str(suite), "--out", str(tmp_path / "out")])
    told = capsys.readouterr().err
    assert "diann is skipped: there is no executable diann on the PATH. Get it from" in told
    assert "both is skipped: it needs the calls of diann." in told
    assert "no executable pyprophet on the PATH. Install OpenMS" in told
    assert f"no executable alphadia at {tmp_path / 'venv/alphadia'}. Run 'pip install" in told
    assert {*pd.read_csv(tmp_path / "out/results.tsv", sep="\t")["method"]} == {"guesser"}


@pytest.mark.parametrize(
    ("method", "data", "message"),
    [
        ({"program": "dian"}, {}, "Did you mean 'diann'"),
        ({"program": "guesser", "set": {"cuont": 1}}, {}, "Did you mean 'count'"),
        ({"program": "guesser", "recipe": "diann"}, {}, "does not go with 'program'"),
        ({"program": "guesser"}, {"library_free": True}, "diarena library predict"),
        ({"program": "diann", "path": "bin/guesser"}, {}, "does not print its version"),
    ],
)
def test_a_wrong_program_is_refused_with_its_line(tmp_path, method, data, message):
    suite = write_suite(tmp_path, {"simulated": DATA["simulated"] | data}, {"theirs": method})
    with pytest.raises(api.InputError, match=rf"suite.yaml, line \d+: .*{message}"):
        read_suite(suite)
