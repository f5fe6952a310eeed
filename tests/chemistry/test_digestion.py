from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass, parser

from diarena.chemistry import cleavage, digestion
from diarena.chemistry.digestion import Digest, digest, proteins_of
from diarena.chemistry.peptides import Peptides
from diarena.errors import InputError
from diarena.formats.fasta import read_fasta

WIDE = {"length": (1, 60), "charge": (1, 1), "precursor_mz": (0, 1e5), "fixed_modifications": ()}
WHOLE = WIDE | {"protease": "none", "excise_methionine": False}
PATTERNS = {
    "trypsin/p": r"[KR]",
    "Trypsin": r"[KR](?!P)",
    "!*P, k*,R*": r"[KR](?!P)",
    "lys-c": r"K(?!P)",
    "lys-n": r"\w(?=K)",
    "asp-n": r"\w(?=D)",
    "glu-c": r"E(?!P)",
    "chymotrypsin": r"[FWYL](?!P)",
    "KD,*M": r"K(?=D)|\w(?=M)",
}
chains = st.lists(st.text("MKRPDEFLIAC", min_size=1, max_size=40), max_size=5).map(
    lambda texts: [*texts, "AAAA"]
)


def proteins(*sequences, **columns):
    ids = [f"P{row}" for row in range(len(sequences))]
    table = {"accession": ids, "name": ids, "gene": "", "reviewed": True, "sequence": sequences}
    return pd.DataFrame(table | columns)


def spellings(*sequences, **options):
    return sorted(digest(proteins(*sequences), Digest(**options)).table()["modified_sequence"])


@given(chains, st.sampled_from(list(PATTERNS)), st.integers(0, 3), st.booleans())
def test_peptides_and_their_proteins_agree_with_pyteomics(texts, protease, missed, excise):
    expected = {}
    for row, text in enumerate(texts):
        for chain in (text, text[1:] if excise and text[0] == "M" else text):
            for peptide in parser.cleave(chain, PATTERNS[protease], missed, 2, 12, regex=True):
                expected.setdefault(peptide, set()).add(f"P{row}")
    options = {"protease": protease, "missed_cleavages": missed, "excise_methionine": excise}
    table = digest(proteins(*texts), Digest(**WIDE | options | {"length": (2, 12)})).table()
    assert table["sequence"].is_unique
    found = dict(zip(table["sequence"], table["protein_ids"], strict=True))
    assert found.keys() == expected.keys()
    for peptide, ids in found.items():
        twins = [p for p in expected if p.replace("I", "L") == peptide.replace("I", "L")]
        assert ids == ";".join(sorted(set().union(*map(expected.get, twins))))


def test_nonspecific_gives_every_stretch():
    found = spellings("ACDEF", **WIDE | {"protease": "nonspecific", "length": (3, 4)})
    assert found == ["ACD", "ACDE", "CDE", "CDEF", "DEF"]


def test_precursors_are_all_those_in_range_with_the_mz_of_pyteomics():
    peptides = ["ACDEFGHIK", "GGGGGGGR", "WWWWWWWWWWWWK"]
    table = digest(proteins("".join(peptides)), Digest(missed_cleavages=0)).table()
    expected = {
        (peptide, z): mass.fast_mass(peptide, charge=z) + peptide.count("C") * 57.021464 / z
        for peptide, z in product(peptides, range(1, 5))
    }
    found = table.set_index(["sequence", "charge"])["mz"].to_dict()
    assert found == pytest.approx({k: mz for k, mz in expected.items() if 300 <= mz <= 1800})


@given(st.text("MSTCKA", min_size=1, max_size=8), st.integers(0, 4))
def test_modified_forms_agree_with_brute_force(text, most):
    choices = {
        "M": ["M", "M(UniMod:35)"],
        "S": ["S", "S(UniMod:21)", "S(UniMod:1)"],
        "C": ["C(UniMod:4)", "C(UniMod:35)"],
    }
    sites = [["", "(UniMod:1)"], *(choices.get(x, [x]) for x in text), ["", ".(UniMod:2)"]]
    expected = [
        "".join(form)
        for form in product(*sites)
        if sum(part != site[0] for part, site in zip(form, sites, strict=True)) <= most
    ]
    options = Digest(
        **WHOLE | {"fixed_modifications": ["Carbamidomethyl,C"]},
        variable_modifications=["Oxidation,MC", "Phospho,S", "Acetyl,nS", "Amidated,c", "ox,M"],
        max_variable_modifications=most,
    )
    result = digest(proteins(text), options)
    table = result.table()
    assert sorted(table["modified_sequence"]) == sorted(expected)
    assert result.mz == pytest.approx(
        Peptides.parse(table["modified_sequence"]).masses() + 1.007276
    )
    counted = options._modifier().count(Peptides.parse([text]), np.zeros(1, np.uint8))
    assert counted == len(expected)


def test_protein_termini_and_first_residues():
    rules = ["Acetyl,*n", "Amidated,*c", "Gln->pyro-Glu,q"]
    assert spellings("MAKQQRGG", **WIDE, missed_cleavages=0, variable_modifications=rules) == [
        "(UniMod:1)AK",
        "(UniMod:1)MAK",
        "AK",
        "GG",
        "GG.(UniMod:2)",
        "MAK",
        "Q(UniMod:28)QR",
        "QQR",
    ]


def test_variable_labels_make_one_heavy_form_and_stack_on_modifications():
    rules = ["Lys8,K", "Heavy,10.008,R,label", "GG,K"]
    result = digest(proteins("KAR", "GA"), Digest(**WHOLE, variable_modifications=rules))
    table = result.table()
    assert list(table["modified_sequence"]) == [
        "KAR",
        "K(UniMod:259)AR(Heavy)",
        "K(UniMod:121)AR",
        "K(UniMod:121)(UniMod:259)AR(Heavy)",
        "GA",
    ]
    assert result.mz[3] - result.mz[0] == pytest.approx(114.042927 + 8.014199 + 10.008)
    parsed = Peptides.parse(table["modified_sequence"], result.modifications)
    assert parsed.masses() == pytest.approx(result.peptides.masses())


def test_odd_residues_in_a_fasta_file(tmp_path):
    (tmp_path / "odd.fasta").write_text(">sp|P1|A_HUMAN GN=A1\naukAXKBZKG*KCC*\n")
    result = digest(read_fasta(tmp_path / "odd.fasta"), Digest(**WIDE, missed_cleavages=0))
    found = result.table()[["sequence", "protein_ids", "protein_names", "genes"]]
    assert found.to_numpy().tolist() == [[text, "P1", "A_HUMAN", "A1"] for text in ("AUK", "CC")]
    assert result.ambiguous == 3


def test_annotations_are_distinct_and_sorted():
    table = proteins("AAK", "AAKAAK", "AAK", "GG", gene=["Z", "", "Z", ""], accession=list("cabd"))
    found = digest(table, Digest(**WIDE, missed_cleavages=0)).table()
    assert found[["protein_ids", "genes"]].to_numpy().tolist() == [["a;b;c", "Z"], ["d", ""]]


def test_filter_list_and_swissprot_only():
    only = ["AAK", "EEK", "WWW"]
    table = proteins("AAKCCK", "EEKAAK", reviewed=[True, False])
    found = digest(table, Digest(**WIDE), only).table()
    assert list(found["sequence"]) == ["AAK", "EEK"]
    found = digest(table, Digest(**WIDE, swissprot_only=True), only).table()
    assert found[["sequence", "protein_ids"]].to_numpy().tolist() == [["AAK", "P0"]]


def test_blocks_change_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    table = proteins(*("".join(rng.choice(list("MKRSTAGLE"), 60)) for _ in range(20)), "")
    options = Digest(variable_modifications=["Phospho,ST"], precursor_mz=(400, 500))
    whole = digest(table, options)
    monkeypatch.setattr(cleavage, "_BLOCK", 17)
    monkeypatch.setattr(digestion, "_BLOCK", 7)
    pd.testing.assert_frame_equal(digest(table, options).table(), whole.table())
    rows = np.flatnonzero(whole.mz < 450)[::-1]
    pd.testing.assert_frame_equal(
        whole.table(rows), whole.table().take(rows).reset_index(drop=True)
    )


def test_proteins_of_given_sequences():
    table = proteins("MAIKCCKDDKEER", "GGRALK", "GALK")
    wanted = ["ALK", "AIKCCKDDKEER", "CCK", "LK", "ALK"]
    found = proteins_of(wanted, table).annotations()["protein_ids"]
    assert list(found) == ["P0;P1", "P0", "P0", "P0;P1;P2", "P0;P1"]
    assert len(proteins_of([], table)) == 0


@given(
    st.lists(st.text("AILC", max_size=30), min_size=1),
    st.lists(st.text("AILC", min_size=1, max_size=7)),
)
def test_a_peptide_that_no_cut_gives_has_all_proteins_that_hold_it(texts, wanted):
    found = proteins_of(wanted, proteins(*(f"W{text}W" for text in texts)))
    for row, peptide in enumerate(wanted):
        holds = [peptide.replace("I", "L") in text.replace("I", "L") for text in texts]
        assert found.take([row]).members.tolist() == [n for n, held in enumerate(holds) if held]


@pytest.mark.parametrize("only", [None, ["AAAALAAK"]])
def test_a_digest_gives_a_peptide_the_proteins_of_its_twin(only):
    table = digest(proteins("AAAALAAK", "AAAAIAAK"), only=only).table()
    assert set(table["protein_ids"]) == {"P0;P1"}
    assert set(table["sequence"]) == set(only or ["AAAALAAK", "AAAAIAAK"])


def test_ranges_are_cut_to_the_runs():
    cut = Digest().within((400, 2000), (150, 1500))
    assert (cut.precursor_mz, cut.fragment_mz) == ((400, 1800), (200, 1500))
    with pytest.raises(InputError, match="runs cover 100-200"):
        Digest().within((100, 200))


@pytest.mark.parametrize(
    ("options", "setting"),
    [
        ({"variable_modifications": ["Phospho,S"], "max_variable_modifications": 30}, "variable_"),
        ({"protease": "nonspecific", "max_memory_gb": 1e-5}, "length"),
        ({"missed_cleavages": 3, "max_memory_gb": 1e-6}, "missed_cleavages"),
        ({"max_memory_gb": 1e-6}, "charge"),
    ],
)
def test_too_large_a_digest_names_the_setting(options, setting):
    with pytest.raises(InputError, match=f"Narrow {setting}"):
        digest(proteins("S" * 29 + "KAAAAAAAK"), Digest(**{"max_memory_gb": 50} | options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protease": "tripsin"}, "Did you mean 'trypsin'"),
        ({"length": (30, 7)}, "lowest, highest"),
        ({"charge": (0, 2)}, "lowest, highest"),
        ({"fixed_modifications": ["Oxidation"]}, "cannot be read"),
        ({"fixed_modifications": ["Oxidation,M?"]}, "cannot be read"),
        ({"fixed_modifications": ["Mystery,K"]}, "Give its mass"),
        ({"fixed_modifications": ["Cam,C", "Methylthio,C"]}, "both claim every C"),
        ({"variable_modifications": ["Tag,1,K", "Tag,2,R"]}, "two masses"),
        ({"length": (40, 50)}, "no peptides"),
        ({"precursor_mz": (1700, 1800)}, "no precursors"),
        ({"swissprot_only": True}, "Unset swissprot_only"),
        ({"peptide_filter": "wanted.txt"}, "Give its sequences as `only`"),
    ],
)
def test_bad_settings_get_a_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        digest(proteins("AAAAAAAK", reviewed=False), Digest(**options))


def test_no_proteins():
    with pytest.raises(InputError, match="no peptides"):
        digest(proteins("AK")[:0])
