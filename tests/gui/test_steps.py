"""What a pipeline's steps read and write, before any of them has run."""

from diarena.gui import losses
from diarena.gui.step_files import outline, with_step_changed
from diarena.jobs.pipelines import Step, write_pipeline
from diarena.jobs.step_records import StepRecord


def search(name, out, *more):
    return Step(name, ["search", "a.mzML", "--library", "l.tsv", "--out", out, *more])


def test_later_steps_follow_a_moved_folder_and_a_recipe_of_its_name_does_not(tmp_path):
    old, new = tmp_path / "diann", tmp_path / "moved"
    steps = [
        search("first", "diann"),
        search("stored", "diann2", "--recipe", "diann", "--set", f"calibration.path={old}"),
        Step("proteins", ["quantify", "diann/report.tsv", "--out", "q"]),
        search("apart", "other"),
    ]
    _, stored, proteins, apart = with_step_changed(steps, 0, [search("first", "moved")], tmp_path)
    moved = (str(tmp_path / "diann2"), "--recipe", "diann", "--set", f"calibration.path={new}")
    assert set(moved) <= set(stored.command)
    assert proteins.command[1] == str(new / "report.tsv") and apart == steps[3]


def test_steps_clash_only_where_they_write_the_same_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = ("a.mzML", "b.mzML", "old/b.mzML.gz")
    found = outline([Step(run, ["convert", run, "--out", "fast"]) for run in runs], tmp_path)
    assert [bool(step["clash"]) for step in found] == [False, True, True]
    assert [offer.removeprefix("fast")[1:] for offer in found[0]["offers"]] == ["", "a.diarena"]
    assert "a.mzML does not exist, and no earlier step writes it" in found[0]["lack"]


def test_execute_asks_only_for_results_that_its_steps_did_not_write(tmp_path):
    steps = [search("done", "own"), search("new", "foreign")]
    write_pipeline(file := tmp_path / "steps.yaml", steps)
    record = StepRecord(steps[0].command, tmp_path)
    for folder in ("own", "foreign"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "report.tsv").write_text("rows")
    record.save()
    (loss,) = losses.of_pipeline(file)
    assert loss.startswith(f"{tmp_path / 'foreign'} holds a result")


def test_a_dia_nn_command_line_is_asked_for_too(tmp_path):
    (tmp_path / "mine.tsv").write_text("a library")
    command = ["diann", "--f", "a.mzML", "--out", "new.tsv", "--out-lib", "mine.tsv"]
    (loss,) = losses.of_commands([command], tmp_path)
    assert loss.startswith(f"{tmp_path / 'mine.tsv'} exists")


def test_the_users_file_in_a_moved_folder_is_still_read_there(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "l.tsv").touch()
    for command in ("convert", "quantify"):
        before, after = (
            Step("first", [command, "a.mzML", "--out", out]) for out in ("data", "new")
        )
        reader = Step("next", ["search", "data/a.diarena", "--library", "data/l.tsv", "--out", "o"])
        words = with_step_changed([before, reader], 0, [after], tmp_path)[1].command
        assert {str(tmp_path / "new" / "a.diarena"), str(tmp_path / "data" / "l.tsv")} <= {*words}
