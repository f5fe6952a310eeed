import numpy as np
import pandas as pd
import pytest
from pyteomics import mass

import diarena
from diarena.api import Peptides
from diarena.errors import PluginError
from diarena.study.library_free.digest import Predictors
from diarena.study.library_free.prediction import predict_library
from diarena_hybrid.prediction import DeepSpectra, phosphate_loss

MASSES = mass.std_aa_mass | {
    a.lower(): mass.std_aa_mass[a] + mass.calculate_mass(formula="HPO3") for a in "STY"
}
FORMS = ["AGsPLDEVFGAK", "LDEVFGAtPLGK", "AGyPLDEVFGAK", "AGSPLDEVFGAK", "GsPLDEsVFGAK", "sK"]


def precursors(forms):
    spelt = ["".join(f"{a.upper()}(UniMod:21)" if a.islower() else a for a in f) for f in forms]
    columns = {"modified_sequence": spelt, "sequence": [form.upper() for form in forms]}
    return pd.DataFrame(columns).assign(charge=2, mz=600.0, rt=0.0)


def assert_losses_are_real(library):
    """Returns how many each precursor lists."""
    ions, texts = library.fragments, library.precursors["modified_sequence"]
    forms = texts.str.replace(r"(.)\(UniMod:21\)", lambda m: m[1].lower(), regex=True)
    for at, form in enumerate(forms[library.owner]):
        series, number, z = chr(ions.series[at]), int(ions.number[at]), int(ions.charge[at])
        part = form[:number] if series == "b" else form[-number:]
        expected = mass.fast_mass(part, ion_type=series, charge=z, aa_mass=MASSES)
        if ions.loss[at]:
            assert {"s", "t"} & {*part}
            expected -= mass.calculate_mass(formula="H3PO4") / z
        assert ions.mz[at] == pytest.approx(expected, abs=2e-4)
    return np.bincount(library.owner, ions.loss > 0)


def test_targets_and_their_decoys_list_losses_only_of_ions_with_ps_or_pt():
    recipe = diarena.Recipe.load("hybrid")
    predictors = Predictors(recipe.spectrum_prediction, None)
    targets = predictors.library(precursors(FORMS), {}, recipe, 1)
    decoys, _ = predictors.decoys(targets, recipe, 1)
    for library in (targets, decoys):
        assert (assert_losses_are_real(library) > 0).tolist() == [True, True, False, False, True]
    as_targets = predictors.library(decoys.precursors, {}, recipe, 1)
    assert np.array_equal(as_targets.fragments.intensity, decoys.fragments.intensity)


def test_a_recipe_that_does_not_ask_for_losses_gets_none():
    for predictor in (DeepSpectra(), diarena.Recipe.load("diann").spectrum_prediction):
        assert not predict_library(precursors(FORMS), {}, predictor, None).fragments.loss.any()


def test_a_precursors_losses_do_not_depend_on_the_others(monkeypatch):
    predictor = DeepSpectra(neutral_losses=True)

    def losses(forms):
        peptides, charge = (
            Peptides.parse(precursors(forms)["modified_sequence"]),
            np.full(len(forms), 2),
        )
        intact = predictor.predict(peptides, charge)
        lost = predictor.phosphate_losses(peptides, charge, intact)
        return np.zeros_like(intact) if lost is None else lost

    monkeypatch.setattr(phosphate_loss, "_AT_ONCE", 2)
    alone = np.vstack([losses([form]) for form in FORMS])
    np.testing.assert_allclose(losses(FORMS), alone, rtol=1e-3)
    # Known chemistry: pS loses its phosphate more readily than pT.
    assert losses(["LDEVFGAsPLGK"]).sum() > losses(["LDEVFGAtPLGK"]).sum()


def test_losses_of_another_shape_are_refused():
    class Short(DeepSpectra):
        def phosphate_losses(self, peptides, charge, intact):
            return intact[1:]

    with pytest.raises(PluginError, match=r"Short\.phosphate_losses returned the shape"):
        predict_library(precursors(FORMS), {}, Short(), None)
