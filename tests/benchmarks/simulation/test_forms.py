"""Site isomers and deamidated forms, against masses and spectra from pyteomics."""

import numpy as np
import pytest
from pyteomics import mass

from benchmarks.simulation.simulated import (
    CLEAN,
    annotated_truth,
    area,
    ion_mz,
    read_library,
    read_spectra,
)
from diarena_benchmarks.simulation import Design, simulate

FORMS = CLEAN | {"precursors": 60, "entrapment": 0.2, "absent": 0, "minutes": 1}
FORMS |= {"phosphorylated": 0.6, "deamidated": 1, "second_form": 0.5}


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    return simulate(Design(**FORMS), tmp_path_factory.mktemp("forms"))


@pytest.mark.parametrize("silac_ratio", [None, 2])
def test_every_listed_mass_is_that_of_its_form(tmp_path, silac_ratio):
    design = Design(**FORMS | {"silac_ratio": silac_ratio, "minutes": 0.1})
    library = read_library(simulate(design, tmp_path))
    for row in library.itertuples():
        form, charge = row.ModifiedPeptideSequence, row.ProductCharge
        loss = mass.calculate_mass(formula="H3PO4") * (row.FragmentLossType == "H3PO4")
        whole = ion_mz(form, charge, row.FragmentType, row.FragmentSeriesNumber)
        assert row.ProductMz == pytest.approx(whole - loss / charge, abs=1e-4)
        assert row.PrecursorMz == pytest.approx(ion_mz(form, row.PrecursorCharge), abs=1e-4)
    losing = library.ModifiedPeptideSequence[library.FragmentLossType == "H3PO4"]
    assert len(losing) > 50
    assert losing.str.contains(r"[ST]\(UniMod:21").all()
    assert library.PrecursorMz.max() < design.mz_high


def test_all_isomers_are_listed_and_one_or_two_are_present(experiment):
    truth = annotated_truth(experiment).query("Species == 'HUMAN'")
    phospho = truth[truth["Precursor.Id"].str.contains("UniMod:21")]
    present = set()
    for (sequence, _), isomers in phospho.groupby(["PeptideSequence", "PrecursorCharge"]):
        assert len(isomers) == sum(map(sequence.count, "STY"))
        present.add((isomers.Amount > 0).sum())
    assert present == {1, 2}
    deamidated = truth[truth["Precursor.Id"].str.contains("UniMod:7")]
    assert set(deamidated.Amount > 0) == {True, False}
    parents = deamidated["Precursor.Id"].str.replace("(UniMod:7)", "")
    assert (truth.set_index("Precursor.Id").Amount[parents] > 0).all()


def test_the_run_has_the_ions_of_present_forms_alone(experiment):
    truth, spectra = annotated_truth(experiment), read_spectra(experiment.runs[0])
    library = read_library(experiment).set_index("TransitionGroupId")
    complete = {True: [], False: []}
    for row in truth[truth.ModifiedPeptideSequence.str.contains("UniMod:[27]")].itertuples():
        ions = library.ProductMz[row.TransitionGroupId]
        complete[row.Amount > 0].append(all(area(spectra, row, mz) > 0 for mz in ions))
    assert len(complete[True]) > 20
    assert all(complete[True])
    assert np.mean(complete[False]) < 0.3  # an isomer may list only ions that another has too
