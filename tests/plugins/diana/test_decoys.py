import numpy as np
import pandas as pd
import pytest
from pyteomics import mass

from diarena.api import Fragments, Library
from diarena_diana.decoys import ShuffledDecoys

SEQUENCES = ["PEPTIDEWK", "AC(UniMod:4)DEFGHIR", "LLSSAAGGVVK", "(UniMod:1)MNQSTVYR"]
IONS = [("y", 5, 1, 0), ("b", 3, 1, 0), ("y", 6, 2, 0), ("b", 4, 1, 18.010565)]


def ion_mz(modified, series, number, charge, loss):
    letters = modified.replace("C(UniMod:4)", "c").removeprefix("(UniMod:1)")
    masses = mass.std_aa_mass | {"c": mass.std_aa_mass["C"] + 57.021464}
    part = letters[:number] if series == "b" else letters[-number:]
    shift = 42.010565 * (series == "b" and modified.startswith("(")) - loss
    return mass.fast_mass(part, ion_type=series, charge=charge, aa_mass=masses) + shift / charge


def library_of(sequences):
    table = pd.DataFrame({"modified_sequence": sequences, "charge": 2})
    table["sequence"] = table.modified_sequence.str.replace(r"\(.*?\)", "", regex=True)
    table["mz"] = 500.0 + table.index
    series, *annotation = zip(*IONS * len(table), strict=True)
    mz = [ion_mz(sequence, *ion) for sequence in sequences for ion in IONS]
    fragments = Fragments.build(mz, [4, 3, 2, 1] * len(table), [*map(ord, series)], *annotation)
    return Library.build(table, np.repeat(table.index, len(IONS)), fragments)


def test_a_decoy_is_an_unlike_shuffle_with_the_same_end_and_ions():
    targets = library_of(SEQUENCES)
    decoys, partner = ShuffledDecoys(per_target=20).generate(targets, 0)
    assert np.bincount(partner).tolist() == [20] * 4
    assert decoys.precursors.sequence.nunique() > 70
    originals = targets.take(partner)
    for decoy, target in zip(
        decoys.precursors.sequence, originals.precursors.sequence, strict=True
    ):
        assert sorted(decoy) == sorted(target)
        assert decoy[-1] == target[-1]
        assert np.mean([a == b for a, b in zip(decoy[:-1], target[:-1], strict=True)]) <= 0.5
    assert decoys.precursors.mz.equals(originals.precursors.mz)
    for name in ("intensity", "series", "number", "charge", "loss"):
        np.testing.assert_array_equal(
            getattr(decoys.fragments, name), getattr(originals.fragments, name)
        )
    expected = [ion_mz(s, *ion) for s in decoys.precursors.modified_sequence for ion in IONS]
    assert decoys.fragments.mz == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(("sample", "expected"), [(2, 2), (9, 4)])
def test_a_sample_of_the_targets(sample, expected):
    _, partner = ShuffledDecoys(sample=sample).generate(library_of(SEQUENCES), 0)
    assert len(partner) == len(set(partner)) == expected


def test_the_seed_decides():
    targets = library_of(SEQUENCES)
    one, same, other = (ShuffledDecoys().generate(targets, seed)[0].ids for seed in (1, 1, 2))
    assert one.equals(same)
    assert not one.equals(other)


def test_a_peptide_that_cannot_be_shuffled_is_left_for_the_collision_check():
    decoys, _ = ShuffledDecoys().generate(library_of(["AAAAAAAK"]), 0)
    assert decoys.precursors.sequence.tolist() == ["AAAAAAAK"]


def test_a_limit_on_all_decoys_lowers_those_per_target_but_leaves_one():
    targets = library_of(SEQUENCES)
    for most, each in {100: 3, 11: 2, 2: 1}.items():
        _, partner = ShuffledDecoys(per_target=3, most=most).generate(targets, 0)
        assert np.bincount(partner).tolist() == [each] * 4
