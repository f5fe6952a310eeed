"""The linear predictors, and with them the way from any predictor to a library."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass

import diarena
from builders import assert_honest
from diarena.api import InputError, Peptides, SpectrumPredictor
from diarena.errors import PluginError
from diarena.study.library_free import prediction as predictors
from diarena.study.library_free.prediction import predict_library, with_all_ions
from diarena_diann.predictors import LinearRt, LinearSpectra

LETTERS = "ADEFGHKLMPRS"
RETENTION = dict(zip(LETTERS, [1, -1, 0, 9, 0, -3, -4, 8, 5, 2, -2, 0.5], strict=True))


def table_of(spellings, charge=2):
    peptides = Peptides.parse(spellings)
    columns = {"modified_sequence": spellings, "sequence": peptides.sequences(), "charge": charge}
    return pd.DataFrame(columns | {"mz": peptides.masses() / charge + 1.007276})


def random_spellings(count, seed):
    rng = np.random.default_rng(seed)
    texts = ["".join(rng.choice(list(LETTERS), rng.integers(8, 16))) for _ in range(count)]
    return [text.replace("M", "M(UniMod:35)", row % 2) for row, text in enumerate(texts)]


def true_rt(spelling):
    text = spelling.replace("(UniMod:35)", "")
    ends = 20 * ((text[0] == "L") - (text[-2] == "F")) / len(text)
    return 7 + sum(map(RETENTION.get, text)) + ends - 6 * spelling.count("(")


class Rule(SpectrumPredictor):
    """y ions that the linear model can express: strong before P, weak after G, fading with size."""

    def predict(self, peptides, charge, threads=1):
        return np.array(
            [
                (0, 0, np.exp(2 * (text[at] == "P") - (text[at - 1] == "G") + 0.1 * at), 0)
                for text in peptides.sequences()
                for at in range(1, len(text))
            ]
        )


class Noise(SpectrumPredictor):
    def predict(self, peptides, charge, threads=1):
        return np.random.default_rng(0).random((len(peptides.residues) - len(peptides), 4)) - 0.2


def ruled_library(count, seed):
    spellings = random_spellings(count, seed)
    table = table_of(spellings).assign(rt=[true_rt(spelling) for spelling in spellings])
    return predict_library(table, {}, Rule(), None, max_fragments=20)


def write(library, path):
    rows, ions = library.precursors.iloc[library.owner], library.fragments
    names = {"modified_sequence": "ModifiedPeptide", "charge": "PrecursorCharge"}
    names |= {"mz": "PrecursorMz", "rt": "iRT"}
    rows[list(names)].rename(columns=names).assign(
        FragmentMz=ions.mz,
        RelativeIntensity=ions.intensity,
        FragmentType="y",
        FragmentNumber=ions.number,
        FragmentCharge=1,
    ).to_csv(path, sep="\t", index=False)
    return path


@pytest.fixture(scope="module")
def training(tmp_path_factory):
    return write(ruled_library(600, 0), tmp_path_factory.mktemp("linear") / "library.tsv")


def test_a_library_holds_the_strongest_ions_in_range():
    spellings = ["PEPTIDEKAAR", "(UniMod:1)GAC(UniMod:4)LLSWK.(UniMod:2)", "AK", "WWWWWWWWR"]
    table = table_of(spellings, np.array([3, 2, 2, 1]))
    library = predict_library(table, {}, Noise(), None, fragment_mz=(250, 900), max_fragments=9)
    assert list(library.precursors["sequence"]) == ["PEPTIDEKAAR", "GACLLSWK", "WWWWWWWWR"]
    dense = iter(Noise().predict(Peptides.parse(spellings), None))
    expected = []
    for text, charge in zip(table["sequence"], table["charge"], strict=True):
        ions = []
        for at in range(1, len(text)):
            for (series, z), height in zip(["b1", "b2", "y1", "y2"], next(dense), strict=True):
                part, z = text[:at] if series == "b" else text[at:], int(z)
                shift = 57.021464 * part.count("C")
                shift += {"b": 42.010565, "y": -0.984016}[series] * (text[0] == "G")
                mz = mass.fast_mass(part, ion_type=series, charge=z) + shift / z
                if len(part) >= 3 and z <= charge and height > 0 and 250 <= mz <= 900:
                    ions.append((height, mz, ord(series), len(part), z))
        expected += [(ion[0] / max(ions)[0], *ion[1:]) for ion in sorted(ions)[::-1][:9]]
    ions = library.fragments
    found = np.c_[ions.intensity, ions.mz, ions.series, ions.number, ions.charge]
    assert found == pytest.approx(np.array(expected), rel=1e-6)


def test_chunks_change_nothing_and_decoys_keep_their_partners(monkeypatch):
    table = table_of(["AK", *random_spellings(9, 1)]).assign(partner=[-1] * 9 + [3], rt=5.0)
    whole = predict_library(table, {}, Rule(), None)
    monkeypatch.setattr(predictors, "_CHUNK", 4)
    pieced = predict_library(table, {}, Rule(), None)
    assert np.array_equal(pieced.fragments.mz, whole.fragments.mz)
    assert np.array_equal(pieced.offsets, whole.offsets)
    assert (pieced.precursors["partner"].iloc[-1], set(pieced.precursors["rt"])) == (2, {5.0})
    assert len(predict_library(table[:0], {}, Rule(), None)) == 0


def test_unlisted_ions_are_absent_unless_the_library_lists_zeros():
    library = predict_library(table_of(["AAAPAAK"]), {}, Rule(), None)
    expected = np.zeros((6, 4))
    expected[:4, 2] = np.exp([0.1, 0.2, 2.3, 0.4]) / np.exp(2.3)
    assert SpectrumPredictor.observed(library) == pytest.approx(expected, rel=1e-5)
    every = with_all_ions(library, (0, 2000))
    heights = (every.fragments.number == 4).astype(np.float32)
    seen = SpectrumPredictor.observed(
        replace(every, fragments=replace(every.fragments, intensity=heights))
    )
    assert np.array_equal(seen[:, 1], [np.nan, np.nan, 0, 1, 0, 0], equal_nan=True)
    assert np.array_equal(seen[:, 2], [0, 0, 1, 0, np.nan, np.nan], equal_nan=True)


@pytest.mark.parametrize("output", [np.ones((2, 4)), np.full((6, 4), np.nan)])
def test_a_broken_predictor_is_named(output):
    class Broken(SpectrumPredictor):
        def predict(self, peptides, charge, threads=1):
            return output

    with pytest.raises(PluginError, match=r"Broken\.predict"):
        predict_library(table_of(["AAAPAAK"]), {}, Broken(), None)


def test_untrained_models_give_equal_y_ions_and_no_rt():
    library = predict_library(table_of(["K", "PEPTIDEK", "R"]), {}, LinearSpectra(), LinearRt())
    ions = library.fragments
    assert (list(ions.number), set(ions.series)) == ([3, 4, 5, 6, 7], {ord("y")})
    assert set(ions.intensity) == set(ions.charge) == {1}
    assert library.precursors["rt"].isna().all()


def assert_follows_the_rules(spectra, rt, tolerance):
    truth = ruled_library(30, 2)
    found = predict_library(truth.precursors, {}, spectra, rt, max_fragments=20)
    assert spectra.observed(found) == pytest.approx(spectra.observed(truth), abs=tolerance)
    assert np.abs(found.precursors["rt"] - truth.precursors["rt"]).max() < 10 * tolerance


def test_training_recovers_linear_rules(training):
    options = {"training_library": training}
    assert_follows_the_rules(LinearSpectra(**options), LinearRt(**options), 1e-3)


def test_tuning_learns_and_leaves_the_original():
    spectra, rt, examples = LinearSpectra(), LinearRt(), ruled_library(600, 3)
    assert_follows_the_rules(spectra.tuned(examples), rt.tuned(examples), 0.05)
    assert (spectra, rt) == (LinearSpectra(), LinearRt())


def test_tuning_a_trained_model_on_few_examples_takes_their_scale(training):
    examples = ruled_library(40, 4)
    examples.precursors["rt"] = examples.precursors["rt"] * 3 + 100
    spellings = random_spellings(20, 5)
    found = LinearRt(training_library=training).tuned(examples).predict(Peptides.parse(spellings))
    assert found == pytest.approx([3 * true_rt(text) + 100 for text in spellings], abs=0.05)


def test_too_few_examples(tmp_path, caplog):
    few = ruled_library(1, 0)
    for kind in (LinearSpectra, LinearRt):
        assert kind().tuned(few) == kind()
        with pytest.raises(InputError, match="Set training_library"):
            kind(training_library=write(few, tmp_path / "few.tsv")).tuned(ruled_library(40, 0))
    assert caplog.text.count("Too few") == 2


def test_the_linear_recipe_searches_a_digest_with_these_predictors(simulated, tmp_path):
    experiment = simulated()
    stages = ("spectrum_prediction", "rt_prediction")
    overrides = {f"{stage}.training_library": experiment.library for stage in stages} | {
        "digest.missed_cleavages": 0,
        "digest.charge": "2,3",
        "digest.precursor_mz": "400,900",
        "classification.networks": 0,
    }
    result = diarena.search(
        experiment.runs[:1], fasta=experiment.fasta, out=tmp_path, recipe="diann-linear",
        overrides=overrides, qvalue=0.05,
    )  # fmt: skip
    assert isinstance(result.recipe.spectrum_prediction, LinearSpectra)
    assert isinstance(result.recipe.rt_prediction, LinearRt)
    assert not result.recipe.search.adapt
    assert_honest(result.report, experiment.truth, 0.05, least=100)
