from dataclasses import replace

import numpy as np
import pytest

from diarena.recipe.recipe import Recipe
from diarena.run.faults import acquisition_faults, library_rt_faults
from diarena.run.search import search_run
from diarena.run.search_space import SearchSpace
from diarena.testing.examples import CYCLE, sample, with_reversed_decoys


def changed(change):
    run = sample().run
    return replace(run, windows=tuple(replace(w, **change(w)) for w in run.windows))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda w: {"rt": w.rt * 0},
            "scan times do not advance: 240 spectra have 1 different time.",
        ),
        (lambda w: {"rt": w.rt.round()}, "scan times do not advance"),
        (lambda w: {"rt": np.r_[:40, 79:119] / 20}, "no MS2 spectra from 1.95 to 3.95 min."),
        (lambda w: {"low": 50, "high": 2000}, "such as 50 to 2000 m/z"),
    ],
)
def test_a_faulty_acquisition_is_named(change, words):
    (fault,) = acquisition_faults(changed(change))
    assert words in fault


def test_a_few_missing_cycles_are_no_gap():
    assert not list(acquisition_faults(changed(lambda w: {"rt": np.r_[:40, 44:84] * CYCLE})))


def test_library_times_are_judged_by_their_order():
    rng = np.random.default_rng(0)
    library = rng.uniform(0, 100, 400)
    minutes = library**2 / 300 + rng.normal(0, 1, 400)

    def faults(library_rt, called=slice(None)):
        return "".join(library_rt_faults(library_rt[called], minutes[called], library_rt))

    assert "run backwards" in faults(-library)
    assert "do not follow" in faults(rng.permutation(library))
    short_slice = abs(minutes - 3) < 1
    minutes[short_slice] = rng.permutation(minutes[short_slice])
    assert short_slice.sum() >= 30
    assert faults(library) == faults(library, short_slice) == ""
    assert faults(library * 0) == faults(library * np.nan) == faults(-library, slice(9)) == ""


def test_a_search_keeps_its_faults_and_warns_of_them():
    library, recipe = sample().library, Recipe.load("diann")
    library = replace(library, precursors=library.precursors.assign(rt=-library.precursors["rt"]))
    space = SearchSpace(with_reversed_decoys(library), 0)
    result = search_run(space, changed(lambda w: {"rt": w.rt + 2 * (w.rt > 40 * CYCLE)}), recipe, 1)
    gap, backwards = result.facts["faults"]
    assert "no MS2 spectra" in gap
    assert "run backwards" in backwards
    assert {gap, backwards} <= set(result.warnings)
