from diarena.api import Recipe
from diarena.jobs.pipelines import read_pipeline, write_pipeline


def test_a_recipes_numbers_are_decimal_and_its_names_stay(tmp_path):
    (tmp_path / "1.10").write_text("extends: diann\nsearch: {seed: 010}\nreport: {qvalue: 0.050}")
    path = tmp_path / "recipe.yaml"
    path.write_text("extends: 1.10\nlibrary: {headers: {mz: 001, rt: 7:30}, labels: [1.50]}")
    recipe = Recipe.load(path)
    assert (recipe.seed, recipe.report.qvalue) == (10, 0.05)
    assert (recipe.library.headers, recipe.library.labels) == (
        {"mz": "001", "rt": "7:30"},
        ("1.50",),
    )
    recipe.save(path)
    assert Recipe.load(path) == recipe


def test_a_pipelines_arguments_stay_as_typed(tmp_path):
    path = tmp_path / "steps.yaml"
    path.write_text("steps:\n- name: 1.10\n  command: [search, 001, --library, 7:30, --out, 010]")
    write_pipeline(path, read_pipeline(path))
    [step] = read_pipeline(path)
    assert (step.name, step.command) == (
        "1.10",
        ("search", "001", "--library", "7:30", "--out", "010"),
    )
