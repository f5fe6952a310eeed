from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from diarena.errors import InputError
from diarena.formats.libraries.columns import FIELDS
from diarena.formats.libraries.options import LibraryOptions
from diarena.run.inputs import read_library
from formats.library_builders import assay, assert_same, ion_mz, ions, loaded, saved, spellings

OURS = list(assay()[0])
ANNOTATION = ["FragmentType", "FragmentSeriesNumber", "ProductCharge"]


def test_a_worked_example(tmp_path, caplog):
    library = loaded(tmp_path, assay()[::-1])
    row = library.precursors.iloc[0]
    assert (row["sequence"], row["charge"], row["rt"], row["decoy"]) == (
        "PEPTIDEK",
        2,
        -12.5,
        False,
    )
    assert row["mz"] == pytest.approx(464.73474)
    assert (row["protein_ids"], row["protein_group"]) == ("P1", "P1")
    assert library.fragments.mz == pytest.approx([605.31408, 324.1554, 504.2664])
    assert library.fragments.intensity.tolist() == [1, 0.5, 0.25]
    assert ions(library) == ["y5^1", "b3^1", "y4^1"]
    assert "1 target precursors, no decoys, 3 fragments" in caplog.text


@pytest.mark.parametrize(
    "headers",
    [
        "Q1 Q3 relative_intensity iRT modification_sequence prec_z frg_type frg_nr frg_z UniprotID",
        "q1 q3 intensity rt peptide q1z ion_type ordinal q3z protein",
        "Precursor.Mz Product.Mz Relative.Intensity RT Modified.Sequence Precursor.Charge "
        "Fragment.Type Fragment.Series.Number Fragment.Charge Protein.Group",
        "PrecursorMz FragmentMz RelativeIntensity Tr_recalibrated FullUniModPeptideName Charge "
        "FragmentType FragmentNumber FragmentCharge UniProtIds",
    ],
)
def test_each_producers_headers_give_the_same_library(tmp_path, headers):
    renamed = loaded(tmp_path, assay(), rename=dict(zip(OURS, headers.split(), strict=True)))
    assert_same(renamed, loaded(tmp_path, assay()))


def test_a_missing_column_is_named_with_its_spellings(tmp_path):
    with pytest.raises(InputError, match=r"fragment_mz \(one of: ProductMz, Frag.*library.headers"):
        loaded(tmp_path, assay(), drop=["ProductMz"])


@pytest.mark.parametrize("headers", [{"mz": "Parent"}, "mz=Parent", "*,*,Parent"])
def test_own_headers(tmp_path, headers):
    library = loaded(tmp_path, assay(), rename={"PrecursorMz": "Parent"}, headers=headers)
    assert_same(library, loaded(tmp_path, assay()))


def test_an_unknown_field_gets_a_suggestion():
    with pytest.raises(ValidationError, match="Did you mean 'charge'"):
        LibraryOptions(headers={"chrage": "z"})


def test_the_docs_hold_the_current_synonyms_and_all_options():
    docs = (Path(__file__).parents[3] / "docs" / "libraries.md").read_text(encoding="utf-8")
    lines = ["| Field | Meaning | Headers |", "|---|---|---|"]
    for name, field in FIELDS.items():
        meaning = field.meaning + (" (**required**)" if field.required else "")
        lines.append(f"| `{name}` | {meaning} | {', '.join(field.spellings)} |")
    table = "\n".join(lines)
    assert table in docs, f"docs/libraries.md needs this table:\n{table}"
    assert all(f"`library.{option}`" in docs for option in LibraryOptions.model_fields)


@pytest.mark.parametrize(
    ("target", "decoy"),
    [
        ({"Decoy": 0}, {"Decoy": 1}),
        ({"decoy": "FALSE"}, {"decoy": "TRUE"}),
        ({"Is Decoy": "No"}, {"Is Decoy": "Yes"}),
        ({"ProteinId": "DECOY_P2;P1"}, {"ProteinId": "DECOY_P1;rev_P2"}),
        ({"Decoy": 0}, {"Decoy": 0, "ProteinId": "DECOY_1/P1"}),
        ({"TransitionGroupId": "a"}, {"TransitionGroupId": "DECOY_a"}),
        ({}, {"ModifiedPeptideSequence": "DECOY_PEPTIDEK"}),
    ],
)
def test_a_decoy_stays_apart_from_its_target_or_is_dropped(tmp_path, caplog, target, decoy):
    rows = [row | {"ProductMz": row["ProductMz"] + 14} for row in assay(**decoy)] + assay(**target)
    library = loaded(tmp_path, rows)
    assert library.precursors["decoy"].tolist() == [False, True]
    assert library.precursors["elution_group"].is_unique
    assert library.fragments.mz[3:] - library.fragments.mz[:3] == pytest.approx([14] * 3, abs=1e-3)
    assert ions(library) == ["y5^1", "b3^1", "y4^1"] * 2
    assert "1 decoys of its own" in caplog.text
    assert loaded(tmp_path, rows, decoys="regenerate").precursors["decoy"].tolist() == [False]


def test_a_flag_that_is_in_use_beats_the_proteins_with_a_warning(tmp_path, caplog):
    rows = assay(Decoy=0, ProteinId="DECOY_P1") + assay("EDITPEPK", Decoy=1)
    table = loaded(tmp_path, rows).precursors
    assert table["sequence"][table["decoy"]].tolist() == ["EDITPEPK"]
    assert "1 precursors have only decoy proteins" in caplog.text


def test_a_skyline_export(tmp_path, caplog):
    rows = assay("ACPDEK", "AC(unimod:4)PDEK", shifts={1: 57.021464}, **{"Loss Neutral Mass": 0})
    rows[1]["LibraryIntensity"] = "#N/A"
    rows[2] |= {"Loss Neutral Mass": 18.010565, "ProductMz": rows[2]["ProductMz"] - 18.010565}
    rows.append(rows[0] | {"FragmentType": "precursor", "ProductMz": rows[0]["PrecursorMz"]})
    library = read_library(saved(tmp_path, rows, sep=","))
    assert (spellings(library), ions(library)) == (["AC(UniMod:4)PDEK"], ["y5^1", "y4^1"])
    assert library.fragments.loss == pytest.approx([0, 18.010565])
    assert "1 rows of unfragmented precursors; 1 fragments without a positive" in caplog.text


def test_without_any_intensity_all_are_equal(tmp_path, caplog):
    assert loaded(tmp_path, assay(LibraryIntensity="#N/A")).fragments.intensity.tolist() == [1] * 3
    assert "no fragment has an intensity" in caplog.text


@pytest.mark.parametrize("decimals", [5, 1])
def test_fragments_and_charges_are_found_from_the_sequence(tmp_path, caplog, decimals):
    rows = assay(charge=3)
    rows[1]["ProductMz"] = ion_mz("PEPTIDEK", "y", 6, 2, loss=18.010565)
    rows[2]["ProductMz"] = 1234.5
    rows = [row | {"ProductMz": round(row["ProductMz"], decimals)} for row in rows]
    library = loaded(tmp_path, rows, drop=[*ANNOTATION, "PrecursorCharge"])
    assert (library.precursors["charge"][0], ions(library)) == (3, ["y5^1", "y6^2", "?"])
    assert library.fragments.loss == pytest.approx([0, 18.010565, 0])
    assert "1 fragments fit no b or y ion" in caplog.text


def test_annotations_and_flags_of_openswath(tmp_path, caplog):
    rows = assay(DetectingTransition=1, QuantifyingTransition=1, Annotation="y5/0.01,b2/0.3")
    rows[1] |= {"Annotation": "b3-44", "ProductMz": rows[1]["ProductMz"] - 43.98983}
    rows[1]["QuantifyingTransition"] = rows[2]["DetectingTransition"] = 0
    library = loaded(tmp_path, rows, drop=ANNOTATION)
    assert ions(library) == ["y5^1", "b3^1"]
    assert library.fragments.loss == pytest.approx([0, 43.98983])
    assert library.fragments.excluded.tolist() == [False, True]
    assert "1 transitions not meant for detection" in caplog.text


def test_a_wrong_fragment_charge_is_corrected(tmp_path):
    assert ions(loaded(tmp_path, assay(ProductCharge=2))) == ["y5^1", "b3^1", "y4^1"]


def test_a_precursor_listed_under_two_proteins_is_one(tmp_path, caplog):
    library = loaded(tmp_path, assay(ProteinId="2/P3/P2") + assay(ProteinId="P1"))
    assert library.precursors["protein_ids"].tolist() == ["P1;P2;P3"]
    assert len(library.fragments) == 3
    assert "3 repeated fragments" in caplog.text


def test_of_two_assays_of_a_precursor_the_fuller_stays(tmp_path, caplog):
    rows = assay(TransitionGroupId="a")[:2] + assay(
        TransitionGroupId="b", NormalizedRetentionTime=9
    )
    assert loaded(tmp_path, rows).precursors["rt"].tolist() == [9]
    assert "1 further assays" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (assay(ProductMz=-1), r"all was dropped \(3 fragments without a usable m/z"),
        (assay(PrecursorCharge=2.5), "1 precursors without a usable charge"),
        (assay("A" * 256), "over the limit of 255 residues"),
        (assay(spelling="A" + "(" * 5000), "over the limit of 4000 characters"),
    ],
)
def test_refusals(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, rows)


def test_a_zero_byte_is_refused_with_its_line(tmp_path):
    path = saved(tmp_path, assay())
    path.write_bytes(path.read_bytes().replace(b"P1", b"P\0", 1))
    with pytest.raises(InputError, match="line 2: a zero byte"):
        read_library(path)


@settings(max_examples=10)
@given(st.sets(st.text("ADEKLS", min_size=6, max_size=9), min_size=1, max_size=5), st.randoms())
def test_the_order_of_rows_changes_nothing(tmp_path_factory, sequences, random):
    folder = tmp_path_factory.getbasetemp()
    rows = [row for one in sorted(sequences) for z in (2, 3) for row in assay(one, charge=z)]
    rows = [row | {"LibraryIntensity": random.choice([1, 2])} for row in rows]
    library = loaded(folder, rows)
    assert library.precursors["mz"].is_monotonic_increasing
    assert (len(library), len(library.fragments)) == (2 * len(sequences), len(rows))
    assert_same(library, loaded(folder, random.sample(rows, len(rows))))


def test_long_lists_of_fragments_are_ordered(tmp_path):
    peaks = [(100.003 + 37 * step % 499, 1 + 11 * step % 40) for step in range(499)]
    rows = [assay()[0] | {"ProductMz": mz, "LibraryIntensity": height} for mz, height in peaks]
    expected = [mz for mz, _ in sorted(peaks, key=lambda peak: (-peak[1], peak[0]))]
    assert loaded(tmp_path, rows, drop=ANNOTATION).fragments.mz == pytest.approx(expected)
