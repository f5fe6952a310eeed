from itertools import combinations

import pytest

from builders import library_of
from diarena.run.peptidoforms import forms_of
from diarena.run.search_space import SearchSpace

P = "(UniMod:21)"


def forms(*sequences, **columns):
    """The forms of the first sequence, and whether each is listed."""
    space = SearchSpace(library_of(sequences, **columns), 0)
    _, peptides, listed, _ = forms_of(space, space.order[space.order == 0])
    found = dict(zip(peptides.modified_sequences(), listed, strict=True))
    assert next(iter(found)) == sequences[0]
    return found


def test_every_placement_of_two_phosphates_is_a_form():
    plain = "ASTGYLSEK"
    expected = {
        "".join(letter + P * (at in sites) for at, letter in enumerate(plain))
        for sites in combinations([1, 2, 4, 6], 2)
    }
    found = forms(f"AS{P}T{P}GYLSEK", f"AS{P}TGY{P}LSEK", f"AS{P}TGYLSEK")
    assert set(found) == expected
    assert sum(found.values()) == 2


@pytest.mark.parametrize(
    ("library", "rivals"),
    [
        (["AC(UniMod:4)DECLLEK"], []),
        (["Q(UniMod:28)ADQLLEK"], []),
        (["AM(UniMod:35)DEWLLEK", "AMDEWLLEK"], []),
        (["AM(UniMod:35)DEMLLEK"], ["AMDEM(UniMod:35)LLEK"]),
        (["AN(UniMod:7)GEQLLEK"], ["ANGEQLLEK", "ANGEQ(UniMod:7)LLEK"]),
        (["ANGEALLEK"], []),
        (["ANGEALLEK", "AN(UniMod:7)GEALLEK"], ["AN(UniMod:7)GEALLEK"]),
        (["ADGEALLEK(UniMod:259)"], ["ADGEALLEK"]),
        (["ADGEALLEK", "ADGEALLEK(UniMod:259)"], ["ADGEALLEK(UniMod:259)"]),
        ([f"(UniMod:1)AS{P}GETLLEK"], [f"(UniMod:1)ASGET{P}LLEK"]),
        (["ADGEALLEK", "ADGEAILEK"], []),
    ],
)
def test_the_rivals_of_a_form(library, rivals):
    assert list(forms(*library))[1:] == rivals


def test_a_declared_label_is_a_rival_through_its_elution_group():
    pair = ["(UniMod:36)ADGEALLEK", "(UniMod:199)ADGEALLEK"]
    assert list(forms(*pair, elution_group="ADGEALLEK")) == pair
    assert list(forms(*pair, elution_group="ADGEALLEK", charge=[2, 3])) == pair[:1]
