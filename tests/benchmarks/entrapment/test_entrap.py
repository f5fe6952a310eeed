import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass

from benchmarks.harness import peptides, write_library
from diarena import api
from diarena.api import Proteome
from diarena_benchmarks import entrap


@given(
    st.lists(st.text("AIL", max_size=40), max_size=4),
    st.lists(st.text("AIL", min_size=1, max_size=16)),
)
def test_a_proteome_holds_what_a_plain_search_finds(proteins, sought):
    sought = [*sought, *(p[1:] for p in proteins if p[1:]), *(p + "A" for p in proteins)]
    plain = [any(s.replace("I", "L") in p.replace("I", "L") for p in proteins) for s in sought]
    assert Proteome(proteins).contains(pd.Series(sought, dtype="str")).tolist() == plain


def test_two_species_lose_shared_peptides_and_keep_equal_numbers_of_fragments(tmp_path):
    own, other = peptides(20, 1), peptides(12, 2)
    human = write_library(tmp_path / "h.tsv", dict.fromkeys(own, "H"), [5] + [7] * 19)
    maize = write_library(tmp_path / "m.tsv", dict.fromkeys([*other, own[3]], "M1;M2"))
    (tmp_path / "h.fasta").write_text(f">H\nMM{other[0].replace('I', 'L')}AA\n")
    (tmp_path / "c.fasta").write_text(f">keratin\n{other[1].replace('L', 'I')}\n")
    fastas = [tmp_path / "h.fasta", tmp_path / "c.fasta"]

    (row,) = entrap(human, tmp_path / "both.tsv", foreign=maize, fasta=fastas).to_dict("records")

    both = api.read_library(tmp_path / "both.tsv")
    kinds = both.precursors.groupby("protein_ids")["sequence"].agg(set).to_dict()
    assert kinds == {"H": {*own[1:]}, "M1_ENTRAPMENT;M2_ENTRAPMENT": {*other[2:]}}
    assert {*np.diff(both.offsets)} == {6}
    assert both.fragments.number.min() == 3  # y2 was the weakest
    assert (row["foreign_shared"], row["r"]) == (3, 10 / 19)
    assert json.loads((tmp_path / "both.tsv.entrapment.json").read_text())["r"] == 10 / 19


@pytest.fixture(scope="module")
def shuffled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shuffled")
    forms = [
        "AAAAAAAAGK",
        "DEC(UniMod:4)FGHMSTK",
        "DEC(UniMod:4)FGHM(UniMod:35)STK",
        *peptides(150),
    ]
    write_library(folder / "in.tsv", dict.fromkeys(forms, "P"))
    entrap(folder / "in.tsv", folder / "out.tsv")
    pairs = json.loads((folder / "out.tsv.entrapment.json").read_text())["pairs"]
    library = api.read_library(folder / "out.tsv")
    row = {name: number for number, name in enumerate(library.ids)}
    return (
        folder,
        library,
        [(library.take([row[e]]), library.take([row[t]])) for e, t in pairs.items()],
    )


def test_every_target_that_is_kept_has_one_partner_that_passes_the_gates(shuffled):
    _, library, pairs = shuffled
    assert len(library) == 2 * len(pairs) >= 2 * 148
    assert library.precursors["sequence"].isin(["AAAAAAAAGK"]).sum() == 0
    for entrapment, target in pairs:
        e, t = (part.precursors["sequence"][0].replace("I", "L") for part in (entrapment, target))
        assert Counter(e) == Counter(t) and e[-1] == t[-1]
        assert sum(map(str.__eq__, e, t)) <= 0.5 * len(t)
        distance = np.abs(entrapment.fragments.mz[:, None] - target.fragments.mz).min(axis=1)
        assert (distance < 0.02).mean() <= 0.4
        assert np.array_equal(entrapment.fragments.intensity, target.fragments.intensity)
        assert np.array_equal(entrapment.fragments.number, target.fragments.number)


def test_shuffled_fragments_have_the_masses_of_their_sequence(shuffled):
    for entrapment, _ in shuffled[2]:
        if "(" not in (sequence := entrapment.precursors["modified_sequence"][0]):
            ions = [
                mass.fast_mass(sequence[-int(n) :], "y", 1) for n in entrapment.fragments.number
            ]
            assert entrapment.fragments.mz == pytest.approx(ions, abs=1e-3)


def test_forms_of_a_peptide_are_shuffled_alike_and_keep_their_modifications(shuffled):
    forms = [e.precursors.iloc[0] for e, t in shuffled[2] if "C" in t.precursors["sequence"][0]]
    assert len(forms) == 2 and forms[0]["sequence"] == forms[1]["sequence"]
    assert sorted("M(UniMod:35)" in form["modified_sequence"] for form in forms) == [False, True]
    assert all("C(UniMod:4)" in form["modified_sequence"] for form in forms)


def test_the_seed_fixes_the_shuffles(shuffled):
    folder = shuffled[0]
    for seed in (0, 1):
        entrap(folder / "in.tsv", folder / "again.tsv", seed=seed)
        same = (folder / "again.tsv").read_bytes() == (folder / "out.tsv").read_bytes()
        assert same == (seed == 0)


@pytest.mark.parametrize(
    ("source", "out", "options", "message"),
    [
        ("in.tsv", "in.tsv", {}, "one of the inputs"),
        ("out.tsv", "new.tsv", {}, "has entrapments already"),
        ("in.tsv", "new.tsv", {"fragments": 50}, "0 targets and 0 entrapments"),
        ("in.tsv", "new.tsv", {"foreign": "in.tsv"}, " and 0 entrapments"),
    ],
)
def test_refusals_write_nothing(shuffled, monkeypatch, source, out, options, message):
    monkeypatch.chdir(shuffled[0])
    before = {path: path.read_bytes() for path in shuffled[0].iterdir()}
    with pytest.raises(api.InputError, match=message):
        entrap(source, out, **options)
    assert {path: path.read_bytes() for path in shuffled[0].iterdir()} == before
