"""All that is public is documented in full, and its examples are true."""

import ast
import doctest
import inspect
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import api_entries
import api_topics
import diarena
import docstrings
import surface
from diarena import api

PUBLIC = {
    name: getattr(value, "py_func", value)
    for module in surface.MODULES
    for name, value in surface.exports(module).items()
}
CONTRACTS = api_entries.contracts()
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
METHODS = {
    f"{name}.{member}": getattr(kind, member)
    for name, kind in PUBLIC.items()
    if api_entries.is_class(kind)
    for base in reversed(surface.own_bases(kind))
    for member in vars(base)
    if surface.is_public(kind, member)
    and inspect.isfunction(getattr(own := getattr(kind, member, None), "__func__", own))
}
DOCSTRINGS = {
    name: value.__doc__ or ""
    if name in FUNCTIONS or name in METHODS or api_entries.is_class(value)
    else api_entries.assignment(name)[1]
    for name, value in (PUBLIC | METHODS).items()
}
IN_FULL = [
    *FUNCTIONS,
    *(
        name
        for name in METHODS
        if PUBLIC[name.partition(".")[0]] in CONTRACTS.values()
        or "Parameters" in docstrings.sections(DOCSTRINGS[name])
    ),
]
FASTA = ">sp|P02769|ALBU_BOVIN Albumin GN=ALB\nMKLVNELTEFAKHLVDEPQNLIKLGEYGFQNALIVR\n"


@pytest.fixture
def in_a_folder_with_small_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "stored" / "v1", tmp_path / "files"))
    Path("proteins.fasta").write_text(FASTA)


def run_examples(name):
    """Returns what they define. The calls of a skipped one must still fit their signatures."""
    names = {"diarena": diarena, "api": api, "np": np, "pd": pd, "Path": Path, "__name__": __name__}
    test = doctest.DocTestParser().get_doctest(
        inspect.cleandoc(DOCSTRINGS[name]), names, name, "", 0
    )
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False).run(test, out=report.append, clear_globs=False)
    assert not failed, "".join(report)
    for example in test.examples:
        if example.options.get(doctest.SKIP):
            calls = [n for n in ast.walk(ast.parse(example.source)) if isinstance(n, ast.Call)]
            assert calls
            for call in calls:
                signature = inspect.signature(eval(ast.unparse(call.func), test.globs))
                signature.bind(*call.args, **{word.arg: word.value for word in call.keywords})
    return test.globs


def sections_of(name):
    return docstrings.sections(DOCSTRINGS[name])


def example_class(kind):
    base = CONTRACTS[kind]
    defined = run_examples(base.__name__).values()
    (own,) = [value for value in defined if inspect.isclass(value) and issubclass(value, base)]
    diarena.use_plugin(own)
    return own


@pytest.mark.parametrize("name", IN_FULL)
def test_the_parameters_and_the_result_are_described(name):
    signature = inspect.signature((FUNCTIONS | METHODS)[name])
    sections = sections_of(name)
    items = docstrings.items(sections.get("Parameters", ""))
    listed = [word.strip("* ") for term, text in items if text for word in term.split(",")]
    assert listed == [word for word in signature.parameters if word != "self"]
    assert signature.return_annotation in (None, "None") or {"Returns", "Yields"} & {*sections}


@pytest.mark.parametrize("name", [*FUNCTIONS, *(base.__name__ for base in CONTRACTS.values())])
def test_each_function_and_contract_has_an_example(name):
    assert ">>>" in sections_of(name).get("Examples", "")


@pytest.mark.usefixtures("in_a_folder_with_small_files")
@pytest.mark.parametrize("name", [name for name, text in DOCSTRINGS.items() if ">>>" in text])
def test_the_examples_are_true(name):
    run_examples(name)


@pytest.mark.usefixtures("in_a_folder_with_small_files")
def test_the_examples_of_the_contracts_work_together():
    stages = {kind: example_class(kind) for kind in CONTRACTS if not kind.endswith("_readers")}
    metric = stages.pop("metrics")()
    del stages["programs"]  # no stage of a search
    result = diarena.search(
        "run.diarena", library="library.diarena", out="own", overrides=stages, qvalue=0.05
    )
    known = set(diarena.Result("result").report["Precursor.Id"])
    assert len(known & set(result.report["Precursor.Id"])) > 80
    assert (result.report["PG.Total"] > 0).all()

    both = diarena.combine(
        ["own", "result"], out="both", overrides={"combiner": stages["combiner"]}
    )
    assert both.provenance["consensus"]["guarantee"] == stages["combiner"].guarantee
    assert len(diarena.predict_library("proteins.fasta", "predicted.tsv", overrides=stages)) > 3
    calls = pd.DataFrame({"Q.Value": [0.0005, 0.01]})
    assert [own.value for own in metric.measure(api.Outcome(calls, result.stats))] == [1]

    run = api.read_run("run.diarena")
    part = pd.DataFrame({"mz": [run.ms1.mz[0], 5000.0]})
    (evidence,) = stages["screen"]().evidence(run, [part])
    assert np.isfinite(evidence).tolist() == [True, False]


def test_a_public_name_without_a_topic_is_an_error():
    assert api_topics.topic_of("read_new", "diarena.formats.runs.new") == "Runs and traces"
    with pytest.raises(LookupError, match="Novelty has no topic"):
        api_topics.topic_of("Novelty", "diarena.novelties")


def test_sections_become_markdown():
    text = "Sum.\n\n    s = a + b\n\nParameters\n----------\na, b\n    Two\n    terms.\n\n"
    text += "Examples\n--------\n>>> add(1, 2)  # doctest: +SKIP\n3"
    assert [docstrings.markdown(*section) for section in docstrings.sections(text).items()] == [
        "Sum.\n\n```text\ns = a + b\n```",
        "**Parameters**\n\n- `a, b`: Two terms.",
        "**Examples**\n\n```pycon\n>>> add(1, 2)\n3\n```",
    ]
