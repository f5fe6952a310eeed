"""The rule on what a command may replace."""

import errno
import json
import shutil
from pathlib import Path

import pytest

import diarena
from diarena import InputError, api
from diarena_benchmarks import benchmark, entrap

STORED = Path(__file__).parents[1] / "stored"
REPORT, LIBRARY = STORED / "v1/result/report.tsv", STORED / "v1/library.diarena"


def contents(folder):
    files = (f for f in folder.rglob("*") if f.is_file() and not f.name.startswith("."))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def write(folder, job="count", **texts):
    with api.replacing([folder / name for name in texts], job, folder=folder):
        for name, text in texts.items():
            (folder / name).write_text(text)


@pytest.fixture
def old_search(tmp_path):
    return shutil.copytree(STORED / "v1/result", tmp_path / "old")


def test_only_our_own_unedited_files_are_replaced_or_removed(tmp_path, caplog):
    write(tmp_path, a="1", b="1", c="1", d="1")
    write(tmp_path, "other", e="other")
    for name in "bdfg":
        (tmp_path / name).write_text("mine")
    write(tmp_path, a="2", b="2", e="2", f="2")
    assert contents(tmp_path) == {
        **dict.fromkeys("abef", b"2"),
        **dict.fromkeys(["g", "replaced/b", "replaced/d", "replaced/f"], b"mine"),
        "replaced/e": b"other",
    }
    assert "(edited): b, d." in caplog.text


def test_what_was_moved_before_is_never_overwritten(tmp_path):
    for text in "xy":
        (tmp_path / "a").write_text(text)
        write(tmp_path, a="ours")
    assert contents(tmp_path) == {"a": b"ours", "replaced/a": b"x", "replaced/2/a": b"y"}


def test_a_failed_job_puts_the_file_back(tmp_path):
    (tmp_path / "a").write_text("mine")
    with pytest.raises(KeyError), api.replacing([tmp_path / "a"], "count"):
        raise KeyError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a", "mine")]


def test_a_damaged_ledger_loses_nothing(tmp_path):
    write(tmp_path, a="1")
    (tmp_path / ".diarena-written.json").write_text("{")
    write(tmp_path, a="2")
    assert contents(tmp_path) == {"a": b"2", "replaced/a": b"1"}


def test_a_ledger_that_cannot_be_written_fails_no_job(tmp_path, caplog):
    (tmp_path / ".diarena-written.json").mkdir()
    write(tmp_path, a="1")
    write(tmp_path, a="2")
    assert contents(tmp_path) == {"a": b"2", "replaced/a": b"1"}
    assert "written.json: cannot be written" in caplog.text


def test_a_stored_ledger_is_understood(tmp_path):
    folder = shutil.copytree(STORED / "v2/written", tmp_path / "written")
    write(folder, kept="new", edited="new")
    assert contents(folder / "replaced") == {"edited": b"mine"}


def test_another_kind_of_job_moves_a_search_whole(old_search):
    before = contents(old_search)
    diarena.quantify(REPORT, out=old_search, threads=1)
    assert contents(old_search / "replaced") == before
    assert diarena.Result(old_search / "replaced").run("run").identified() == 115


def test_a_result_folder_keeps_foreign_and_edited_files(tmp_path):
    (tmp_path / "report.tsv").write_text("DIA-NN's")
    (tmp_path / "log.txt").write_text("notes")
    first = diarena.quantify(REPORT, out=tmp_path)
    assert "report.tsv, log.txt" in first.provenance["warnings"][-1]
    (tmp_path / "recipe.yaml").write_text("# why")
    library = tmp_path / first.provenance["library"]["file"]
    whole = library.read_bytes()
    library.write_bytes(whole[:-100])
    diarena.quantify(REPORT, out=tmp_path)
    kept = {"report.tsv": b"DIA-NN's", "log.txt": b"notes", "recipe.yaml": b"# why"}
    assert contents(tmp_path / "replaced") == kept
    assert library.read_bytes() == whole


def test_a_folder_of_the_first_release_is_ours(old_search):
    with api.replacing([old_search / "report.tsv", old_search / "log.txt"], "search"):
        assert not (old_search / "replaced").exists()


def test_a_file_open_in_excel_leaves_the_earlier_result_whole(old_search, monkeypatch):
    before, rename = contents(old_search), Path.rename

    def as_on_windows(source, target):
        if source == old_search / "stats.tsv":
            raise PermissionError(errno.EACCES, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(InputError, match=r"stats\.tsv: cannot be written.*Excel"):
        diarena.quantify(REPORT, out=old_search)
    assert before.items() <= contents(old_search).items()


def test_an_output_that_is_an_input_is_refused(old_search):
    before = contents(old_search)
    with pytest.raises(InputError, match="one of the inputs"):
        diarena.library_from_results(old_search, old_search / "report.tsv")
    (link := old_search.parent / "link.tsv").hardlink_to(old_search / "report.tsv")
    with pytest.raises(InputError, match="one of the inputs"):
        diarena.search(STORED / "v1/run.diarena", library=link, out=old_search)
    assert contents(old_search) == before


def test_a_file_that_an_option_names_is_an_input_too(old_search):
    before = contents(old_search)
    (stored,) = old_search.glob("libraries/*.diarena")
    learning = {"rt_prediction": {"use": "diann", "training_library": stored}}
    with pytest.raises(InputError, match="one of the inputs"):
        diarena.predict_library(LIBRARY, stored, overrides=learning, threads=1)
    with pytest.raises(InputError, match="one of the inputs"):
        overrides = {"digest.peptide_filter": old_search / "stats.tsv"}
        diarena.quantify(REPORT, out=old_search, overrides=overrides, threads=1)
    assert before.items() <= contents(old_search).items()
    run = STORED / "v1/run.diarena"
    diarena.search(
        run, library=LIBRARY, out=old_search, recipe="diann", overrides=learning, threads=1
    )
    assert stored.exists()


@pytest.mark.parametrize("command", [diarena.convert_library, entrap])
def test_a_library_follows_the_rule(command, tmp_path):
    (out := tmp_path / "library.tsv").write_text("mine")
    for _ in range(2):
        command(LIBRARY, out, threads=1)
    assert contents(tmp_path / "replaced") == {"library.tsv": b"mine"}


def test_a_benchmark_follows_the_rule(tmp_path):
    suite = {"datasets": {"d": {}}, "methods": {"m": {"report": str(REPORT)}}}
    (tmp_path / "suite.yaml").write_text(json.dumps(suite))
    (tmp_path / "results.tsv").write_text("mine")
    benchmark(tmp_path / "suite.yaml", out=tmp_path)
    assert contents(tmp_path / "replaced") == {"results.tsv": b"mine"}
