"""Both ways to install, outside the checkout and without extras. They take what is committed."""

import pytest

from newcomer import PIP_INSTALL, ROOT, Newcomer

INSTALL = {
    "wheel": f"git clone --quiet '{ROOT}' source && pip wheel --quiet --no-deps ./source && "
    f"rm -rf source && {PIP_INSTALL} diarena-*.whl",
    "git": f"{PIP_INSTALL} 'git+{ROOT.as_uri()}'",
}


@pytest.fixture(scope="module", params=INSTALL)
def user(request, tmp_path_factory):
    user = Newcomer(tmp_path_factory.mktemp(request.param))
    user.run("python3 -m venv .venv")
    user.run(INSTALL[request.param])
    user.run("diarena demo")
    yield user
    user.run("rm -rf .venv")


def test_the_demo_and_a_library_free_search_find_what_is_there(user):
    made = "diarena-demo/simulated"
    user.run(f"diarena search {made}/*.mzML --fasta {made}/proteins.fasta --out free")
    present = user.table(f"{made}/truth.tsv").query("Amount > 0")["Precursor.Id"]
    for folder in ("diarena-demo", "free"):
        is_true = user.table(f"{folder}/report.tsv")["Precursor.Id"].isin(present)
        assert is_true.sum() > len(present) / 3
        assert is_true.mean() > 0.98


def test_the_quick_suite_runs(user):
    user.run("diarena benchmark quick --out bench")
    assert list(user.results("bench").loc["status"]) == ["ok"] * 3


def test_the_templates_are_in_the_package(user):
    user.run(
        "diarena plugins new idea && diarena plugins check idea --plugin idea/src/idea/scoring.py"
    )


@pytest.mark.parametrize(
    ("command", "extra"),
    [
        ("gui", "gui"),
        ("benchmark quick --out elsewhere --cluster local:1", "cluster"),
        (
            "search d*/sim*/*.mzML --fasta d*/sim*/*.fasta --out elsewhere --cluster local:1",
            "cluster",
        ),
    ],
)
def test_without_an_extra_it_says_what_to_install(user, command, extra):
    assert f"pip install '.[{extra}]'" in user.run(f"diarena {command}", exit_code=2)
