import re
import shutil

import pytest

from diarena import api
from diarena_benchmarks.public.catalogue import catalogue
from diarena_benchmarks.suite.reading import read_suite, shipped_suites

GOOD = """\
datasets:
  hela:
    runs: [run.mzML]
    library: library.tsv
    entrapment: _MAIZE
methods:
  one:
    recipe: diann
"""


def read(folder, text):
    for name in ("run.mzML", "library.tsv"):
        (folder / name).touch()
    (folder / "suite.yaml").write_text(text)
    return read_suite(folder / "suite.yaml")


@pytest.mark.parametrize(
    "name",
    [name for name in shipped_suites() if "template" not in name and name not in catalogue()],
)
def test_shipped_suites_are_valid(name):
    assert len(read_suite(name).methods) > 1


def template_datasets(template, tmp_path):
    path = shutil.copy(shipped_suites()[template], tmp_path / "suite.yaml")
    comments = "".join(re.findall(r"(?m)^#.*", path.read_text()))
    for name in re.findall(r"[\w.-]+\.(?:mzML|tsv|fasta)", comments):
        (tmp_path / name).touch()
    return read_suite(path).datasets.values()


def test_the_templates_need_just_the_files_that_they_list(tmp_path):
    hela, own = (template_datasets(f"{name}-template", tmp_path) for name in ("hela", "real-run"))
    assert [data.foreign.name for data in hela] == ["maize-library.tsv"] * 4
    assert [data.designs[0].into for data in own] == [tmp_path / "run.mzML"] * 2


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("methods:", "metods:", 6, "Did you mean 'methods'"),
        ("library:", "libary:", 4, "Did you mean 'library'"),
        ("run.mzML", "other.mzML", 3, "there is no file .*other.mzML"),
        ("run.mzML", "run.mzML, run.mzML", 3, "two runs have the name"),
        ("[run.mzML]", "{a: b}", 3, "takes a list"),
        ("    library: library.tsv\n", "", 4, "cannot be counted"),
        ("    runs: [run.mzML]\n", "", 2, "cannot search data set 'hela'"),
        ("_MAIZE", "", 5, "takes one piece of text"),
        ("_MAIZE", "_MAIZE\n    reference: long", 6, "'reference' cannot be 'long'"),
        (
            "_MAIZE",
            "_MAIZE\n    conditions:\n      A: {runs: [x], amounts: {_H: 1}}",
            7,
            "no run 'x'",
        ),
        ("recipe: diann", "recipe: dian", 8, "neither a recipe file nor"),
        ("recipe: diann", "set:\n      fdr: diann\n      clasification: x", 10, "Did you mean"),
        ("recipe: diann", "recipe: diann\n    report: library.tsv", 8, "does not go with"),
        (
            "diann",
            "diann\n    grid:\n      classification.networks: [0, many]",
            10,
            "cannot be 'many'",
        ),
        ("recipe: diann", "grid: {conflicts: none}", 8, "needs the values to try"),
        ("recipe: diann", "ablation: [diann, diann]", 8, "differ in no stage"),
        ("recipe: diann", "command: diann --f run.mzML", 8, "no shell"),
        ("recipe: diann", "union: [one]", 8, "no method 'one' above"),
        ("recipe: diann", "datasets: [hele]", 8, "Did you mean 'hela'"),
        ("datasets:", "datasets:\n  s:\n    simulate:\n      minutes: -1", 4, "cannot be -1"),
        ("datasets:", "datasets:\n  s:\n    simulate: {}\n    seeds: [1, 1]", 4, "different ones"),
    ],
)
def test_a_wrong_suite_is_refused_with_its_line(tmp_path, old, new, line, message):
    with pytest.raises(api.InputError, match=rf"suite\.yaml, line {line}: .*{message}"):
        read(tmp_path, GOOD.replace(old, new))


def test_an_ablation_changes_one_stage_at_a_time_and_holds_the_calibration(tmp_path):
    base, *swaps, end = read(
        tmp_path, GOOD.replace("recipe: diann", "ablation: [diann, diana]")
    ).methods.values()
    before, after = base.recipe.to_dict(), api.Recipe.load("diana").to_dict()
    assert end.recipe.to_dict() == after and not end.holds_calibration
    assert len(swaps) == 10  # the nine stages of a run, and the normalisation
    for method in swaps:
        stage = re.fullmatch(r"one/(\w+)=\w+", method.name)[1]
        assert method.recipe.to_dict() == before | {stage: after[stage]}
        assert method.holds_calibration == (stage != "calibration")


def test_a_grid_has_every_combination_and_files_start_from_the_suite(tmp_path):
    grid = "grid: {classification.networks: [0, 2], conflicts: [diann, none]}\n"
    methods = read(tmp_path, GOOD + f"    {grid}    set: {{decoys.file: library.tsv}}").methods
    recipe = methods["one/conflicts=none,networks=2"].recipe
    assert len(methods) == 4
    assert (recipe.classification.networks, recipe.names["conflicts"]) == (2, ("none",))
    assert recipe.decoys.file == tmp_path / "library.tsv"


def test_an_ablation_of_the_refinement_adds_no_second_pass(tmp_path):
    (tmp_path / "mine.yaml").write_text("extends: diann\nrefinement: rt_profiling\n")
    suite = read(tmp_path, GOOD.replace("recipe: diann", "ablation: [diann, mine.yaml]"))
    swapped = suite.methods["one/refinement=rt_profiling"].recipe
    assert swapped.search == suite.methods["one/diann"].recipe.search


def test_names_and_arguments_stay_as_typed(tmp_path):
    (tmp_path / "001.mzML").touch()
    conditions = "    conditions: {a: {runs: [001], amounts: {_HUMAN: 1.50}}}\nmethods:"
    command = "command: [tool, 1.10, 010, 7:30, 1_000, 2024-01-05, [0x10], '{out}']"
    text = GOOD.replace("run.mzML", "001.mzML").replace("methods:", conditions)
    suite = read(tmp_path, text.replace("recipe: diann", command))
    typed = ["tool", "1.10", "010", "7:30", "1_000", "2024-01-05", ["0x10"], "{out}"]
    assert suite.methods["one"].command == typed
    assert suite.datasets["hela"].conditions == {"001": "a"}
    assert suite.datasets["hela"].amounts == {"a": {"_HUMAN": 1.5}}


def test_a_run_of_a_report_may_have_a_slash(tmp_path):
    data = "datasets: {d: {conditions: {a: {runs: [WT +/+, raw/b.raw], amounts: {_X: 1}}}}}\n"
    suite = read(tmp_path, data + "methods: {m: {report: library.tsv}}")
    assert list(suite.datasets["d"].conditions) == ["WT +/+", "b"]
