import pytest

from diarena.chemistry.peptides import Peptides
from diarena.errors import InputError
from formats.library_builders import assay, ions, loaded, spellings

ACETYL, CAM, OXIDATION = 42.010565, 57.021464, 15.994915


@pytest.mark.parametrize(
    "spelling",
    [
        "(UniMod:1)SC(UniMod:4)M(UniMod:35)DEK",
        ".(Acetyl)SC(Carbamidomethyl)M(Oxidation)DEK.",
        "_[Acetyl (Protein N-term)]SC[Carbamidomethyl (C)]M[Oxidation (M)]DEK_",
        "S(unimod:1)C(UNIMOD:4)M(unimod:35)DEK",
        "S[+42]C[+57.0]M[+15.9949]DEK",
        "n[43]SC[160]M[147]DEK",
        "n[42.0106]SC[57.0215]M[15.9949]DEK",
        "K.n[43]SC[160.03]M[147.035]DEK.R",
        "[1Ac]-SC[CAM]M[Oxi]DEK",
        "_(ac)SC(cam)M(ox)DEK_",
        "[UNIMOD:1]-SC[U:Carbamidomethyl|INFO:fixed]M[Formula:O]DEK/2",
        "<[Carbamidomethyl]@C>[Acetyl]-SCM[Oxidation#g1]DEK",
        "<[Acetyl]@N-term><[+57.0]@C><[U:35]@M,W>SCMDEK/2",
        "<[Acetyl]@N-term:S><[Methyl]@N-term:A,C-term:R>SC[UNIMOD:4]M[Obs:+15.995]DEK",
        "(>a name)[U:+42.011]-SC[INFO:fixed|Carbamidomethyl]M[MOD:00719]D[INFO:none]E[#g1]K",
        "[Formula:C2 H2 O]-SC[M:+57.021]M[Oxidation#g1(0.9)]DEK",
        "+42.011SC+57.021M+15.995DEK",
        "(UniMod:1)SC(UniMod:4)M*DEK",
        "(UniMod:1)SCM(UniMod:35)DEK",
        "(UniMod:1)SC(UniMod:4)M(UniMod:35)D[Water Loss (D, E, S, T)]EK",
    ],
)
def test_every_spelling_becomes_one(tmp_path, spelling):
    library = loaded(tmp_path, assay("SCMDEK", spelling, shifts={0: ACETYL, 1: CAM, 2: OXIDATION}))
    assert spellings(library) == ["(UniMod:1)SC(UniMod:4)M(UniMod:35)DEK"]
    assert library.modifications == {"UniMod:1": ACETYL, "UniMod:4": CAM, "UniMod:35": OXIDATION}


@pytest.mark.parametrize(
    ("sequence", "spelling", "shifts", "canonical"),
    [
        ("AMPDEK", "AM[245.08]PDEK", {1: 114.042927}, "AM(+114.0429)PDEK"),
        ("AKPDER", "AK[242.14]PDER", {1: 114.042927}, "AK(UniMod:121)PDER"),
        ("AKPDER", "AK[+42]PDER", {1: 42.04695}, "AK(UniMod:37)PDER"),
        ("AKPDER", "AK[+42]PDER", {1: ACETYL}, "AK(UniMod:1)PDER"),
        ("KAPDER", "K(UniMod:1)APDER", {0: ACETYL}, "K(UniMod:1)APDER"),
        ("AWPDER", "AW[+112.1]PDER", {1: 112.1234}, "AW(+112.1234)PDER"),
        ("AKPDER", "AK[+100.0]PDER", {1: 100.016044}, "AK(UniMod:64)PDER"),
        ("AKPDER", "AK[Succinyl]PDER", {1: 100.016044}, "AK(UniMod:64)PDER"),
        ("MAPDER", "M[+58.0]APDER", {0: ACETYL + OXIDATION}, "(UniMod:1)M(UniMod:35)APDER"),
        ("QAPDER", ".(UniMod:28)QAPDER", {0: -17.026549}, "Q(UniMod:28)APDER"),
        ("AAPDER", "AAPDER-[Amidated]", {5: -0.984016}, "AAPDER.(UniMod:2)"),
        ("AAPDER", "AAPDER(UniMod:2)", {5: -0.984016}, "AAPDER.(UniMod:2)"),
        ("AAPDEK", "AAPDEK[TMT]", {5: 229.162932}, "AAPDEK(UniMod:737)"),
        ("AAPDEK", "AAPDEK{+8}", {5: 8.014199}, "AAPDEK(UniMod:259)"),
        ("AKPDER", "AKPDER", {5: 10.008269}, "AKPDER(UniMod:267)"),
        ("AAPDEK", "AAPDEK[Lys8][Acetyl]", {5: 50.024764}, "AAPDEK(UniMod:1)(UniMod:259)"),
        ("AAPDER", "<[Amidated]@C-term>AAPDER", {5: -0.984016}, "AAPDER.(UniMod:2)"),
        ("QAPDER", "<[Gln->pyro-Glu]@N-term:Q>QAPDER", {0: -17.026549}, "Q(UniMod:28)APDER"),
        ("AKPDER", "<[+42]@K>AKPDER", {1: 42.04695}, "AK(UniMod:37)PDER"),
        ("AAPDEK", "<[Formula:[13C6]C-6]@K>AAPDEK", {5: 6.020129}, "AAPDEK(UniMod:188)"),
        ("ANPDEK", "AN[Glycan:HexNAc]PDEK", {1: 203.079373}, "AN(UniMod:43)PDEK"),
        ("AAPDEK", "aapdek", {}, "AAPDEK"),
    ],
)
def test_the_precursor_mz_decides_what_is_meant(
    tmp_path, caplog, sequence, spelling, shifts, canonical
):
    assert spellings(loaded(tmp_path, assay(sequence, spelling, shifts=shifts))) == [canonical]
    assert "does not fit" not in caplog.text


def test_an_unwritten_oxidation_is_not_taken_for_two_heavy_lysines(tmp_path, caplog):
    assert spellings(loaded(tmp_path, assay("KAMDEK", shifts={2: OXIDATION}))) == ["KAMDEK"]
    assert "1 precursors does not fit their sequence" in caplog.text


def test_spellings_of_one_precursor_are_joined(tmp_path):
    first = assay("AAPDEK", "A[+42]APDEK", shifts={0: ACETYL})
    second = assay("AAPDEK", "(ac)AAPDEK", shifts={0: ACETYL})
    library = loaded(tmp_path, first[:1] + second[1:])
    assert (len(library), ions(library)) == (1, ["y5^1", "b3^1", "y4^1"])


def test_unknown_modifications_are_inferred_and_listed_at_once(tmp_path, caplog):
    rows = assay("AAPDEK", "AAP[Tag (P)]D[Other]EK", shifts={2: 123.456, 3: 20.5})
    rows += assay("APPDEK", "AP[Tag (P)]P[Tag (P)]DEK", shifts={1: 123.456, 2: 123.456})
    library = loaded(tmp_path, rows, drop=["FragmentType", "FragmentSeriesNumber"])
    assert library.modifications == pytest.approx({"Tag (P)": 123.456, "Other": 20.5}, abs=1e-4)
    assert ions(library) == ["y5^1", "b3^1", "y4^1"] * 2
    assert "Tag (P) (+123.4560), Other (+20.5000)" in caplog.text


def test_unknown_modifications_without_any_mz_must_be_declared(tmp_path, caplog):
    rows = assay("AAPDEK", "AA[One]PD[Two]EK", shifts={1: 10, 3: 20}, PrecursorMz="")
    with pytest.raises(InputError, match=r"modifications One, Two\. Declare them"):
        loaded(tmp_path, rows)
    library = loaded(tmp_path, rows, modifications="one=10,Two=20")
    assert library.precursors["mz"][0] == pytest.approx(assay("AAPDEK")[0]["PrecursorMz"] + 15)
    assert "inferred" not in caplog.text
    assert "1 precursors have no m/z" in caplog.text


def test_the_original_spelling_can_be_kept(tmp_path):
    rows = assay("ACPDEK", "_AC[Carbamidomethyl (C)]PDEK[+8]_", shifts={1: CAM, 5: 8.014199})
    library = loaded(tmp_path, rows, original_spelling=True)
    assert spellings(library) == ["AC(Carbamidomethyl (C))PDEK(+8)"]
    assert library.precursors["elution_group"][0] == "AC(UniMod:4)PDEK"
    peptides = Peptides.parse(spellings(library), library.modifications)
    assert peptides.fragment_mz(0, ord("y"), 5, 1, 0) == pytest.approx(rows[0]["ProductMz"])


def test_labels_and_charges_share_an_elution_group(tmp_path):
    rows = assay("AAPDEK") + assay("AAPDEK", charge=3)
    rows += assay("AAPDEK", "AAPDEK(UniMod:259)", shifts={5: 8.014199})
    rows += assay("AAPDEK", "(Dimethyl)AAPDEK", shifts={0: 28.0313})
    groups = loaded(tmp_path, rows).precursors["elution_group"]
    assert groups.tolist() == ["AAPDEK"] * 3 + ["(UniMod:36)AAPDEK"]
    assert set(loaded(tmp_path, rows, labels=["dimethyl"]).precursors["elution_group"]) == {
        "AAPDEK"
    }
    assert loaded(tmp_path, assay(ElutionGroup="7")).precursors["elution_group"][0] == "7"


@pytest.mark.parametrize(
    "text",
    [
        *("PEP[+1", "PEpSK", "[Phospho]?PEPSK", "PE(PS)[+80]K", "C6H12O6", "{Hex}PEPSK"),
        *("[Phospho]^99999999999?PEPSK", "P(EM[Oxidation]S)[+80]K", "(?PE)PSK", "<13C>PEPSK"),
        *("PEPK//PEPK", "PEPK/2+PEPR/2", "<[+1]@>PEPK", "<[]@K>PEPK", "<[a(]@K>PEPK", "<[+1]@K>K-"),
    ],
)
def test_what_is_no_placed_peptide_is_dropped_and_counted(tmp_path, caplog, text):
    assert spellings(loaded(tmp_path, assay() + assay(spelling=text))) == ["PEPTIDEK"]
    assert f"1 entries that are not peptides, such as '{text}'" in caplog.text


def test_silac_is_the_label_that_the_mass_shows_on_each_residue(tmp_path):
    rows = assay("AAPDEK", "AAPDEK(SILAC)", shifts={5: 8.014199})
    rows += assay("AAPDER", "AAPDER(SILAC)", shifts={5: 10.008269})
    rows += assay("AKPDER", "AK(SILAC)PDER(SILAC)", shifts={1: 8.014199, 5: 10.008269})
    library = loaded(tmp_path, rows)
    assert spellings(library) == [
        "AAPDEK(UniMod:259)",
        "AAPDER(UniMod:267)",
        "AK(UniMod:259)PDER(UniMod:267)",
    ]
    assert library.precursors["elution_group"].tolist() == ["AAPDEK", "AAPDER", "AKPDER"]


@pytest.mark.parametrize(("shift", "accession"), [(144.102063, 214), (304.20536, 730)])
def test_itraq_is_the_reagent_that_the_mass_shows(tmp_path, shift, accession):
    library = loaded(tmp_path, assay("AKPDER", "AK(iTRAQ)PDER", shifts={1: shift}))
    assert spellings(library) == [f"AK(UniMod:{accession})PDER"]
