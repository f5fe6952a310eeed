"""The known data sets, and what is written for ProteoBench. No test here reaches a server."""

import re
import shutil

import pandas as pd
import pytest

from benchmarks.harness import write_suite
from benchmarks.mixture import ASTRAL, PROTEINS, mixture_suite
from diarena import api
from diarena.cli.main import main
from diarena_benchmarks import benchmark
from diarena_benchmarks.public import cache, proteobench
from diarena_benchmarks.public.catalogue import catalogue
from diarena_benchmarks.public.fetching import fetch
from diarena_benchmarks.suite import downloads
from diarena_benchmarks.suite.reading import read_suite, shipped_suites, suite_entry

FETCHABLE = [name for name, data in catalogue().items() if not data.by_hand]

pytestmark = pytest.mark.usefixtures("without_figures")


def test_the_list_has_each_set_with_its_size_licence_and_citation(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["data", "list"])
    text = capsys.readouterr().out
    listed = re.findall(r"(?m)^([\w-]+): .+\n  size .+\n  licence .+\n  cite .+", text)
    assert listed == [*catalogue()]
    assert {*listed} <= {*shipped_suites()}


@pytest.mark.parametrize("name", FETCHABLE)
def test_a_suite_asks_for_its_fetch_and_is_valid_after_it(name, tmp_path, monkeypatch):
    with pytest.raises(api.InputError, match=f"diarena data fetch {name}$"):
        read_suite(name)
    runs = [f"LFQ_Astral_DIA_15min_50ng_Human_0{number}" for number in (1, 2, 3)]
    for data in suite_entry(name).content["datasets"].values():
        runs = [run for each in data.get("conditions", {}).values() for run in each["runs"]] or runs

    def files(address):
        if not address.member or address.member.endswith(".fasta"):
            return [tmp_path / address.name]
        found = [tmp_path / f"{run}.{address.member.rpartition('.')[2]}" for run in runs]
        return [path for path in found if path.match(address.member)]

    monkeypatch.setattr(downloads, "is_ready", lambda _: True)
    monkeypatch.setattr(cache, "files", files)
    for data in read_suite(name).datasets.values():
        assert data.searchable
        assert data.has_entrapments or len(data.conditions) == len(data.runs) >= 6
    modules = proteobench._MIXTURES | proteobench._ENTRAPMENTS
    own = [api.run_name(run) for run in data.runs]
    assert proteobench._are_of(modules, own) == name.startswith("proteobench-")


def test_a_set_behind_a_login_says_how_to_get_it_and_its_suite_takes_those_files(tmp_path):
    with pytest.raises(api.InputError, match=r"cannot download.*PASS00289.*template\.yaml"):
        fetch("gold-standard-template")
    for name in (
        "assays.tsv",
        *(f"1-{2**step}_{own}.mzXML" for step in range(10) for own in "abc"),
    ):
        (tmp_path / name).touch()
    path = shutil.copy(shipped_suites()["gold-standard-template"], tmp_path)
    (data,) = read_suite(path).datasets.values()
    assert len(data.runs) == len(data.conditions) == 30


def test_a_pattern_names_the_files_that_fit_it(tmp_path):
    (folder := tmp_path / "study [1]" / "day 2").mkdir(parents=True)
    for name in ("b.mzML", "a.mzML", "._a.mzML", "c.raw", "day 2/d.mzML", "e[1].raw", "e1.raw"):
        (folder.parent / name).touch()

    def runs(**data):
        suite = write_suite(folder.parent, {"data": data}, {"theirs": {"report": "c.raw"}})
        return [path.name for path in read_suite(suite).datasets["data"].runs]

    assert runs(runs="*.mzML") == ["a.mzML", "b.mzML"]
    assert runs(runs=["c.raw", "**/[ad].mzML"]) == ["c.raw", "a.mzML", "d.mzML"]
    assert runs(runs="day*\\*.mzML") == ["d.mzML"]
    assert runs(runs="e[1].raw") == ["e[1].raw"]
    with pytest.raises(api.InputError, match=r"line \d+: there is no file .*\*\.wiff"):
        runs(runs="*.wiff")
    with pytest.raises(api.InputError, match=r"takes one file, but a\.mzML and b\.mzML fit"):
        runs(library="*.mzML")


def submitted(folder, runs):
    suite, report = mixture_suite(folder, runs, count=2)
    benchmark(suite, out=folder / "out")
    path = folder / "out/proteobench/mixture/theirs.tsv"
    return path.exists() and pd.read_csv(path, sep="\t", index_col="Sequence"), report


def test_a_submission_has_the_confident_quantities_under_the_real_names(tmp_path):
    table, report = submitted(tmp_path, ASTRAL)
    assert [*table] == ["Proteins", "Charge", "Modified sequence", *ASTRAL]
    confident = report[report["Q.Value"] <= 0.01]
    expected = confident.pivot(
        index="Stripped.Sequence", columns="Run", values="Precursor.Quantity"
    )
    pd.testing.assert_frame_equal(
        table[ASTRAL], expected, check_names=False, check_like=True, rtol=1e-6
    )
    assert table[ASTRAL].isna().any(axis=None)
    assert {*table["Proteins"]} == {f"{accession}|{name}" for accession, name in PROTEINS.items()}
    assert table.loc["ACDMEFK", ["Modified sequence", "Charge"]].tolist() == [
        "[Acetyl]-AC[Carbamidomethyl]DM[Oxidation]EFK",
        2,
    ]


def test_each_module_gets_its_own_form_and_other_runs_get_none(tmp_path_factory):
    plasma = [f"{side}9_G_DIA_nLC_tTOF_R{number}" for side in "AB" for number in range(1, 7)]
    table, _ = submitted(tmp_path_factory.mktemp("plasma"), plasma)
    assert table.columns[-1] == "LFQ_Plasma_Condition_B_Sample_Alpha_06"
    assert submitted(tmp_path_factory.mktemp("too_few"), ASTRAL[1:5])[0] is False

    hela = [f"LFQ_Astral_DIA_15min_50ng_Human_0{number}" for number in (1, 2, 3)]
    table, report = submitted(tmp_path_factory.mktemp("entrapment"), hela)
    assert [*table] == ["Peptide", "Charge", "Q-Value"]
    expected = report.groupby("Stripped.Sequence")["Global.Q.Value"].first()
    assert table.set_index("Peptide")["Q-Value"].to_dict() == pytest.approx(
        expected[expected <= 0.01].to_dict()
    )
