import sqlite3
from collections import defaultdict
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st
from pyteomics import traml
from typer.testing import CliRunner

from diarena.chemistry.masses import PROTON
from diarena.chemistry.peptides import Peptides
from diarena.cli.library_convert import convert
from diarena.errors import InputError
from diarena.formats.libraries.writers import write_library
from diarena.run.inputs import read_library
from diarena.workflows.library_conversion import convert_library
from formats.library_builders import assay, assert_same, ions, loaded, saved

SUFFIXES = ["tsv", "tsv.gz", "TraML", "pqp", "diarena"]
TAGS = {"": 0, "(UniMod:21)": 79.966331, "[+300.25]": 300.25, "[My <tag> (S)]": 200.5}
NAMES = st.text("ab=<&'\"µ%", max_size=4)


@st.composite
def assays(draw):
    sequence = "AS" + draw(st.text("DEKLS", min_size=4, max_size=8))
    tag, heavy = draw(st.sampled_from(list(TAGS))), draw(st.booleans())
    rows = assay(
        sequence + "K",
        f"(UniMod:1)AS{tag}{sequence[2:]}K" + "(UniMod:1)(UniMod:259).(UniMod:2)" * heavy,
        draw(st.integers(1, 4)),
        {0: 42.010565, 1: TAGS[tag], len(sequence): 49.040748 * heavy},
        Decoy=draw(st.integers(0, 1)),
        NormalizedRetentionTime=draw(st.floats(-100, 100) | st.none()),
        PrecursorIonMobility=draw(st.floats(0.5, 2) | st.none()),
        Proteotypic=draw(st.sampled_from([0, 1, None])),
        QValue=draw(st.floats(0, 1) | st.none()),
        ExcludeFromAssay=draw(st.booleans()),
        FragmentLossType="noloss",
        **{name: draw(NAMES) for name in ("ProteinId", "ProteinGroup", "Genes", "ElutionGroup")},
    )
    rows[1] |= {"FragmentLossType": "H2O", "ProductMz": rows[1]["ProductMz"] - 18.01056}
    rows[2] |= draw(st.sampled_from([{}, {"FragmentType": "", "ProductMz": 1999.123}]))
    return rows


@settings(max_examples=5)
@given(st.lists(assays(), min_size=1, max_size=6))
def test_write_then_read_gives_the_same_library(tmp_path_factory, lists):
    folder = tmp_path_factory.getbasetemp()
    library = loaded(folder, [row for rows in lists for row in rows])
    for suffix in SUFFIXES:
        write_library(library, folder / f"written.{suffix}")
        assert_same(library, read_library(folder / f"written.{suffix}"))


def test_other_programs_can_read_what_is_written(tmp_path):
    rows = assay("ACPDEK", "AC[+57]PDEK", shifts={1: 57.021464})
    library = loaded(tmp_path, rows)
    for suffix in SUFFIXES:
        write_library(library, tmp_path / f"out.{suffix}")
    table = pd.read_csv(tmp_path / "out.tsv.gz", sep="\t")
    assert set(table["ModifiedPeptideSequence"]) == {"AC(UniMod:4)PDEK"}
    expected = pytest.approx([row["ProductMz"] for row in rows])
    assert table["ProductMz"].tolist() == expected
    with closing(sqlite3.connect(tmp_path / "out.pqp")) as connection:
        query = """SELECT PRODUCT_MZ FROM TRANSITION JOIN TRANSITION_PRECURSOR_MAPPING
            ON TRANSITION_ID = TRANSITION.ID JOIN PRECURSOR_PEPTIDE_MAPPING USING (PRECURSOR_ID)
            JOIN PEPTIDE_PROTEIN_MAPPING USING (PEPTIDE_ID) JOIN PROTEIN ON PROTEIN.ID = PROTEIN_ID
            WHERE PROTEIN_ACCESSION = 'P1' ORDER BY TRANSITION.ID"""
        assert [mz for (mz,) in connection.execute(query)] == expected
    untyped = defaultdict(lambda: SimpleNamespace(relationship=[]))  # nothing to download
    with traml.TraML(str(tmp_path / "out.TraML"), retrieve_refs=False, cv=untyped) as reader:
        assert [one["Product"]["isolation window target m/z"] for one in reader] == expected


def test_the_command_limits_fragments_and_takes_options(tmp_path):
    source = saved(tmp_path, assay() + assay("AAPDEK")[:1], rename={"PrecursorMz": "Parent"})
    app = typer.Typer()
    app.command()(convert)
    flags = ["--min-fragments=2", "--max-fragments=2", "--set", "library.headers.mz=Parent"]
    result = CliRunner().invoke(app, [str(source), str(tmp_path / "out.pqp"), *flags])
    assert result.exit_code == 0
    assert ions(read_library(tmp_path / "out.pqp")) == ["y5^1", "b3^1"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("out.xlsx", {}, "cannot be written as 'xlsx'"),
        ("library.tsv", {}, "one of the inputs"),
        ("out.tsv", {"min_fragments": 4}, "no precursor has 4 fragments"),
        ("out.tsv", {"min_fragments": 3, "max_fragments": 2}, "Raise the maximum"),
        ("out.tsv", {"overrides": ["input.x=1"]}, "only library.OPTION"),
    ],
)
def test_a_wrong_call_changes_no_file(tmp_path, name, options, message):
    source = saved(tmp_path, assay())
    before = source.read_bytes()
    with pytest.raises(InputError, match=message):
        convert_library(source, tmp_path / name, **options)
    assert (list(tmp_path.iterdir()), source.read_bytes()) == ([source], before)


# The precursors and the annotated fragments whose m/z is not their sequence's: see the docs.
EXCEPTIONS = {
    "ToyExample1": (1, 2),
    "massivekb": (56, 0),
    "OpenSwathAssayGenerator": (0, 1),
    "spyogenes": (993, 5235),
}


def test_every_real_library_converts_and_agrees_with_its_sequences(shared_data, tmp_path):
    paths = sorted(path for path in (shared_data / "libraries").rglob("*") if path.is_file())
    assert paths
    for number, path in enumerate(paths):
        library = read_library(path)
        table, found = library.precursors, library.fragments
        peptides = Peptides.parse(table["modified_sequence"], library.modifications)
        computed = peptides.fragment_mz(
            library.owner, found.series, found.number, found.charge, found.loss
        )
        off = (
            (~(np.abs(peptides.masses() / table["charge"] + PROTON - table["mz"]) < 0.002)).sum(),
            (np.abs(computed - found.mz) > 0.06).sum(),
        )
        expected = next(
            (n for start, n in EXCEPTIONS.items() if path.name.startswith(start)), (0, 0)
        )
        assert off == expected, path.name
        some = library.take(slice(50))
        write_library(some, out := tmp_path / f"out.{SUFFIXES[number % len(SUFFIXES)]}")
        pd.testing.assert_frame_equal(some.precursors, read_library(out).precursors)
