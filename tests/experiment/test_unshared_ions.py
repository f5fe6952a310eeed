"""Quantities of forms whose areas are built as the sums of their true amounts."""

import pytest
from pyteomics import mass

from experiment.experiment_builders import library_of, run_of, summarised

HYBRID = ("quantification=hybrid", "report.unshared_ions=true")
TAGS = {"k": ("K(UniMod:259)", 8.014199), "s": ("S(UniMod:21)", 79.966331)}
MASSES = mass.std_aa_mass | {a: mass.std_aa_mass[a.upper()] + TAGS[a][1] for a in TAGS}
LIGHT, HEAVY, IONS = "AGLVDEFAK", "AGLVDEFAk", ["b3", "y4", "b5", "y6"]


def mz_of(form, ion):
    part = form[: int(ion[1])] if ion[0] == "b" else form[-int(ion[1]) :]
    return round(mass.fast_mass(part, ion_type=ion[0], charge=1, aa_mass=MASSES), 4)


def library(listed, annotated=True):
    ions = [(form, ion) for form, own in listed.items() for ion in own]
    fragments = {
        "mz": [mz_of(*ion) for ion in ions],
        "series": [ord(ion[0]) * annotated for _, ion in ions],
        "number": [int(ion[1]) * annotated for _, ion in ions],
    }
    return library_of(
        fragments,
        sequence=[form.upper() for form in listed],
        modified_sequence=["".join(TAGS.get(a, a)[0] for a in form) for form in listed],
        mz=[mass.fast_mass(form, charge=2, aa_mass=MASSES) for form in listed],
    )


def areas(listed, amounts):
    """Each form gives its amount to every ion, listed or not."""
    return [
        [
            sum(a for f, a in zip(listed, amounts, strict=True) if mz_of(f, i) == mz_of(form, i))
            for i in own
        ]
        for form, own in listed.items()
    ]


def quantities(folder, listed, runs, *overrides, annotated=True):
    report = summarised(folder, library(listed, annotated), runs, *overrides)
    return report.pivot(index="Run", columns="Precursor.Id", values="Precursor.Quantity")


@pytest.mark.parametrize("annotated", [True, False])
@pytest.mark.parametrize("quantifier", ["hybrid", "diann", "diana"])
def test_labels_have_their_true_ratio_despite_shared_b_ions(tmp_path, quantifier, annotated):
    listed = {LIGHT: IONS, HEAVY: IONS}
    runs = [run_of("a", areas(listed, [800.0, 100.0]))]
    options = f"quantification={quantifier}", HYBRID[1]
    found = quantities(tmp_path, listed, runs, *options, annotated=annotated).loc["a"]
    assert found["AGLVDEFAK(UniMod:259)2"] / found["AGLVDEFAK2"] == pytest.approx(1 / 8)


def test_an_isomer_keeps_its_ratio_between_runs_when_its_rival_comes_and_goes(tmp_path):
    # The second lists none of the ions that it shares with the first.
    listed = {"AGsVDESAK": ["b3", "b8", "y4", "y8"], "AGSVDEsAK": ["b4", "b5", "y5", "y6"]}
    both = run_of("a", areas(listed, [100.0, 900.0]), ms1_area=1000.0, ms1_quality=1.0)
    alone = run_of("b", areas(listed, [200.0, 0.0])[:1], ms1_area=200.0, ms1_quality=1.0)
    first = quantities(tmp_path, listed, [both, alone], *HYBRID)["AGS(UniMod:21)VDESAK2"]
    assert first.tolist() == pytest.approx([200, 400])


@pytest.mark.parametrize(
    ("columns", "overrides"),
    [
        ({"rt": [10, 11.0], "rt_start": [9.9, 10.9], "rt_stop": [10.1, 11.1]}, HYBRID),
        ({"q_value": [0.001, 0.3]}, (*HYBRID, "report.qvalue=1")),
        ({}, HYBRID[:1]),
    ],
    ids=["elutes apart", "not identified", "option off"],
)
def test_without_a_rival_in_its_peak_a_form_keeps_all_ions(tmp_path, columns, overrides):
    listed = {LIGHT: IONS, HEAVY: IONS}
    runs = [run_of("a", [[10.0] * 4] * 2, **columns)]
    assert quantities(tmp_path, listed, runs, *overrides).loc["a", "AGLVDEFAK2"] == 40


def test_a_form_without_an_ion_of_its_own_keeps_a_quantity(tmp_path):
    listed = dict.fromkeys([LIGHT, HEAVY], ("b3", "b4", "b5", "b6"))
    found = quantities(tmp_path, listed, [run_of("a", [[10.0] * 4] * 2)], *HYBRID)
    assert found.loc["a"].tolist() == [40, 40]
