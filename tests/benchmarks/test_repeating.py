"""A result's folder runs again from itself."""

import hashlib
import logging
import shutil
import sys

import pytest

from benchmarks.harness import peptides, values, write_library, write_report, write_suite
from diarena import api, use_plugin
from diarena_benchmarks import benchmark, entrap
from diarena_benchmarks.repeating import resolving
from diarena_benchmarks.suite.reading import read_suite, shipped_suites

pytestmark = pytest.mark.usefixtures("without_figures")
HUMAN = dict.fromkeys(peptides(60, 1), "P1_HUMAN")


def resolved(suite, folder):
    for name, content in resolving.Resolved(suite, folder / "repeat").files.items():
        (path := folder / "repeat" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return read_suite(folder)


def meaning(suite):
    methods = [
        (
            m.name,
            m.datasets,
            m.recipe and m.recipe.stamp(),
            m.baseline,
            m.holds_calibration,
            m.union,
        )
        for m in suite.methods.values()
    ]
    datasets = [(d.name, d.designs, d.library_free, [*d.amounts]) for d in suite.datasets.values()]
    return suite.title, suite.timed, methods, datasets


@pytest.mark.parametrize("name", ["stage-by-stage", "diana-windows", "consensus", "three-species"])
def test_a_resolved_suite_means_the_same_without_any_named_recipe(name, tmp_path):
    suite = read_suite(shipped_suites()[name])
    again = resolved(suite, tmp_path)
    assert meaning(again) == meaning(suite)
    texts = "".join(path.read_text("utf-8") for path in tmp_path.rglob("*.yaml"))
    assert "extends:" not in texts and "preset:" not in texts


def test_files_of_recipes_and_programs_are_found_from_the_new_place(tmp_path):
    (project := tmp_path / "project").mkdir()
    write_library(project / "rt.tsv", HUMAN)
    for name in ("run.mzML", "library.tsv", "program.py", "report.tsv", "diann"):
        (project / name).write_text(name)
    methods = {
        "own": {"recipe": "diana", "set": {"calibration.rt_library": "rt.tsv"}},
        "kept": {"recipe": "diann", "grid": {"classification": ["pyprophet", "diann"]}},
        "outside": {"command": [sys.executable, "program.py", "{out}"], "report": "report.tsv"},
    }
    suite = read_suite(
        write_suite(project, {"d": {"runs": "run.mzML", "library": "library.tsv"}}, methods)
    )
    before = meaning(suite)
    resolved(suite, project / "out")
    again = read_suite(project.rename(tmp_path / "moved") / "out")
    assert meaning(again) == before
    outside = again.methods["outside"]
    assert outside.command == [sys.executable, "../../program.py", "{out}"]
    assert outside.entry.text("report") == "report.tsv"


def test_patterns_become_the_files_that_they_stood_for(tmp_path):
    for name in ("a.mzML", "b.mzML", "own.speclib", "theirs.tsv"):
        (tmp_path / name).write_text(name)
    datasets = {"d": {"runs": "*.mzML", "library": "*.speclib"}}
    suite = read_suite(write_suite(tmp_path, datasets, {"m": {"report": "t*.tsv"}}))
    found = [path.read_text() for path in resolved(suite, tmp_path / "out").inputs()]
    assert sorted(found) == ["a.mzML", "b.mzML", "own.speclib", "theirs.tsv"]


def test_a_designs_files_are_copied(tmp_path):
    (tmp_path / "own.fasta").write_text(">P1\nPEPTIDEK\n")
    (tmp_path / "real.mzML").write_text("spectra")
    datasets = {"d": {"simulate": {"fasta": "own.fasta", "into": "real.mzML"}}}
    suite = read_suite(write_suite(tmp_path, datasets, {"m": {"recipe": "diann"}}))
    (design,) = resolved(suite, tmp_path / "out").datasets["d"].designs
    assert design.fasta.parent == design.into.parent == tmp_path / "out/repeat/inputs"
    assert design.into.read_text() == "spectra"


@pytest.fixture
def project(tmp_path):
    (folder := tmp_path / "project").mkdir()
    entrap(write_library(folder / "own.tsv", HUMAN), folder / "library.tsv")
    for name, count in (("a", 60), ("b", 40)):
        (folder / name).mkdir()
        write_report(folder / name / "report.tsv", dict([*HUMAN.items()][:count]))
    data = {"library": "library.tsv", "entrapment": "_ENTRAPMENT"}
    write_suite(folder, {"d": data}, {name: {"report": f"{name}/report.tsv"} for name in "ab"})
    return folder


def test_a_folder_runs_again_without_its_project(project, tmp_path, caplog):
    first = benchmark(project / "suite.yaml", out=project / "out")
    sent = shutil.move(project / "out", tmp_path / "sent")
    shutil.rmtree(project)
    with caplog.at_level(logging.INFO, api.log.name):
        again = benchmark(sent, out=tmp_path / "again")
    assert again.results.equals(first.results) and "fdp_paired" in values(again, "b")
    assert f"All {len(first.results)} results are as in" in caplog.text
    assert "WARNING" not in caplog.text
    lines = (sent / "repeat/SHA256SUMS").read_text().splitlines()
    assert len(lines) == 3
    for checksum, name in map(str.split, lines):
        assert hashlib.sha256((sent / "repeat" / name).read_bytes()).hexdigest() == checksum
    methods = (sent / "repeat/methods.txt").read_text("utf-8")
    assert "a (an imported report)" in methods and "paired" in methods and "simul" not in methods
    with pytest.raises(api.InputError, match="Choose another --out"):
        benchmark(sent, out=sent)


def test_a_repeat_tells_of_other_files_versions_and_results(project, monkeypatch, caplog):
    monkeypatch.setattr(resolving, "_LARGEST_COPY", 0)
    benchmark(project / "suite.yaml", out=project / "out")
    assert not (project / "out/repeat/inputs").exists()
    write_report(project / "b/report.tsv", HUMAN)
    versions = project / "out/repeat/versions.txt"
    versions.write_text(versions.read_text().replace("numpy==", "numpy==0."))
    benchmark(project / "out", out=project / "again")
    assert caplog.text.count("is not the file that the first job read") == 1
    assert "other versions, so results may differ: numpy==0." in caplog.text
    assert "results differ from those in" in caplog.text


def test_a_plugin_file_is_copied_and_a_repeat_asks_for_it(project, tmp_path, monkeypatch, caplog):
    (plugin := tmp_path / "idea.py").write_text(
        "from diarena import api\n"
        "class KeepAll(api.ConflictResolver):\n"
        "    def resolve(self, chosen): ...\n"
    )
    use_plugin(plugin)
    benchmark(project / "suite.yaml", out=project / "out")
    copy = project / "out/repeat/plugins/idea.py"
    assert copy.read_bytes() == plugin.read_bytes()
    checksum = hashlib.sha256(plugin.read_bytes()).hexdigest()
    assert f"{checksum}  plugins/idea.py" in (project / "out/repeat/SHA256SUMS").read_text()
    read_suite(project / "out")
    assert "--plugin" not in caplog.text
    monkeypatch.setenv("DIARENA_PLUGINS", "")
    read_suite(project / "out")
    assert f"--plugin {copy}" in caplog.text
