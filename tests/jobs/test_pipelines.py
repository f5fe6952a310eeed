import contextlib
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena import registry
from diarena.cli.main import main
from diarena.errors import InputError
from diarena.jobs import pipelines
from diarena.jobs.pipelines import Step, read_pipeline, run_pipeline, write_pipeline

LIBRARY = (
    "PrecursorMz\tProductMz\tLibraryIntensity\tiRT\tModifiedPeptideSequence\tPrecursorCharge\n"
    "400.687\t703.314\t10\t5\tPEPTIDE\t2\n400.687\t574.272\t20\t5\tPEPTIDE\t2\n"
)
FIRST = Step("first", ["library", "convert", "in.tsv", "out/a.tsv"])
SECOND = Step("second", ["library", "convert", "out/a.tsv", "out/b.tsv", "--max-fragments", 1])


def exit_code(arguments):
    try:
        main(list(map(str, arguments)))
    except SystemExit as stop:
        return stop.code


@pytest.fixture
def file(tmp_path):
    (tmp_path / "in.tsv").write_text(LIBRARY)
    write_pipeline(tmp_path / "steps.yaml", [FIRST, SECOND])
    return tmp_path / "steps.yaml"


@pytest.fixture
def in_process(monkeypatch):
    """The real commands, without the cost of starting Python for each."""

    def execute(command, folder):
        with contextlib.chdir(folder):
            return exit_code(command)

    monkeypatch.setattr(pipelines, "_execute", execute)


def statuses(file, **options):
    return run_pipeline(file, **options)["status"].tolist()


def test_a_step_runs_in_the_files_folder_and_no_shell_sees_it(file):
    write_pipeline(file, [Step("odd", ["library", "convert", "in.tsv", "out/a b&$HOME;.tsv"])])
    assert statuses(file) == ["done"]
    assert (file.parent / "out" / "a b&$HOME;.tsv").exists()
    assert {path.name for path in file.parent.iterdir()} == {"in.tsv", "steps.yaml", "out"}


def test_only_what_a_change_touches_runs_again(file, in_process):
    assert statuses(file) == ["done", "done"]
    assert len((file.parent / "out/b.tsv").read_text().splitlines()) == 2
    assert statuses(file) == ["skipped", "skipped"]
    (file.parent / "out/b.tsv").write_text("spoilt")
    assert statuses(file) == ["skipped", "done"]
    write_pipeline(file, [FIRST, Step("second", SECOND.command[:-2])])
    assert statuses(file) == ["skipped", "done"]
    (file.parent / "in.tsv").write_text(LIBRARY.replace("\t20\t", "\t200\t"))
    assert statuses(file) == ["done", "done"]
    assert statuses(file, restart=True) == ["done", "done"]


def test_an_edited_plugin_file_repeats_the_steps(file, in_process, monkeypatch):
    (plugin := file.parent / "idea.py").write_text("")
    monkeypatch.setattr(registry, "plugin_files", lambda: [plugin])
    assert statuses(file) + statuses(file) == ["done", "done", "skipped", "skipped"]
    plugin.write_text("# edited")
    assert statuses(file) == ["done", "done"]


def test_a_damaged_record_only_costs_a_repeat(file, in_process):
    statuses(file)
    for text in ("{", "[]", '{"outputs": {"out/b.tsv": 1}}'):
        (file.parent / "out/.b.tsv.pipeline-step.json").write_text(text)
        assert statuses(file) == ["skipped", "done"]


def test_files_named_in_recipes_count_and_added_outputs_do_not(tmp_path, monkeypatch):
    def execute(command, folder):
        (folder / "out").mkdir(exist_ok=True)
        (folder / "out/report.tsv").write_text("x")
        return 0

    monkeypatch.setattr(pipelines, "_execute", execute)
    (tmp_path / "own").mkdir()
    (tmp_path / "own/r.yaml").write_text("extends: base.yaml  # see /\n")
    (tmp_path / "own/base.yaml").write_text("decoys: {file: my decoys.tsv}\n")
    inputs = [tmp_path / name for name in ("own/my decoys.tsv", "windows.tsv", "a.mzML")]
    for path in inputs:
        path.write_text("1")
    command = "search a.mzML --recipe own/r.yaml --set input.windows=windows.tsv --out=out"
    write_pipeline(file := tmp_path / "p.yaml", [Step("search", command.split())])
    assert statuses(file) == ["done"]
    (tmp_path / "out/from a later step.tsv").write_text("x")
    assert statuses(file) == ["skipped"]
    for path in inputs:
        path.write_text("22")
        assert statuses(file) + statuses(file) == ["done", "skipped"]


def test_a_failure_ends_the_pipeline_with_its_exit_code_and_is_resumed(file, in_process, capsys):
    broken = Step("broken", ["library", "convert", "late.tsv", "out/c.tsv"])
    write_pipeline(file, [FIRST, broken, SECOND])
    assert exit_code(["pipeline", file]) == 2
    shown = capsys.readouterr()
    assert "late.tsv: there is no such file" in shown.err
    assert "broken: failed\nsecond: not run" in shown.out
    (file.parent / "late.tsv").write_text(LIBRARY)
    assert statuses(file) == ["skipped", "done", "done"]


def test_a_pipeline_may_hold_another_but_not_itself(file, in_process):
    outer = file.parent / "outer/all.yaml"
    write_pipeline(outer, [Step("inner", ["pipeline", "../steps.yaml"])])
    assert run_pipeline(outer)["step"].tolist() == ["inner/first", "inner/second"]
    assert (file.parent / "out/b.tsv").exists()
    write_pipeline(file, [Step("back", ["pipeline", "outer/all.yaml"])])
    with pytest.raises(InputError, match="in a circle"):
        run_pipeline(outer)


def test_an_interrupt_ends_the_running_step(file, monkeypatch):
    started = []

    class Interrupted(subprocess.Popen):
        def __init__(self, _, **options):
            super().__init__([sys.executable, "-c", "import time; time.sleep(60)"], **options)

        def wait(self, timeout=None):
            if not started:
                started.append(self)
                raise KeyboardInterrupt
            return super().wait(timeout)

    monkeypatch.setattr(subprocess, "Popen", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        run_pipeline(file)
    assert started[0].wait() != 0


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("command: [serch]", "Did you mean 'search'"),
        ("command: [search, a.mzML]", "Missing option '--out'"),
        ("command: [search, a, --out, o, --threads, two]", "Invalid value for '--threads'"),
        ("command: [search, a, --out, o, --libary, l]", "--library"),
        ("command: [diann, --f, a.mzML, --qvalu, 1]", "Did you mean --qvalue"),
        ("command: [diarena, plugins]", "Leave out the word"),
        ("command: [library convert, a, b]", "two arguments"),
        ("command: rm -r *", "list of arguments"),
        ("command: [search, [a]]", "list of arguments"),
        ("command: []", "list of arguments"),
        ("comand: [plugins]", "Did you mean 'command'"),
        ("{name: good, command: [plugins]}", "two steps are named"),
    ],
)
def test_a_wrong_step_is_refused_with_its_line_before_any_runs(file, step, message):
    good = "{name: good, command: [library, convert, in.tsv, out/a.tsv]}"
    file.write_text(f"steps:\n- {good}\n- {step}\n")
    with pytest.raises(InputError, match=f"steps.yaml, line 3: .*{message}"):
        run_pipeline(file)
    assert not (file.parent / "out").exists()


@pytest.mark.parametrize("text", ["", "steps: 3", "steps: []", "format_version: 2\nsteps: []"])
def test_what_is_no_pipeline_is_refused(file, text):
    file.write_text(text)
    with pytest.raises(InputError, match=r"steps\.yaml"):
        run_pipeline(file)


def test_arguments_stay_as_typed(file):
    text = "steps:\n- name: 1\n  command: [search, 010, no, 1:30, 2024-01-02, null, --out, 0.10]\n"
    file.write_text(text, encoding="utf-16")
    words = ["search", "010", "no", "1:30", "2024-01-02", "null", "--out", "0.10"]
    assert read_pipeline(file) == [Step("1", words)]


@given(st.lists(st.text(st.characters(min_codepoint=1, codec="utf-8")), min_size=1, max_size=4))
def test_any_argument_survives_saving(tmp_path_factory, words):
    steps = [Step("é: #1", ["search", "--out", "o", "--", *(w for w in words if w != "--help")])]
    write_pipeline(file := tmp_path_factory.getbasetemp() / "any.yaml", steps)
    assert read_pipeline(file) == steps
