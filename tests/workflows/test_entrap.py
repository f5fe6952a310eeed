"""A search that checks itself, against the truth of simulated runs."""

import re
import shutil
from dataclasses import replace
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import diarena
from diarena import api, registry
from diarena.errors import InputError
from diarena.experiment.entrapment import EntrapmentDesign
from diarena.experiment.tables import write_tables
from diarena.gui.fields import Form
from diarena.gui.search_form import plan_search
from diarena.recipe.recipe import Recipe
from diarena.study.entrapment.hiding import Entrapments

QUICK = {"classification.networks": 0}
DIGEST = {"digest.missed_cleavages": 0, "digest.charge": "2,3", "digest.precursor_mz": "400,900"}


@pytest.fixture(scope="module")
def data(simulated, tmp_path_factory):
    """The simulation's two species apart: half of the sample's is absent, and all of maize."""
    experiment, folder = simulated(absent=0.5), tmp_path_factory.mktemp("species")
    library, proteins = api.read_library(experiment.library), api.read_fasta(experiment.fasta)
    maize = library.precursors["protein_ids"].str.contains("MAIZE").to_numpy()
    own, foreign = library.take(~maize), library.take(maize)
    minutes = replace(foreign, precursors=foreign.precursors.eval("rt = 500 + rt / 7"))
    api.write_library(own, folder / "own.tsv")
    api.write_library(minutes, folder / "maize.tsv")
    for name, species in (("own", "HUMAN"), ("maize", "MAIZE")):
        rows = proteins[(proteins["accession"] + proteins["name"]).str.contains(species)]
        text = "".join(f">{row.accession}_{species}\n{row.sequence}\n" for row in rows.itertuples())
        (folder / f"{name}.fasta").write_text(text)
    present = experiment.truth["Precursor.Id"][experiment.truth["Amount"] > 0]
    return SimpleNamespace(
        runs=experiment.runs, folder=folder, own=own, foreign=foreign, present=set(present)
    )


def search(data, out, entrap="maize.tsv", overrides=(), **flags):
    flags = {"library": data.folder / "own.tsv", "recipe": "diann", "threads": 1} | flags
    entrap = entrap if entrap == "shuffled" else data.folder / entrap
    overrides = (QUICK if flags["recipe"] == "diann" else {}) | dict(overrides)
    return diarena.search(data.runs, out=out, entrap=entrap, overrides=overrides, **flags)


def assert_no_entrapment_in_tables(result):
    library = result.library.precursors
    hidden = set(library["sequence"][library["entrapment"]])
    assert hidden and len(result.report) > 100
    assert not hidden & set(result.report["Stripped.Sequence"])
    for table in result.folder.glob("*.tsv"):
        text = table.read_text()
        assert "MAIZE" not in text and "_ENTRAPMENT" not in text, table.name
    if (calls := result.folder / "consensus.tsv").exists():
        ids = pd.read_csv(calls, sep="\t")["Precursor.Id"]
        assert not set(ids) & set(result.library.ids[library["entrapment"]])
    assert result.stats["Precursors.Identified"][0] == (result.report["Q.Value"] <= 0.01).sum()


@pytest.fixture(scope="module")
def cheated(data, tmp_path_factory):
    """A scorer that knows the targets from the decoys, and gives half of them a bonus."""
    favoured = [*data.own.precursors["sequence"], *data.foreign.precursors["sequence"]]
    favoured = {sequence for sequence in favoured if sum(sequence.encode()) % 2}

    class Cheat(api.Scorer):
        columns = (api.Score("known"),)

        def score(self, batch, peaks):
            known = batch.peptides.sequences().isin(favoured).to_numpy(float)
            return {"known": known[peaks.precursor]}

    class Plugin:
        @api.hookimpl
        def diarena_scoring(self):
            return {"cheat": Cheat}

    with registry.registered(Plugin()):
        result = search(data, tmp_path_factory.mktemp("out"), overrides={"scoring": "diann,cheat"})
        made = diarena.library_from_results(result, result.folder / "found.diarena", threads=1)
    return result, made


def test_a_cheating_scorer_is_exposed_and_its_fdp_measured(data, cheated):
    result, _ = cheated
    stats = result.stats.iloc[0]
    trapped, targets = int(stats["Precursors.Entrapments"]), int(stats["Precursors.Identified"])
    absent = (~result.report["Precursor.Id"].isin(data.present)).sum()
    true = (absent + trapped) / (targets + trapped)
    # The estimate counts every target as one that could be false, so it errs upwards.
    share = (~data.own.ids.isin(data.present)).mean()
    ratio = stats["Precursors.Entrapment.Ratio"]
    assert true > 0.2 and true <= stats["Precursors.FDP.High"]
    assert absent == pytest.approx(trapped / ratio * share, rel=0.25)
    exact = binomtest(trapped, targets + trapped).proportion_ci()
    assert stats["Precursors.FDP.Low"] == pytest.approx(exact.low * (1 + 1 / ratio), rel=1e-4)
    for level in ("precursors", "proteins"):
        for name in ("log.txt", "qc.html"):
            assert f"is refuted for {level}" in (result.folder / name).read_text()


def test_called_entrapments_reach_no_table_and_no_library(data, cheated):
    result, made = cheated
    assert_no_entrapment_in_tables(result)
    assert len(made) > 100 and set(made["sequence"]) <= set(data.own.precursors["sequence"])
    report = result.report
    genes = report["Protein.Ids"][(report["Protein.Q.Value"] <= 0.01) & (report["Proteotypic"] > 0)]
    assert result.stats["Proteins.Identified"][0] == pytest.approx(genes.nunique(), rel=0.1)


class Spy(api.implementations("decoys")["diann"]):
    seen: ClassVar[list[pd.DataFrame]] = []

    def generate(self, targets, seed):
        self.seen.append(targets.precursors)
        return super().generate(targets, seed)


def test_no_stage_can_tell_them_in_a_second_pass_that_is_then_reused(data, tmp_path):
    seen = Spy.seen

    class Plugin:
        @api.hookimpl
        def diarena_decoys(self):
            return {"spy": Spy}

    with registry.registered(Plugin()):
        flags = {"overrides": {"decoys": "spy", "refinement": "second_pass"}}
        result = search(data, tmp_path, **flags)
        stats = result.stats
        assert search(data, tmp_path, **flags).stats.equals(stats)
    assert len(seen) == 2
    for table in seen:
        assert not table["entrapment"].any() and "MAIZE" not in table.to_csv()
    foreign = seen[0]["sequence"].isin(data.foreign.precursors["sequence"])
    assert abs(np.flatnonzero(foreign).mean() / len(foreign) - 0.5) < 0.05
    quartiles = seen[0].groupby(foreign)["rt"].quantile([0.25, 0.5, 0.75]).unstack().to_numpy()
    assert quartiles[0] == pytest.approx(quartiles[1], abs=0.03 * float(np.ptp(seen[0]["rt"])))
    # The ratio is that of the first pass, which few entrapments survive.
    assert stats["Precursors.Entrapment.Ratio"][0] == pytest.approx(foreign.sum() / 1000, rel=0.01)
    assert stats["Precursors.FDP.Low"][0] <= 0.01
    assert_no_entrapment_in_tables(result)


def test_a_consensus_and_a_later_one_are_checked(data, tmp_path):
    result = search(data, tmp_path / "a", "shuffled", recipe="consensus", qvalue=0.3)
    assert_no_entrapment_in_tables(result)
    assert "the weaker test" in (result.folder / "qc.html").read_text()
    other = shutil.copytree(result.folder, tmp_path / "b")
    both = diarena.combine([result, other], out=tmp_path / "c", qvalue=0.3)
    assert_no_entrapment_in_tables(both)
    assert both.stats["Precursors.FDP.High"][0] > 0


@pytest.mark.parametrize("entrap", ["maize.fasta", "shuffled"])
def test_library_free(data, tmp_path, entrap):
    flags = {"library": None, "fasta": data.folder / "own.fasta", "qvalue": 0.3}
    result = search(data, tmp_path, entrap, DIGEST | {"search.adapt": False}, **flags)
    assert_no_entrapment_in_tables(result)
    assert result.stats["Precursors.Entrapment.Ratio"][0] == pytest.approx(0.9, abs=0.2)
    assert result.stats["Proteins.Entrapment.Ratio"][0] == pytest.approx(1, abs=0.3)
    assert not [text for text in result.provenance["warnings"] if "FASTA" in text]


def test_foreign_precursors_are_made_like_the_targets(data, tmp_path, caplog):
    def drawn(targets, file):
        return Entrapments(data.folder / file, None, Recipe.load("diann"), 1).beside(targets)

    def trimmed(library, most):
        kept = np.arange(len(library.owner)) - library.offsets[library.owner] < most
        parts = library.precursors, library.owner[kept], library.fragments.take(kept)
        return api.Library.build(*parts, library.modifications)

    narrow = trimmed(data.own.take(data.own.precursors["mz"].to_numpy() < 600), 5)
    made = drawn(narrow, "maize.tsv")
    assert 100 < len(made) <= 1.1 * len(narrow) and made.precursors["mz"].max() < 600
    assert np.diff(made.offsets).max() == 5 and "fragments on average" not in caplog.text

    api.write_library(trimmed(data.foreign, 4), tmp_path / "poor.tsv")
    drawn(data.own, tmp_path / "poor.tsv")
    assert "have 4.0 fragments on average" in caplog.text

    made = drawn(data.own, "maize.fasta")
    assert "have predicted spectra" in caplog.text
    assert len(made) > 500 and set(made.precursors["charge"]) == {2, 3}


@pytest.mark.parametrize(
    ("entrap", "overrides", "message"),
    [
        ("shufled", {}, "no such file.*'shuffled'"),
        ("own.tsv", {}, "none of its precursors is both foreign"),
        ("shuffled", {"decoys.file": __file__}, "Unset decoys.file"),
    ],
)
def test_what_cannot_entrap_is_refused(data, tmp_path, entrap, overrides, message):
    with pytest.raises(InputError, match=message):
        search(data, tmp_path, entrap, overrides)


def test_the_global_lists_are_judged_and_entrapments_do_not_normalise(cheated, tmp_path):
    """The run and a copy in which only the entrapments are a hundred times as intense."""
    result, _ = cheated
    run, flagged = result.run(result.runs[0]), result.library.precursors["entrapment"].to_numpy()
    factor = np.where(flagged[run.peaks["precursor"].to_numpy()], 100, 1)
    column = [run.peaks["quantity"].to_numpy() * factor]
    louder = run.peaks.drop_columns("quantity").append_column("quantity", column)
    files, facts = [tmp_path / "a", tmp_path / "b"], {**run.facts, "final_quantities": True}
    for file, peaks in zip(files, (run.peaks, louder), strict=True):
        replace(run, name=file.name, peaks=peaks, facts=facts).save(file)
    ratios = result.provenance["entrapment"]["ratios"][run.name]
    design = EntrapmentDesign("maize", {"a": ratios, "b": ratios})
    recipe = Recipe.load("diann", {"normalisation": "global"})
    verdict = write_tables(tmp_path, result.library, files, recipe, None, design)
    report = pd.read_parquet(tmp_path / "report.parquet")
    assert np.allclose(report["Precursor.Normalised"], report["Precursor.Quantity"], rtol=1e-4)

    trapped, calls = map(
        int, re.search(r"are (\d+) of (\d+)", verdict[1].replace(",", "")).groups()
    )
    listed = report["Precursor.Id"][report["Global.Q.Value"] <= 0.01].nunique()
    assert verdict[1].startswith("The global list of precursors") and calls - trapped == listed
    assert len(verdict) == 4 and all(line.endswith("is refuted.") for line in verdict)
    # The same false calls in a second run are no new evidence.
    interval = r"\(.*\)"
    single = result.provenance["entrapment"]["verdict"][0]
    assert re.findall(interval, verdict[0]) == re.findall(interval, single)


def test_the_global_lists_are_judged_when_no_entrapment_is_left(cheated, tmp_path):
    result, _ = cheated
    library = replace(result.library, precursors=result.library.precursors.assign(entrapment=False))
    design = EntrapmentDesign("maize", dict.fromkeys([*result.runs, "other"], (1, 1)))
    verdict = write_tables(tmp_path, library, result.run_files, Recipe.load("diann"), None, design)
    assert verdict[1].startswith("The global list of precursors: measured FDP 0.00%")


@pytest.mark.parametrize("entrap", ["shuffled", "maize.fasta"])
def test_the_form_takes_the_word_or_a_file(data, entrap):
    values = {"runs": ["a.mzML"], "library": "own.tsv", "out": "out", "entrap": entrap}
    (command,) = plan_search(Form(command="search", values=values), data.folder).commands
    given = command[command.index("--entrap") + 1]
    assert given == (entrap if entrap == "shuffled" else str(data.folder / entrap))
