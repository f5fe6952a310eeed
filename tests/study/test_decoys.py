from dataclasses import replace

import numpy as np
import pytest

from builders import library_of
from diarena.api import Library, Recipe
from diarena.study.decoys import check_generator, with_decoys


def decoys_of(library, overrides=()):
    table = with_decoys(library, Recipe.load("diann", overrides)).precursors
    return table[table["decoy"]]


def test_a_decoy_that_is_a_target_is_removed_with_i_as_l():
    # The first is mutated to ALCDEFGHLK.
    assert list(decoys_of(library_of(["AGCDEFGHAK", "AICDEFGHIK"]))["partner"]) == [1]


def test_two_targets_never_share_a_decoy():
    assert len(decoys_of(library_of(["AGCDEFGHAK", "AACDEFGHAK"]))) == 1


def test_a_librarys_own_decoys_are_used_and_paired():
    own = library_of(["PEPTIDEAGK"])
    own = replace(own, precursors=own.precursors.assign(decoy=True, q_value=np.float32(0.5)))
    library = Library.concat([own, library_of(["SSSSTTTTWK", "PTEPIDEGAK"])])
    kept = decoys_of(library)
    assert (list(kept["sequence"]), list(kept["partner"])) == (["PEPTIDEAGK"], [1])


@pytest.mark.parametrize("rt", [0.0, np.nan])
def test_isomers_share_out_a_librarys_own_decoys(rt):
    isomers = ["PEPTIDEGAK", "PETPIDEGAK", "PTEPIDEGAK"]
    own = library_of([*(s[-2::-1] + "K" for s in isomers), "PGAEDITEPK", "WWWWWWWWWK"], rt=rt)
    own = replace(own, precursors=own.precursors.assign(decoy=True))
    library = Library.concat([library_of(["SSSSTTTTWK", *isomers], rt=rt), own])
    assert list(decoys_of(library)["partner"]) == [1, 2, 3, 1, -1]


@pytest.mark.parametrize(
    ("own", "option", "fresh", "carried"),
    [(1, "keep", 20, 1), (5, "keep", 20, 0), (10, "keep", 10, 0), (1, "only", 1, 0)],
)
def test_a_library_with_few_decoys_gets_new_ones(caplog, own, option, fresh, carried):
    rng = np.random.default_rng(0)
    library = library_of(["".join(rng.choice([*"ADEFGHNPSTVY"], 9)) + "K" for _ in range(20 + own)])
    table = library.precursors.assign(decoy=np.arange(len(library)) % (len(library) // own) == 0)
    table["decoy"] &= table["decoy"].cumsum() <= own
    decoys = decoys_of(replace(library, precursors=table), [f"library.decoys={option}"])
    assert ((~decoys["carried"]).sum(), decoys["carried"].sum()) == (fresh, carried)
    assert set(decoys["sequence"][decoys["carried"]]) <= set(table["sequence"][table["decoy"]])
    assert (f"only {own} decoys for 20 targets" in caplog.text) == (own < 10)


@pytest.mark.parametrize(
    ("recipe", "overrides", "warns"),
    [
        ("hybrid", {"decoys": "diana"}, True),
        ("hybrid", {"decoys": "hybrid"}, True),
        ("diann", {"fdr": "hybrid"}, True),
        ("consensus", {"decoys": "diann"}, True),
        ("hybrid", {}, False),
        ("consensus", {}, False),
        ("diann", {}, False),
    ],
)
def test_competition_warns_of_decoys_that_are_not_made_for_it(caplog, recipe, overrides, warns):
    check_generator(Recipe.load(recipe, overrides))
    assert ("Q-values may be too low" in caplog.text) == warns


@pytest.mark.parametrize(("decoy", "warns"), [("PEPTIDEAGK", True), ("WWWWWWWWWK", False)])
def test_competition_warns_of_a_librarys_own_decoys_if_they_are_paired(caplog, decoy, warns):
    library = library_of(["PTEPIDEGAK", decoy])
    library = replace(library, precursors=library.precursors.assign(decoy=[False, True]))
    decoys_of(library, {"fdr": "hybrid"})
    assert ("library.decoys=regenerate to search new ones" in caplog.text) == warns
