"""Whole searches of a made-up run, whose ions are computed here and not by the package."""

import numpy as np
import pandas as pd
import pytest

from builders import window_of
from diarena import api
from diarena.recipe.recipe import Recipe
from diarena.run.search import search_run
from diarena.run.search_space import SearchSpace
from diarena.study.decoys import with_decoys

MASS = {"A": 71.03711, "D": 115.02694, "E": 129.04259, "F": 147.06841, "G": 57.02146}
MASS |= {"L": 113.08406, "P": 97.05276, "V": 99.06841, "S": 87.03203, "N": 114.04293}
MASS |= {"K": 128.09496, "s": 166.99836, "n": 115.02694, "k": 136.10916}
SPELLING = str.maketrans({"s": "S(UniMod:21)", "n": "N(UniMod:7)", "k": "K(UniMod:259)"})
PEPTIDES, CYCLES = 60, 240
FIRST, MIDDLE, LAST = "..s..S..S..K", "..S..s..S..K", "..S..S..s..K"
# Each form's amount, and whether the library lists it. A dot is a random residue.
CASES = {
    "one isomer": {FIRST: (1, True), MIDDLE: (0, True), LAST: (0, True)},
    "two isomers": {FIRST: (1, True), MIDDLE: (0, True), LAST: (0.6, True)},
    "unlisted isomer": {FIRST: (0, True), MIDDLE: (1, False)},
    "isotope": {"...N.......K": (1, True), "...n.......K": (0, True)},
    "no label": {"...........K": (1, True), "...........k": (0, True)},
    "no rival": {"...........K": (1, True)},
}


def ions_of(peptide):
    """b3 to b9, and y3 to y9."""
    masses = [MASS[letter] for letter in peptide]
    b, y = np.cumsum(masses)[2:9], np.cumsum(masses[::-1])[2:9] + 18.01056
    return np.r_[b, y] + 1.00728


@pytest.fixture(scope="module")
def sample():
    rng, rows = np.random.default_rng(1), []
    for case, forms in CASES.items():
        for _ in range(PEPTIDES):
            letters, heights = rng.choice([*"ADEFGLPV"], 12), rng.uniform(0.3, 1, 14)
            rt, amount = rng.uniform(10, CYCLES - 10), rng.lognormal(7, 0.5)
            for pattern, (share, listed) in forms.items():
                peptide = "".join(np.where(np.array([*pattern]) == ".", letters, [*pattern]))
                rows.append((case, peptide, share * amount, listed, rt, ions_of(peptide), heights))
    truth = pd.DataFrame(
        rows, columns=["case", "form", "amount", "listed", "rt", "ions", "heights"]
    )

    mz = np.concatenate(truth["ions"])
    heights = np.concatenate(truth["heights"] * truth["amount"])
    mz, heights = np.r_[mz, mz + 1.00335], np.r_[heights, heights * mz / 1850]
    apex, spectra = np.tile(np.repeat(truth["rt"].to_numpy(), 14), 2), []
    for cycle in range(CYCLES):
        now = heights * np.exp(-0.5 * ((cycle - apex) / 1.5) ** 2)
        found = np.r_[mz[now > 20], rng.uniform(200, 1200, 150)]
        height = np.r_[now[now > 20], rng.uniform(20, 80, 150)] * rng.lognormal(0, 0.1, len(found))
        spectra.append((found * rng.normal(1, 3e-6, len(found)), height))
    run = api.Run("made_up", None, (window_of(spectra, 400, 900),))

    listed = truth[truth["listed"]].reset_index(drop=True)
    table = pd.DataFrame({
        "modified_sequence": listed["form"].str.translate(SPELLING),
        "sequence": listed["form"].str.upper(),
        "charge": 2,
        "mz": [sum(map(MASS.get, form)) / 2 + 10.01256 for form in listed["form"]],
        "rt": listed["rt"],
    })  # fmt: skip
    fragments = api.Fragments.build(
        np.concatenate(listed["ions"]),
        np.concatenate(listed["heights"]),
        np.tile(np.repeat(list(b"by"), 7), len(listed)),
        np.tile(np.arange(3, 10), 2 * len(listed)),
    )
    return run, api.Library.build(table, np.repeat(listed.index, 14), fragments), listed


def searched(sample, **overrides):
    run, library, listed = sample
    recipe = Recipe.load("hybrid", overrides)
    result = search_run(SearchSpace(with_decoys(library, recipe), 0), run, recipe, 1)
    return listed.join(result.peaks.to_pandas().set_index("precursor").drop(columns="rt")), result


@pytest.fixture(scope="module")
def calls(sample):
    calls, result = searched(sample)
    assert not [warning for warning in result.warnings if "rival" in warning]
    return calls.assign(passes=(calls["q_value"] <= 0.01) & ~(calls["form_q_value"] > 0.01))


@pytest.mark.parametrize("case", CASES)
def test_the_forms_that_are_there_pass_and_the_others_do_not(calls, case):
    there, absent = (calls[(calls["case"] == case) & ((calls["amount"] > 0) == x)] for x in (1, 0))
    assert there["passes"].sum() >= 0.85 * len(there)
    assert absent["passes"].sum() <= 0.05 * len(absent)


def test_the_q_value_alone_would_let_wrong_forms_pass(calls):
    assert (calls["q_value"][calls["amount"] == 0] <= 0.01).mean() > 0.5


def test_a_peak_without_a_rival_keeps_its_q_value(calls):
    assert calls["form_q_value"][calls["case"] == "no rival"].isna().all()


def test_the_probabilities_of_sites_point_to_an_isomer_that_the_library_lacks(calls):
    texts = calls["site_probabilities"][calls["case"] == "unlisted isomer"].dropna()
    by_site = texts.str.extractall(r"\{(.*?)\}")[0].astype(float).unstack()
    assert len(by_site) > PEPTIDES / 2
    assert by_site.median().tolist() == pytest.approx([0, 1, 0], abs=0.05)


def test_a_recipe_without_the_stage_warns(sample):
    calls, result = searched(sample, peptidoforms="none")
    assert "form_q_value" not in calls
    assert any("have a rival form" in warning for warning in result.warnings)
