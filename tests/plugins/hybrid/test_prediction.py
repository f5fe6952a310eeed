import importlib
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from diarena.api import InputError, Peptides, SpectrumPredictor
from diarena.study.library_free.prediction import predict_library, with_all_ions
from diarena_hybrid.prediction import DeepRt, DeepSpectra
from diarena_hybrid.prediction.predictors import WEIGHTS

LETTERS = "ADEFGHILMNPQSTVWY"
# The iRT standard peptides, in their order of elution.
IRT_PEPTIDES = (
    "LGGNEQVTR GAGSSEPVTGLDAK VEATFGVDESNAK YILAGVENSK TPVISGGPYEYR TPVITGAPYEYR DGLDAASYYAPVR "
    "ADVTPADFSEWSK GTFIIDPGGVIR GTFIIDPAAVIR LFLQFGAQGSPFLK"
)


def random_peptides(count, seed):
    rng = np.random.default_rng(seed)
    texts = ("".join(rng.choice(list(LETTERS), rng.integers(7, 14))) for _ in range(count))
    return Peptides.parse([text + rng.choice(["K", "R"]) for text in texts])


def library_of(peptides, spectra, rt=0.0):
    names = {"modified_sequence": peptides.modified_sequences(), "sequence": peptides.sequences()}
    table = pd.DataFrame(names | {"charge": 2, "mz": 500.0, "rt": rt})
    return predict_library(table, {}, spectra, None, max_fragments=60, min_fragments=1)


def spectrum(spelling, charge=2):
    return DeepSpectra().predict(Peptides.parse([spelling]), np.array([charge]))


def rts(*spellings):
    return DeepRt().predict(Peptides.parse(spellings))


def similarity(first, second, peptides):
    cuts = np.cumsum(peptides.lengths - 1)[:-1]
    charge = np.full(len(peptides), 2)
    pairs = zip(
        *(np.split(p.predict(peptides, charge), cuts) for p in (first, second)), strict=True
    )
    return np.median([np.corrcoef(a.ravel(), b.ravel())[0, 1] for a, b in pairs])


class Foreign(SpectrumPredictor):
    """Unlike real spectra: b ions lead, and bonds break after S and not before P."""

    def predict(self, peptides, charge, threads=1):
        return np.array(
            [
                np.exp(1.5 * (text[at - 1] == "S") - 2 * (text[at] == "P"))
                * np.array([at >= 3, 0, 0.4 * (len(text) - at >= 3), 0])
                for text in peptides.sequences()
                for at in range(1, len(text))
            ]
        )


def test_held_out_figures_of_the_model_card(shared_data, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "plugins/hybrid/training")
    sources, evaluate = map(importlib.import_module, ("sources", "evaluate"))
    spectra = sources.read_spectra(shared_data / "training", held_out_only=True)
    plain = spectra[~spectra["peptide"].str.contains("[1-4*]")]
    found = np.median(evaluate.correlations(DeepSpectra(), evaluate.library_of(plain)))
    assert found == pytest.approx(0.9426, abs=0.001)  # as in the model card; the aim is 0.95
    table = pd.read_csv(shared_data / "training/rt_deeplc_dia.csv.gz")
    table = table[table["seq"].map(sources.is_held_out)]
    assert np.corrcoef(rts(*table["seq"]), table["tr"])[0, 1] ** 2 >= 0.985
    assert len({sources.is_held_out(text) for text in ("@MSILK", "*12LIK", "MSLLK")}) == 1


def test_known_chemistry():
    before_proline, after_proline = spectrum("AAELSPGLDK")[4:6, 2]
    assert before_proline > 5 * after_proline
    of_two, of_three = (spectrum("ALSVEFGHVAELTK", charge)[:, 3].sum() for charge in (2, 3))
    assert of_three > 1.5 * of_two  # doubly charged y ions
    assert np.corrcoef(rts(*IRT_PEPTIDES.split()), np.arange(11))[0, 1] > 0.98
    oxidised, plain, acetylated = rts("ASM(UniMod:35)LDLFK", "ASMLDLFK", "(UniMod:1)ASMLDLFK")
    assert oxidised < plain - 5 < acetylated - 10


@pytest.mark.parametrize(
    ("spelling", "read_as"),
    [
        ("ALSDEFK(UniMod:259)", "ALSDEFK"),
        ("ALS(+79.9663)DEFK", "ALS(UniMod:21)DEFK"),
        ("ALK(UniMod:1)(UniMod:259)DEFK", "ALQDEFK"),
        ("ALN(UniMod:7)DEFK", "ALDDEFK"),
        ("ALS(+123.4)DUFK", "ALSDC(UniMod:4)FK"),
        ("Q(UniMod:28)LSDEFK", "(UniMod:1)QLSDEFK"),
    ],
)
def test_labels_and_unknown_modifications(spelling, read_as):
    assert np.array_equal(spectrum(spelling), spectrum(read_as))
    assert rts(spelling) == rts(read_as)


def test_a_result_depends_on_neither_company_nor_threads():
    spellings = ["K", "AGK", "AGLK", "ALDEFGHS" * 20, "(UniMod:1)AGLK", "ASDFK", "AGLK", "ASDFK"]
    charge = np.array([1, 2, 2, 9, 2, 1, 1, 3], np.int8)
    together = DeepSpectra().predict(Peptides.parse(spellings), charge)
    alone = np.concatenate([spectrum(*pair) for pair in zip(spellings, charge, strict=True)])
    assert together == pytest.approx(alone, abs=1e-3)
    assert rts(*spellings) == pytest.approx([rts(text)[0] for text in spellings], abs=1e-2)
    many, charge = random_peptides(2000, 0), np.arange(2000) % 4 + 1
    assert np.array_equal(*(DeepSpectra().predict(many, charge, threads) for threads in (1, 3)))
    assert np.array_equal(*(DeepRt().predict(many, threads) for threads in (1, 3)))
    none = many.take(slice(0))
    assert (DeepSpectra().predict(none, charge[:0]).shape, len(DeepRt().predict(none))) == (
        (0, 4),
        0,
    )


def test_spectra_adapt_to_foreign_rules_and_the_original_stays():
    original, unseen = DeepSpectra(), random_peptides(100, 2)
    examples = library_of(random_peptides(200, 1), Foreign())
    tuned = original.tuned(examples, 0)
    assert (
        similarity(tuned, Foreign(), unseen) > 0.9 > 0.4 > similarity(original, Foreign(), unseen)
    )
    again, charge = original.tuned(examples.take(slice(None, None, -1)), 0), np.full(100, 2)
    assert np.array_equal(tuned.predict(unseen, charge), again.predict(unseen, charge))


def test_few_noisy_spectra_do_no_harm():
    peptides, rng = random_peptides(200, 3), np.random.default_rng(0)
    truth = DeepSpectra().predict(peptides, np.full(200, 2))
    examples = with_all_ions(library_of(peptides, DeepSpectra()), (400, 1000))
    ions, is_y = examples.fragments, examples.fragments.series == ord("y")
    owner, number = examples.owner, ions.number.astype(int)
    row = np.where(is_y, peptides.offsets[owner + 1] - number, peptides.offsets[owner] + number)
    heights = truth[row - 1 - owner, 2 * is_y + ions.charge - 1] * rng.lognormal(0, 0.5, len(ions))
    noisy = replace(ions, intensity=np.where(heights > 0.02, heights, 0).astype(np.float32))
    tuned = DeepSpectra().tuned(replace(examples, fragments=noisy))
    assert similarity(tuned, DeepSpectra(), random_peptides(100, 4)) > 0.99


@pytest.mark.parametrize("foreign", [False, True])
def test_rts_adapt_to_a_bent_gradient_despite_false_examples(foreign):
    rng = np.random.default_rng(0)
    effect = dict(zip(LETTERS + "KR", rng.normal(0, 10, 19), strict=True))

    def seconds(peptides):
        level = DeepRt().predict(peptides) - 60
        if foreign:
            level = np.array([sum(map(effect.get, text)) for text in peptides.sequences()])
        return 3000 + 2000 * np.tanh(level / 100)

    seen, unseen = random_peptides(300, 5), random_peptides(300, 6)
    observed = seconds(seen) + rng.normal(0, 20, 300)
    observed[:15] = rng.uniform(1000, 5000, 15)
    observed[15] = np.nan
    tuned = DeepRt().tuned(library_of(seen, Foreign(), observed))
    assert np.median(np.abs(tuned.predict(unseen) - seconds(unseen))) < 0.05 * seconds(unseen).std()


def test_rts_learn_an_unknown_modification():
    def tagged(seed):
        plain = random_peptides(200, seed)
        peptides = Peptides.parse(plain.sequences().str.replace("W", "W(+300.1)"))
        return peptides, DeepRt().predict(plain) + 25 * plain.sequences().str.count("W").to_numpy()

    (seen, observed), (unseen, expected) = tagged(7), tagged(8)
    tuned = DeepRt().tuned(library_of(seen, Foreign(), observed))
    assert np.quantile(np.abs(tuned.predict(unseen) - expected), 0.9) < 3


def test_too_few_examples_change_nothing(caplog):
    few = library_of(random_peptides(10, 0), Foreign(), np.arange(10.0))
    assert (DeepSpectra().tuned(few), DeepRt().tuned(few)) == (DeepSpectra(), DeepRt())
    assert caplog.text.count("too few") == 2


def test_unusable_weights(tmp_path):
    (tmp_path / "text.npz").write_text("no weights")
    np.savez(tmp_path / "future.npz", version=99)
    for path in (*tmp_path.iterdir(), tmp_path / "absent.npz", WEIGHTS / "spectra.npz"):
        with pytest.raises(InputError, match="use the built-in ones"):
            DeepRt(weights=path).predict(Peptides.parse(["PEPTIDEK"]))


def test_weights_are_small_and_torch_loads_late():
    assert 0 < sum(path.stat().st_size for path in WEIGHTS.iterdir()) <= 5e6
    code = (
        "import sys, diarena_hybrid.prediction as p; p.DeepRt(); sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
