"""Bad plugins, installed as a stranger's would be."""

import os
import subprocess
import sys

import pytest

import diarena
from diarena import PluginError, api, registry
from testing import broken

HEAD = "from diarena.api import hookimpl\n"


def offering(kind, offers, arguments=""):
    return f"""{HEAD}
@hookimpl
def diarena_{kind}({arguments}):
    from diarena.api import Scorer
    from diarena.templates.stages.scoring import Example
    return {offers}
"""


BAD = {
    "missing": ("import not_installed_anywhere", "failed to import"),
    "syntax": ("def (", "SyntaxError"),
    "leaving": ("raise SystemExit(3)", "failed to import"),
    "future": ("DIARENA_API = 2\n" + offering("scoring", "{'future': Example}"), "API version 2"),
    "pyprophet": (offering("scoring", "{'second': Example}"), "has that name already"),
    "usurper": (offering("scoring", "{'diann': Example}"), "reuses a name of the plugin 'diann'"),
    "misspelt": (offering("scorers", "{'misspelt': Example}"), "diarena_scorers"),
    "arguments": (offering("scoring", "{'arguments': Example}", "what"), "takes no arguments"),
    "raising": (offering("scoring", "1 / 0"), "ZeroDivisionError"),
    "nothing": (offering("scoring", "None"), "diarena_scoring failed"),
    "instance": (offering("scoring", "{'instance': Example()}"), "no subclass of Scorer"),
    "abstract": (offering("scoring", "{'abstract': Scorer}"), "lacks score"),
    "recipe": (offering("recipes", "{'recipe': 'gone.yaml'}"), "no Path of a file"),
    "command": (HEAD + "def odd(x: int | str): ...\n"
        "@hookimpl\ndef diarena_commands(): return {'odd': odd}", "command 'odd' is left out"),
}  # fmt: skip
# It looks up another plugin while it is being imported.
GOOD = f"""{HEAD}from diarena.api import implementations
class Good(implementations("scoring")["diana"]): ...
@hookimpl
def diarena_scoring(): return {{"good": Good}}
"""


@pytest.fixture(scope="module")
def run_among_bad_plugins(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    for name, source in (
        {name: source for name, (source, _) in BAD.items()} | {"good": GOOD}
    ).items():
        (site / f"stranger_{name}.py").write_text(source)
        (info := site / f"stranger_{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: stranger_{name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[diarena]\n{name} = stranger_{name}\n")

    def run(*arguments):
        command = [sys.executable, "-m", "diarena", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    return run


def test_each_bad_plugin_is_reported_by_name_and_left_out(run_among_bad_plugins):
    done = run_among_bad_plugins("plugins")
    assert (done.returncode, "Traceback" in done.stderr) == (0, False)
    for name, (_, cause) in BAD.items():
        (line,) = [line for line in done.stderr.splitlines() if f"Plugin '{name}'" in line]
        assert cause in line
    scorers = done.stdout.partition("\nscoring\n")[2].partition("\nclassification\n")[0]
    names = {line.split(":")[0].strip() for line in scorers.splitlines() if line[2] != " "}
    assert {"diann", "good"} <= names
    assert not names & {*BAD, "second"}


def test_a_search_among_them_is_as_without_them(run_among_bad_plugins, simulated, tmp_path):
    made = simulated()
    done = run_among_bad_plugins("search", *made.runs, "--library", made.library, "--out", tmp_path)
    assert done.returncode == 0
    alone = diarena.search(made.runs, library=made.library, out=tmp_path / "alone")
    assert diarena.Result(tmp_path).report.equals(alone.report)


@pytest.mark.parametrize("name", ["future", "usurper"])
def test_checking_a_bad_plugin_says_why_it_is_left_out(run_among_bad_plugins, name):
    done = run_among_bad_plugins("plugins", "check", name)
    assert done.returncode == 1
    assert BAD[name][1] in done.stderr.splitlines()[-1]


def raising(*arguments):
    raise KeyError("oops")


@pytest.mark.parametrize(
    ("stage", "kind", "message"),
    [
        ("extraction", broken.extractor(lambda x, w, r: x[:, 0]), "shape"),
        ("peak_detection", broken.detector(lambda p, b: p.apex), "return Peaks"),
        ("scoring", broken.scorer(lambda x, b, p: x[1:]), "shape"),
        ("scoring", broken.scorer(raising), "oops"),
        ("classification", broken.classifier(lambda x, labels: list(x)), "shape"),
        ("fdr", broken.estimator(raising), "oops"),
        ("quantification", broken.quantifier(lambda x: x[:, None]), "shape"),
    ],
)
def test_a_search_names_the_faulty_stage(simulated, tmp_path, stage, kind, message):
    made = simulated()
    with pytest.raises(PluginError, match=f"^{stage} 'changed' .*{message}"):
        diarena.search(made.runs, library=made.library, out=tmp_path, overrides={stage: kind})


def test_a_reader_that_fails_is_named_and_stops_no_other(simulated, tmp_path, caplog):
    class Nosy(api.LibraryReader):
        recognises = read = raising

    class Eager(api.LibraryReader):
        def recognises(self, path, head):
            return path.suffix == ".mine"

        def read(self, path, options):
            return []

    for kind in (Nosy, Eager):
        diarena.use_plugin(kind)
    assert len(diarena.read_library(simulated().library)) > 1000
    assert "'nosy' is passed over" in caplog.text
    (tmp_path / "a.mine").write_text("?")
    with pytest.raises(PluginError, match=r"library reader 'eager'.*return Library"):
        diarena.read_library(tmp_path / "a.mine")


def test_every_hook_of_classes_has_its_base_class_in_the_api():
    assert {kind for kind in registry.KINDS if not registry.base_class(kind)} == {
        "recipes",
        "commands",
    }
