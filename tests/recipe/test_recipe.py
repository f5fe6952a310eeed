import pytest

from diarena import InputError, Recipe
from diarena.api import implementations


@pytest.mark.parametrize("name", implementations("recipes"))
def test_a_saved_recipe_loads_as_it_was(name, tmp_path):
    recipe = Recipe.load(name, ["report.qvalue=0.2", "search.seed=7", "digest.charge=2,3"])
    recipe.save(tmp_path / "recipe.yaml")
    assert Recipe.load(tmp_path / "recipe.yaml").to_dict() == recipe.to_dict()


def test_extends_keeps_options_until_the_implementation_changes(tmp_path):
    (tmp_path / "base.yaml").write_text(
        "extends: diann\nclassification: {networks: 3}\ndecoys: {file: d.tsv}\n"
    )
    (tmp_path / "mine.yaml").write_text(
        "extends: base.yaml\nclassification: {epochs: 2}\nscoring: [diann, diana]\n"
    )
    recipe = Recipe.load(tmp_path / "mine.yaml")
    assert (recipe.classification.networks, recipe.classification.epochs) == (3, 2)
    assert recipe.names["scoring"] == ("diann", "diana")
    assert recipe.decoys.file == tmp_path / "d.tsv"
    swapped = Recipe.load(recipe, ["classification.learner=logistic", "classification=pyprophet"])
    assert swapped.classification.learner == "logistic"


def test_an_implementation_can_be_set_with_the_option_that_it_needs(tmp_path):
    recipe = Recipe.load("diann", ["calibration=stored", f"calibration.path={tmp_path}"])
    assert recipe.calibration.path == tmp_path


def test_an_option_may_share_its_name_with_a_stage():
    assert Recipe.load("diann", ["report.decoys=true", "library.decoys=regenerate"]).report.decoys


def test_engines_have_their_own_stages_and_share_the_rest():
    recipe = Recipe.load(
        "consensus",
        ["engines=diann,hybrid", "engines.diann.classification.networks=2", "search.seed=5"],
    )
    assert list(recipe.engines) == ["diann", "hybrid"]
    assert recipe.engines["diann"].classification.networks == 2
    assert {(engine.seed, engine.decoys) for engine in recipe.engines.values()} == {
        (5, recipe.decoys)
    }
    with pytest.raises(InputError, match=r"engines\.diann\.fdr"):
        Recipe.load(recipe, ["fdr=pyprophet"])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("clasification=diann", "Did you mean 'classification'"),
        ("scoring=dian", "Did you mean 'dian[na]'"),
        ("classification.epoch=2", "Did you mean 'epochs'"),
        ("classification.epochs=many", "'epochs' cannot be 'many'"),
        ("fdr=diann,pyprophet", "takes one implementation"),
        ("calibration=stored", "needs the option 'path'"),
        ("digest.charge=2", r"'charge' cannot be \['2'\]. It lacks value 2. .* as in 2,2"),
        ("report.qvalue=5", "less than or equal to 1"),
        ("networks", "STAGE=NAME"),
    ],
)
def test_a_wrong_override_says_what_to_write(override, message):
    with pytest.raises(InputError, match=message):
        Recipe.load("diann", [override])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extends: diann\n\nfrd: diann\n", r"line 3: .*Did you mean 'fdr'"),
        ("extends: mine.yaml\n", "extends itself"),
        ("fdr: diann\n", "names nothing for decoys"),
        ("extends: diann\nfdr: [\n", "not valid YAML"),
        ("extends: diann\nfdr: diann\nfdr: diana\n", "line 3.*only once"),
        ("format_version: 3\n", "Upgrade"),
        ("- diann\n", "no recipe"),
        ("fdr: !!python/object/apply:print []\n", "not valid YAML"),
        ("a: &a [*a]\n", "too deeply nested"),
    ],
)
def test_a_wrong_file_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.yaml.*{message}"):
        Recipe.load(tmp_path / "mine.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_saved_on_windows_loads(tmp_path, encoding):
    (tmp_path / "mine.yaml").write_bytes(
        "# 5 \N{MICRO SIGN}l\r\nextends: diann\r\nsearch: {seed: 4}\r\n".encode(encoding)
    )
    assert Recipe.load(tmp_path / "mine.yaml").seed == 4


def test_a_heading_without_options_changes_nothing(tmp_path):
    (tmp_path / "mine.yaml").write_text("extends: diann\ncalibration:\n  # rt_window: 2\nreport:\n")
    assert Recipe.load(tmp_path / "mine.yaml").to_dict() == Recipe.load("diann").to_dict()


def test_an_engine_added_to_a_consensus_need_not_name_a_joint_scorer():
    consensus = Recipe.load("consensus")
    stages = consensus.to_dict()["engines"]["diann"]
    del stages["joint_scoring"]
    added = Recipe.load(consensus, {"engines": {"mine": stages}}).engines["mine"]
    assert added.names["joint_scoring"] == ("none",)
