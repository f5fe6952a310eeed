"""The README and the four pages of use, followed in a fresh clone of what is committed."""

import pytest

from newcomer import PIP_INSTALL, ROOT, Newcomer

STAGES = ["extraction", "peak_detection", "scoring", "classification", "fdr", "quantification"]


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    user = Newcomer(tmp_path_factory.mktemp("clone"))
    user.run(f"git clone --quiet '{ROOT}' .")
    user.follow("README.md")
    yield user
    user.run("rm -rf .venv")


@pytest.mark.parametrize(
    ("page", "written"),
    [
        ("search", ["results/qc.html", "library-free/report.tsv", "mixed/report.tsv"]),
        ("compare", ["bench/report.html", "compared/results.tsv"]),
        ("combine", ["consensus/report.tsv", "both/consensus.html", "union/report.tsv"]),
        (
            "plugins",
            ["my_scores/results/report.html", "with-idea/report.tsv", "stepwise/report.tsv"],
        ),
    ],
)
def test_a_page_works_as_written(user, page, written):
    user.follow(f"docs/{page}.md")
    for path in written:
        assert len((user.folder / path).read_bytes()) > 5000


@pytest.mark.parametrize("stage", STAGES)
def test_a_new_plugin_works_with_no_edit(user, stage):
    name = f"new_{stage}"
    user.run(f"diarena plugins new {name} --stage {stage} && {PIP_INSTALL} ./{name} pytest")
    assert "All checks passed" in user.run(f"diarena plugins check {name}")
    assert "2 passed" in user.run(f"cd {name} && pytest")
    user.run(f"diarena benchmark {name}/suite.yaml --out {name}/results")
    results = user.results(f"{name}/results")
    assert set(results.loc["status"]) == {"ok"}
    assert float(results.loc["right", name]) > float(results.loc["right", "diann"]) / 4
    assert float(results.loc["fdp_true", name]) < 0.03
