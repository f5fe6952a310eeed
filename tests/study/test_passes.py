"""The loop of passes, with strangers' refinements and screens."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import diarena
from builders import assert_honest
from diarena import api, registry
from diarena.experiment.proteins import index
from diarena.formats.runs.mzml import MzmlReader
from diarena.study.library_free import building, digest, screening
from diarena.unpackaged import offering
from diarena_hybrid.prediction import DeepSpectra

pytestmark = pytest.mark.slow

SMALL_DIGEST = {
    "digest.missed_cleavages": 0,
    "digest.charge": "2,3",
    "digest.precursor_mz": "400,900",
}


@pytest.fixture
def small_screen(monkeypatch):
    monkeypatch.setattr(digest, "_SLICE", 2000)
    monkeypatch.setattr(building, "SURVIVORS", 0)
    for name, value in {"SURVIVORS": 1500, "_LEAST_PER_RUN": 0, "_PER_HIT": 1}.items():
        monkeypatch.setattr(screening, name, value)


class SeenPairs(api.Refinement):
    """Keeps a target and its decoys if any of them was seen."""

    sizes: ClassVar[list[int]] = []

    def refine(self, done):
        self.sizes.append(len(done.library))
        pairs = done.library.pairs
        return done.library.take(np.isin(pairs, pairs[done.best_peaks(0.2).index]))


class Later(api.Refinement):
    def refine(self, done):
        SeenPairs.sizes.append(len(done.library))
        table = done.library.precursors
        return replace(done.library, precursors=table.assign(rt=table["rt"] + np.float32(1000)))


def test_each_refinement_makes_the_library_of_the_next_pass(simulated, tmp_path):
    experiment, overrides = simulated(), {"refinement": [SeenPairs, Later]}
    result = diarena.search(
        experiment.runs, library=experiment.library, out=tmp_path, overrides=overrides
    )
    assert 0.6 * SeenPairs.sizes[0] > SeenPairs.sizes[1] == len(result.library)
    assert result.library.precursors["rt"].min() > 900
    assert_honest(result.report, experiment.truth, least=300)


def test_a_refinement_that_drops_the_decoys_is_named(simulated, tmp_path):
    class TargetsOnly(api.Refinement):
        def refine(self, done):
            return done.library.take(~done.library.precursors["decoy"].to_numpy())

    experiment, overrides = simulated(), {"refinement": TargetsOnly}
    with pytest.raises(diarena.PluginError, match=r"refinement 'targets_only'.*decoys"):
        diarena.search(
            experiment.runs, library=experiment.library, out=tmp_path, overrides=overrides
        )


def test_each_file_is_parsed_once_however_many_passes(
    simulated, tmp_path, monkeypatch, small_screen
):
    reads, read_run, read_fasta = Counter(), MzmlReader.read, index.read_fasta

    def counted(self, path, *rest):
        reads[path] += 1
        return read_run(self, path, *rest)

    monkeypatch.setattr(MzmlReader, "read", counted)
    monkeypatch.setattr(index, "read_fasta", lambda paths: reads.update(paths) or read_fasta(paths))
    experiment = simulated(replicates=2)
    result = diarena.search(
        experiment.runs,
        fasta=experiment.fasta,
        out=tmp_path,
        overrides=SMALL_DIGEST,
        second_pass=True,
    )
    assert reads == dict.fromkeys(map(Path, [*experiment.runs, experiment.fasta]), 1)
    assert (tmp_path / "log.txt").read_text().count(Path(experiment.fasta).name) == 1
    assert not [*tmp_path.glob("scratch"), *tmp_path.glob(".staging")]
    assert_honest(result.report, experiment.truth, least=300)


class YIonsTogether(api.Screen):
    """The most of y3 to y6 in one spectrum. It needs no prediction."""

    def evidence(self, run, slices):
        for part in slices:
            owner = np.repeat(np.arange(len(part.mz)), 4)
            number = np.tile(np.arange(3, 7), len(part.mz))
            ions = part.peptides.fragment_mz(owner, ord("y"), number, 1, 0.0).reshape(-1, 4)
            best = np.full(len(ions), -np.inf)
            for window in run.windows:
                order = np.argsort(window.mz)
                mz, spectrum = window.mz[order], window.spectrum[order]
                for row in np.flatnonzero((part.mz >= window.low) & (part.mz < window.high)):
                    spans = np.searchsorted(mz, ions[row, :, None] * [1 - 2e-5, 1 + 2e-5])
                    found = np.concatenate([np.unique(spectrum[a:b]) for a, b in spans])
                    best[row] = (np.bincount(found, minlength=1) ** 4).sum()
            yield best


def test_a_screen_without_spectra_has_only_its_survivors_predicted(
    simulated, tmp_path, monkeypatch, small_screen
):
    predicted, predict = [], DeepSpectra.predict

    def counted(self, peptides, *rest):
        predicted.append(len(peptides))
        return predict(self, peptides, *rest)

    monkeypatch.setattr(DeepSpectra, "predict", counted)
    experiment = simulated(entrapment=5)
    overrides = SMALL_DIGEST | {"screen": YIonsTogether, "search.adapt": False}
    result = diarena.search(
        experiment.runs, fasta=experiment.fasta, out=tmp_path, overrides=overrides, qvalue=0.05
    )
    assert sum(predicted) == 2 * 1500
    assert result.library.precursors["decoy"].mean() == pytest.approx(0.5, abs=0.01)
    assert_honest(result.report, experiment.truth, 0.05, least=200)


def test_another_second_pass_reuses_the_passes_before_it(simulated, tmp_path):
    experiment = simulated()
    for qvalue in (0.01, 0.05):
        overrides = {"search.rt_profiling": True, "search.second_pass_qvalue": qvalue}
        overrides |= {"refinement": "second_pass"}
        diarena.search(
            experiment.runs,
            library=experiment.library,
            out=tmp_path,
            overrides=overrides,
            second_pass=True,
        )
    assert (tmp_path / "log.txt").read_text().count("its stored result still holds") == 2


class WithinDigest(api.Refinement):
    def refine(self, done):
        mz = done.library.precursors["mz"].to_numpy()[done.library.pairs]
        return done.library.take(mz <= done.recipe.digest.precursor_mz[1])


def test_a_refined_library_is_made_again_for_other_prediction_settings(simulated, tmp_path):
    experiment, sizes = simulated(), []
    with registry.registered(offering([WithinDigest])):
        for highest in (900, 700):
            overrides = {"refinement": "within_digest", "digest.precursor_mz": f"300,{highest}"}
            result = diarena.search(
                experiment.runs, library=experiment.library, out=tmp_path, overrides=overrides
            )
            sizes.append(len(result.library))
    assert sizes[1] < sizes[0]
