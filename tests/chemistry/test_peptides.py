from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass

from diarena.chemistry import unimod
from diarena.chemistry.isotopes import ABUNDANCES
from diarena.chemistry.peptides import Peptides
from diarena.errors import InputError

plain = st.text("ACDEFGHIKLMNPQRSTVWYUO", min_size=2, max_size=30)
tags = st.sampled_from(["", "", "", "(UniMod:4)", "(+1.5)", "(UniMod:1)(UniMod:259)", "(My (K))"])


@st.composite
def spellings(draw):
    body = "".join(letter + draw(tags) for letter in draw(plain))
    end = draw(tags)
    return draw(tags) + body + (end and f".{end}")


@given(st.lists(spellings(), max_size=5))
def test_spelling_survives_parsing(texts):
    assert Peptides.parse(texts, {"My (K)": 3.0}).modified_sequences().tolist() == texts


@given(plain, st.sampled_from("abcxyz"), st.integers(1, 3), st.data())
def test_masses_and_fragments_agree_with_pyteomics(sequence, series, charge, data):
    number = data.draw(st.integers(1, len(sequence) - 1))
    peptides = Peptides.parse(["AK", sequence])
    part = sequence[:number] if series in "abc" else sequence[-number:]
    expected = mass.fast_mass(part, ion_type={"z": "z-dot"}.get(series, series), charge=charge)
    assert peptides.masses()[1] == pytest.approx(mass.fast_mass(sequence), abs=1e-4)
    assert peptides.fragment_mz([1], ord(series), number, charge, 0)[0] == pytest.approx(
        expected, abs=1e-4
    )


def test_modifications_count_in_the_ions_that_hold_them():
    peptides = Peptides.parse(["ACDK", "(+1)AC(+10)(+20)DK.(+100)"])
    ions = (list(b"bbyy"), [1, 2, 2, 3], [1, 2, 1, 1])
    moved = peptides.fragment_mz(1, *ions, [0, 0, 0, 4]) - peptides.fragment_mz(0, *ions, 0)
    assert moved == pytest.approx([1, 15.5, 100, 126])
    assert np.diff(peptides.masses()) == pytest.approx([131])


def test_unknown_ions_and_residues_give_nan_and_spoil_no_others():
    peptides = Peptides.parse(["AXK", "ACK"])
    mz = peptides.fragment_mz([1, 1, 1, 0, 0, 1], list(b"\0yyyyy"), [1, 0, 4, 2, 1, 2], 1, 0)
    assert np.isnan(mz).tolist() == [True, True, True, True, False, False]
    assert np.isnan(peptides.masses()).tolist() == [True, False]


def test_take_rearrange_and_mutate():
    peptides = Peptides.parse(pd.Series(["GG", "AK", "(UniMod:1)AC(UniMod:4)DK"], dtype="str")[1:])
    last = peptides.take(np.array([1]))
    moved = last.rearranged(np.array([2, 0, 1, 3]))
    assert moved.modified_sequences().tolist() == ["(UniMod:1)DAC(UniMod:4)K"]
    mutated = replace(last, residues=np.frombuffer(b"LCEK", np.uint8))
    assert mutated.sequences().tolist() == ["LCEK"]
    assert peptides.lengths.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("spelling", "atoms"),
    [
        ("PEPTIDEMK", mass.Composition("PEPTIDEMK")),
        ("AC(UniMod:4)K", mass.Composition("ACK") + mass.Composition(formula="C2H3NO")),
        ("AK(UniMod:259)", mass.Composition("AK") - mass.Composition(formula="C6N2")),
    ],
)
def test_isotopes_agree_with_convolving_atom_by_atom(spelling, atoms):
    pattern = np.ones(1)
    for element, count in atoms.items():
        for _ in range(count):
            pattern = np.convolve(pattern, ABUNDANCES[element])[:5]
    assert Peptides.parse([spelling]).isotopes(5)[0] == pytest.approx(
        pattern / pattern.sum(), abs=1e-6
    )


@pytest.mark.parametrize("text", ["", "AC(UniMod:4", "ac", "A()K", "A.(+1)K", "(+1)", "A)K", "AK."])
def test_a_misspelt_sequence_is_refused(text):
    with pytest.raises(InputError, match="not a modified sequence"):
        Peptides.parse(["AK", text])


def test_rare_modifications_come_from_unimod_and_unknown_ones_are_named():
    assert Peptides.parse(["AK(UniMod:64)"]).shifts[1] == pytest.approx(100.016044)
    with pytest.raises(InputError, match="'Nonsense' is unknown"):
        Peptides.parse(["AK(Nonsense)"])


def test_the_built_in_entries_agree_with_unimod():
    full = {entry.accession: entry for entry in unimod.everything()}
    for entry in unimod.COMMON:
        assert entry.mass == pytest.approx(full[entry.accession].mass, abs=1e-6)
        assert entry.atoms == full[entry.accession].atoms
        assert entry.titles[0] in full[entry.accession].titles
