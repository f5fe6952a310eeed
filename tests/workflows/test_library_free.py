from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import diarena
from builders import assert_honest
from diarena import api, registry
from diarena.study.library_free import building, digest, screening
from diarena_hybrid.prediction import DeepRt

SMALL_DIGEST = {
    "digest.missed_cleavages": 0,
    "digest.charge": "2,3",
    "digest.precursor_mz": "400,900",
}


def search(experiment, out, overrides=None, **flags):
    overrides = SMALL_DIGEST | (overrides or {})
    return diarena.search(
        experiment.runs,
        fasta=experiment.fasta,
        out=out,
        recipe="hybrid",
        overrides=overrides,
        qvalue=0.05,
        **flags,
    )


class WatchedRt(DeepRt):
    """Fails if it is asked about a peptide that it was tuned on."""

    asked: ClassVar[list[int]] = []
    _seen: frozenset[str] = frozenset()

    def tuned(self, examples, seed=0):
        new = super().tuned(examples, seed).model_copy()
        new._seen = frozenset(examples.precursors["sequence"])
        return new

    def predict(self, peptides, threads=1):
        assert not self._seen & set(peptides.sequences())
        self.asked.append(len(self._seen))
        return super().predict(peptides, threads)


class Watching:
    @api.hookimpl
    def diarena_rt_prediction(self):
        return {"watched": WatchedRt}


@pytest.mark.slow
def test_adaptation_finds_more_and_no_model_predicts_its_own_examples(simulated, tmp_path):
    experiment = simulated()
    with registry.registered(Watching()):
        plain = search(
            experiment, tmp_path, {"rt_prediction": "watched", "search.adapt": False}
        ).report
        result = search(experiment, tmp_path, {"rt_prediction": "watched"})
    assert max(WatchedRt.asked) > 100
    assert assert_honest(result.report, experiment.truth) > assert_honest(plain, experiment.truth)
    assert_honest(result.report, experiment.truth, 0.05)
    assert result.report["Protein.Group"].isin(experiment.truth["Protein"]).mean() > 0.8


@pytest.mark.parametrize(("maker", "adapt"), [("diann", False), ("hybrid", True)])
def test_a_digests_decoys_are_peptides_of_its_masses_with_their_own_spectra(
    simulated, tmp_path, maker, adapt
):
    library = search(simulated(), tmp_path, {"decoys": maker, "search.adapt": adapt}).library
    rows = np.flatnonzero(library.precursors["decoy"])
    decoys, targets = library.take(rows), library.take(library.pairs[rows])
    assert len(decoys) > 0.49 * len(library)
    expected = [sequence[-2::-1] + sequence[-1] for sequence in targets.precursors["sequence"]]
    assert list(decoys.precursors["sequence"]) == expected
    peptides, ions = api.Peptides.parse(decoys.precursors["modified_sequence"]), decoys.fragments
    mz = peptides.fragment_mz(decoys.owner, ions.series, ions.number, ions.charge, ions.loss)
    assert ions.mz == pytest.approx(mz, abs=1e-3)
    strongest = [side.fragments.number[side.offsets[:-1]] for side in (decoys, targets)]
    assert (strongest[0] != strongest[1]).mean() > 0.3
    rts = decoys.precursors["rt"], targets.precursors["rt"]
    assert (rts[0] != rts[1]).mean() > 0.9
    assert np.corrcoef(rts)[0, 1] > 0.8


def test_a_second_pass_on_a_digest_gets_decoys_with_its_targets_masses(simulated, tmp_path):
    library = search(
        simulated(), tmp_path, {"search.adapt": False, "refinement": "second_pass"}
    ).library
    masses = api.Peptides.parse(library.precursors["modified_sequence"]).masses()
    assert (library.precursors["partner"] >= 0).sum() > 300
    assert masses == pytest.approx(masses[library.pairs])


def test_mutation_decoys_take_their_targets_adapted_intensities(simulated, tmp_path):
    library = search(simulated(), tmp_path, {"decoys": "diann", "decoys.predicted": False}).library
    twins = library.take(library.pairs)
    assert np.array_equal(library.fragments.intensity, twins.fragments.intensity)
    assert np.array_equal(library.precursors["rt"], twins.precursors["rt"])


def test_label_variants_of_a_digest_share_an_elution_group(tmp_path):
    (tmp_path / "p.fasta").write_text(">sp|P1|ONE_HUMAN\nGGLVNELTEFAK\n")
    overrides = ["digest.charge=2,2", 'digest.variable_modifications=["Heavy,8.0142,K,label"]']
    table = diarena.predict_library(tmp_path / "p.fasta", tmp_path / "a.tsv", overrides=overrides)
    assert list(table["elution_group"]) == ["GGLVNELTEFAK"] * 2


@pytest.mark.slow
@pytest.mark.parametrize(("decoys", "fdr"), [("rearranged", "hybrid"), ("diana", "diann")])
def test_the_screen_keeps_the_hits_and_favours_no_label(
    simulated, tmp_path, monkeypatch, decoys, fdr
):
    monkeypatch.setattr(digest, "_SLICE", 2000)
    for module, name, value in (
        (building, "SURVIVORS", 0),
        (screening, "SURVIVORS", 1500),
        (screening, "_LEAST_PER_RUN", 0),
        (screening, "_PER_HIT", 1),
    ):
        monkeypatch.setattr(module, name, value)
    experiment = simulated(entrapment=5)
    result = search(experiment, tmp_path / "sample", {"decoys": decoys, "fdr": fdr})
    assert (~result.library.precursors["decoy"]).sum() <= 1500
    assert_honest(result.report, experiment.truth, 0.05, least=300)
    empty = simulated(entrapment=5, absent=1)
    blank = search(empty, tmp_path / "blank", {"decoys": decoys, "fdr": fdr})
    peaks = blank.run(blank.runs[0]).peaks.to_pandas()
    assert len(blank.report) == 0
    assert peaks["score"].rank(pct=True)[peaks["decoy"]].mean() == pytest.approx(0.5, abs=0.03)


def test_a_joined_digest_adds_to_a_library_and_has_its_own_q_values(simulated, tmp_path):
    experiment = simulated()
    library = api.read_library(experiment.library)
    half = library.take(np.arange(0, len(library), 2))
    api.write_library(half, tmp_path / "half.tsv")
    overrides = {"search.join_digest": True, "fdr": "diann"}  # plain counting, as is checked below
    result = search(experiment, tmp_path / "out", overrides, library=tmp_path / "half.tsv")
    measured = result.report["Precursor.Id"].isin(half.ids)
    for part in (measured, ~measured):
        assert_honest(result.report[part], experiment.truth, 0.05, least=100)
    peaks = result.run(result.runs[0]).peaks.to_pandas()
    own = peaks[~result.library.precursors["predicted"].to_numpy()[peaks["precursor"]]]
    table = result.library.precursors.query("not predicted")
    expected = api.decoy_q_values(
        own["score"].to_numpy(), own["decoy"].to_numpy(), table["decoy"].sum() / len(half)
    )
    assert own["q_value"].to_numpy() == pytest.approx(expected, rel=0.02)


def test_predict_writes_a_library_or_prosit_input_from_either_source(tmp_path):
    (tmp_path / "p.fasta").write_text(">sp|P1|ONE_HUMAN\nGGLVNELTEFAKTCVADESHAGMEK\n")
    overrides = [
        "digest.missed_cleavages=0",
        "digest.charge=2,2",
        'digest.variable_modifications=["Oxidation,M"]',
    ]
    diarena.predict_library(tmp_path / "p.fasta", tmp_path / "a.tsv", overrides=overrides)
    diarena.predict_library(tmp_path / "a.tsv", tmp_path / "b.diarena")
    first, again = (api.read_library(tmp_path / name) for name in ("a.tsv", "b.diarena"))
    assert len(first) == 3
    assert again.fragments.intensity == pytest.approx(first.fragments.intensity, abs=1e-3)
    diarena.predict_library(tmp_path / "a.tsv", tmp_path / "prosit.csv", prosit=True)
    table = pd.read_csv(tmp_path / "prosit.csv")
    assert set(table["modified_sequence"]) == {"GGLVNELTEFAK", "TCVADESHAGMEK", "TCVADESHAGM(ox)EK"}
    with pytest.raises(diarena.InputError, match="one of the inputs"):
        diarena.predict_library(tmp_path / "a.tsv", tmp_path / "a.tsv")
