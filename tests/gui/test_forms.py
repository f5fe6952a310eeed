"""A form's command must mean, to the command line's own parser, what the form shows."""

import shlex
from pathlib import Path

import pytest

import diarena
from diarena import registry
from diarena.cli.main import main
from diarena.gui import shell
from diarena.gui.commands import Command
from diarena.gui.editor import form_of, plan_of, save_pipeline
from diarena.gui.fields import Form
from diarena.gui.search_form import search_form
from diarena.jobs.pipelines import Step, read_pipeline
from diarena.recipe.recipe import CHOICES, SECTIONS, Recipe

FILES = {"runs": ["a b.mzML", "-c.mzML"], "library": "l.tsv", "out": "out", "recipe": "diann"}


def search(sets=None, extra="", **values):
    return Form(command="search", values=FILES | values, sets=sets or {}, extra=extra)


@pytest.fixture
def searched(monkeypatch):
    """What `diarena.search` receives from a command."""

    class Received(Exception):
        pass

    def receive(runs, **given):
        raise Received(given | {"runs": runs})

    def run(arguments):
        with pytest.raises(Received) as caught:
            main(list(arguments))
        return caught.value.args[0]

    monkeypatch.setattr(diarena, "search", receive)
    return run


def test_every_option_of_every_implementation_has_a_field():
    for stage in CHOICES:
        for name, model in registry.implementations(stage).items():
            groups = {group.key: group for group in plan_of(search({stage: name})).groups}
            assert name in groups[stage].choice.choices
            assert {f.key.split(".")[-1] for f in groups[stage].fields} == set(model.model_fields)
    for section, model in SECTIONS.items():
        assert {f.key.split(".")[-1] for f in groups[section].fields} == set(model.model_fields)


def test_the_command_gives_the_recipe_that_the_form_shows(searched):
    sets = {
        "scoring": "diann,diana",
        "scoring.diana.fragments": "4",
        "calibration": "stored",
        "calibration.path": "earlier",
        "digest.length": "[8, 20]",
        "digest.variable_modifications": '["Oxidation,M"]',
        "report.qvalue": "0.05",
        "report.matrices": "false",
        "search.second_pass": "true",
        "classification.networks": "12",
    }
    plan = plan_of(search(sets, extra="--set 'library.headers={mz: Parent}'"))
    assert not plan.errors and "classification.networks=12" not in plan.commands[0]
    given = searched(plan.commands[0])
    assert [run.name for run in given["runs"]] == FILES["runs"]
    assert (given["qvalue"], given["second_pass"]) == (0.05, True)
    recipe = Recipe.load(given["recipe"], given["overrides"])
    assert recipe.names["scoring"] == ("diann", "diana") and recipe.scoring[1].fragments == 4
    assert recipe.calibration.path == Path("earlier").absolute()
    assert recipe.digest.length == (8, 20)
    assert recipe.digest.variable_modifications == ("Oxidation,M",)
    assert not recipe.report.matrices and recipe.library.headers == {"mz": "Parent"}


@pytest.mark.parametrize("box", [{}, {"search.second_pass": "false"}])
def test_the_second_pass_box_tells_whether_another_refinement_runs(searched, box):
    plan = plan_of(search({"refinement": "rt_profiling", **box}))
    shown = {field.key: field.value for group in plan.groups for field in group.fields}
    given = searched(plan.commands[0])
    recipe = Recipe.load(given["recipe"], given["overrides"])
    assert recipe.search.second_pass and given["second_pass"] is (False if box else None)
    assert shown["search.second_pass"] == (not box)


def test_each_engine_of_a_consensus_has_its_own_fields(searched):
    plan = plan_of(search({"engines.diann.classification.networks": "0"}, recipe="consensus"))
    given = searched(plan.commands[0])
    recipe = Recipe.load(given["recipe"], given["overrides"])
    assert recipe.engines["diann"].classification.networks == 0


@pytest.mark.parametrize(
    ("form", "key"),
    [
        (search({"calibration.ms2_tolerance": "wide"}), "calibration.ms2_tolerance"),
        (search({"digest.length": "[9, 3]", "digest.charge": "[2, 3]"}), "digest.length"),
        (search({"digest.length": "[9, "}), "digest.length"),
        (search({"digest.protease": "spoon"}), "digest.protease"),
        (search({"report.qvalue": "much"}), "report.qvalue"),
        (search({"calibration": "stored"}), "calibration.path"),
        (search({"scoring": ""}), "scoring"),
        (search(threads="many"), "threads"),
        (search(recipe="dian"), "recipe"),
        (search(extra="--colour red"), "extra"),
        (search(extra='"open'), "extra"),
        (search(extra="--set fdr.nothing=1"), "extra"),
    ],
)
def test_a_fault_is_laid_at_its_own_field(form, key):
    assert list(plan_of(form).errors) == [key]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"out_library": "n.tsv"}, ["search", "library from-results out n.tsv"]),
        ({"runs": [], "out_library": "n.pqp"}, ["library convert l.tsv n.pqp"]),
        ({"runs": [], "fasta": ["p.fa"], "out_library": "n.tsv"}, ["library predict p.fa n.tsv"]),
        ({"runs": [], "out_prosit": "n.csv"}, ["library predict l.tsv n.csv --prosit"]),
    ],
)
def test_libraries_are_made_by_further_commands(values, expected):
    plan = plan_of(search(**values, recipe=""))
    assert not plan.errors and not plan.missing
    lines = ["search" if words[0] == "search" else " ".join(words) for words in plan.commands]
    assert lines == expected


@pytest.mark.parametrize(
    "flags",
    [
        "--set classification=pyprophet --set classification.folds=3 --qvalue 0.2 --seed 4",
        "--set scoring=diana,diann --set scoring.fragments=5 --report-decoys --threads=3",
        "--set 'fdr={use: pyprophet, pi0_lambda: 0.2}' --set fdr.positive_fdr=true",
        "--set engines=diann,diana --set engines.diana.conflicts=diann",
        "--set 'library.headers={mz: Parent}' --set digest.charge=2,3",
    ],
)
def test_a_step_keeps_its_meaning_through_the_form(flags, searched, tmp_path):
    arguments = ["search", "a.mzML", "--library", "l.tsv", "--out", "o", "--recipe", "diann"]
    arguments += shlex.split(flags)
    plan = plan_of(form_of(arguments, str(tmp_path / "steps.yaml")))
    assert not plan.errors
    before, after = searched(arguments), searched(plan.commands[0])
    recipes = [Recipe.load(one.pop("recipe"), one.pop("overrides")) for one in (before, after)]
    assert recipes[0].to_dict() == recipes[1].to_dict()
    paths = {"runs": [tmp_path / "a.mzML"], "library": tmp_path / "l.tsv", "out": tmp_path / "o"}
    assert after == before | paths


@pytest.mark.parametrize("flag", ["--timed", "--untimed"])
def test_a_flag_with_two_sides_and_a_name_that_is_no_path(flag, tmp_path):
    arguments = ["benchmark", "quick", "--out", str(tmp_path), flag]
    plan = plan_of(form_of(arguments, str(tmp_path / "steps.yaml")))
    assert plan.commands == [arguments] and not plan.absent


def test_a_command_that_parses_its_own_flags_takes_them_as_a_line():
    flags = '--f "a b.mzML" --lib l.tsv --out report.tsv'
    plan = plan_of(Form(command="diann", values={"flags": flags}))
    assert not plan.errors and plan.commands == [["diann", *shlex.split(flags)]]
    assert plan_of(form_of(plan.commands[0], "")).commands == plan.commands


def test_every_command_has_a_form():
    for name in registry.implementations("commands"):
        assert Command(name).plan(Form(command=name)).commands == [name.split()]


def test_saving_a_pipeline_keeps_its_comments_and_its_files(tmp_path):
    text = "steps:  # mine\n- {name: one, command: [convert, a.mzML, --out, fast]}\n"
    (first := tmp_path / "steps.yaml").write_text(text)
    save_pipeline(str(first), read_pipeline(first), str(first))
    assert first.read_text() == text
    (tmp_path / "other").mkdir()
    save_pipeline(
        str(second := tmp_path / "other" / "steps.yaml"), read_pipeline(first), str(first)
    )
    command = ["convert", str(tmp_path / "a.mzML"), "--out", str(tmp_path / "fast")]
    assert read_pipeline(second) == [Step("one", command)]


def test_backslashes_belong_to_paths_on_windows(monkeypatch):
    monkeypatch.setattr(shell.sys, "platform", "win32")
    words = ["--fasta", r"C:\my data\it's.fasta", r"D:\#1.fasta"]
    assert shell.split(shell.joined(words)) == words


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["--set", "refinement=transfer"], True),
        (["--set", "refinement=transfer", "--no-second-pass"], False),
        (["--second-pass"], True),
        (["--no-second-pass"], False),
        (["--recipe", "diann", "--set", "refinement=second_pass"], True),
        (["--recipe", "diann", "--set", "search.second_pass=null"], None),
    ],
)
def test_a_command_keeps_its_second_pass_through_the_form(searched, words, expected):
    command = ["search", "a.mzML", "--library", "l.tsv", "--out", "out", *words]
    for arguments in (command, plan_of(search_form(command, Path.cwd())).commands[0]):
        given = searched(arguments)
        recipe, flag = Recipe.load(given["recipe"], given["overrides"]), given["second_pass"]
        assert (recipe.search.second_pass if flag is None else flag) is expected
