"""Ion mobility from files to the report, on made-up runs."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import diarena
from diarena import api
from diarena.formats.runs.fast_form import write_run
from diarena.study import transferring
from diarena.testing import examples

SHIFT = 0.03  # of the second run's 1/K0
QUICK = {"decoys.per_target": 1, "qc.html": False}


@pytest.fixture(scope="module")
def example():
    return examples.sample(mobility=True, noise=300)


@pytest.fixture(scope="module")
def runs(example, tmp_path_factory):
    """The second keeps only a random third of the first's centroids, at another mobility."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("runs")

    def thinned(window):
        kept = np.flatnonzero(rng.random(len(window.mz)) < 0.3)
        kept = kept[np.argsort(window.spectrum[kept], kind="stable")]
        offsets = np.searchsorted(window.spectrum[kept], np.arange(len(window) + 1))
        mobility = window.mobility[kept] + SHIFT + rng.normal(0, 0.003, len(kept))
        spectra = window.low, window.high, window.rt, window.scan, offsets
        return api.Window.from_spectra(*spectra, window.mz[kept], window.intensity[kept], mobility)

    run = example.run
    weak = replace(run, ms1=thinned(run.ms1), windows=tuple(map(thinned, run.windows)))
    for name, own in (("rich", run), ("weak", weak)):
        write_run(folder / f"{name}.diarena", own)
    return [folder / "rich.diarena", folder / "weak.diarena"]


def with_truth(report, example):
    table = example.library.precursors
    truth = pd.DataFrame({"true": example.mobility, "listed": table["mobility"].array})
    rows = report.join(
        truth.set_axis(example.library.ids)[example.amount > 0], "Precursor.Id", "inner"
    )
    return rows.assign(true=rows["true"] + SHIFT * (rows["Run"] == "weak"))


def test_the_report_transfers_and_a_new_library_have_the_mobility(
    example, runs, tmp_path, monkeypatch
):
    priors, search_transfers = [], transferring.search_transfers

    def watched(searcher, calibration, own, *more):
        priors.append(own)
        return search_transfers(searcher, calibration, own, *more)

    monkeypatch.setattr(transferring, "search_transfers", watched)
    diarena.write_library(example.library, library := tmp_path / "library.tsv")
    result = diarena.search(
        runs, library=library, out=tmp_path / "out", second_pass=True, threads=1, overrides=QUICK
    )
    rows = with_truth(result.report, example)
    assert (rows.groupby("Run").size() > 200).tolist() == [True, True]
    assert (rows["IM"] - rows["true"]).abs().groupby(rows["Run"]).median().max() < 0.003
    assert (rows["iIM"] == rows["listed"]).all()
    assert abs((rows["Predicted.IM"] - rows["true"]).median()) < 0.002

    true = pd.Series(example.mobility, example.library.ids).reindex(result.library.ids).to_numpy()
    for own, shift in zip(priors, (0, SHIFT), strict=True):
        error = own.mobility - true[own.precursor] - shift
        assert np.nanmedian(abs(error)) < 0.003
        assert own.mobility_scatter < 0.005

    made = diarena.library_from_results(result, tmp_path / "found.tsv", threads=1)
    seen = rows.groupby("Modified.Sequence")["IM"].agg(set).reindex(made["modified_sequence"])
    pairs = zip(made["mobility"][seen.notna().array], seen.dropna(), strict=True)
    assert all(value in observed for value, observed in pairs)


class Watched(api.MobilityPredictor):
    """Right in m/z only once it is tuned; fails if it is asked about one of its examples."""

    tunings: ClassVar[list[int]] = []
    seen: frozenset[str] = frozenset()

    def predict(self, peptides, charge, threads=1):
        assert not self.seen & set(peptides.sequences())
        return 0.3 + 0.15 * bool(self.seen) + 0.00076 * (peptides.masses() / charge + api.PROTON)

    def tuned(self, examples, seed=0):
        self.tunings.append(examples.precursors["mobility"].count())
        return Watched(seen=frozenset(examples.precursors["sequence"]))


class ListedIons(api.SpectrumPredictor):
    """y4 to y8, which the made-up runs hold."""

    def predict(self, peptides, charge, threads=1):
        y_number = np.concatenate([np.arange(length - 1, 0, -1) for length in peptides.lengths])
        return np.outer((y_number >= 4) & (y_number <= 8), [0, 0, 1, 0]).astype(np.float32)


def test_a_library_free_search_predicts_mobility_and_adapts_it(example, runs, tmp_path):
    entries = (f">P{n}\n{text}\n" for n, text in enumerate(example.library.precursors["sequence"]))
    (fasta := tmp_path / "proteins.fasta").write_text("".join(entries))
    overrides = QUICK | {"digest.charge": "2,2", "mobility_prediction": Watched}
    overrides |= {"spectrum_prediction": ListedIons}
    result = diarena.search(
        runs[0], fasta=fasta, out=tmp_path / "out", threads=1, overrides=overrides
    )
    rows = with_truth(result.report, example)
    assert len(rows) > 200
    assert len(Watched.tunings) == 3 and min(Watched.tunings) > 100
    assert rows["iIM"].to_numpy() == pytest.approx(0.45 + 0.00076 * rows["Precursor.Mz"], abs=1e-4)
    assert (rows["IM"] - rows["true"]).abs().median() < 0.002


def test_a_predicted_library_has_mobilities(tmp_path):
    (fasta := tmp_path / "proteins.fasta").write_text(">P1\nLVNELTEFAK\n")
    diarena.predict_library(fasta, tmp_path / "out.tsv", overrides={"digest.charge": "2,2"})
    assert 0.85 < diarena.read_library(tmp_path / "out.tsv").precursors["mobility"].item() < 1
