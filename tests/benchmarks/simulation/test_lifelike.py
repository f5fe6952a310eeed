import gzip
import re

import numpy as np
import pandas as pd
import pytest
from pyteomics import fasta, mass, parser

from benchmarks.harness import peptides, write_library, write_suite
from benchmarks.simulation.simulated import (
    CLEAN,
    TINY,
    annotated_truth,
    area,
    ion_mz,
    read_library,
    read_spectra,
    trace,
)
from diarena.api import InputError
from diarena_benchmarks.running.cases import prepare
from diarena_benchmarks.simulation import Design, simulate
from diarena_benchmarks.storage import Hashes
from diarena_benchmarks.suite.reading import read_suite


def write_proteins(path, count, seed=0):
    """Every second protein shares half of its peptides with the one before."""
    pieces = np.reshape(peptides(16 * count, seed, (3, 12)), (count, 16))
    pieces[1::2, :8] = pieces[::2, :8]
    sequences = ["".join(row) + "AXK" for row in pieces]
    path.write_text("".join(f">p{i}\n{text}\n" for i, text in enumerate(sequences)))
    return sequences


def sequences_of(experiment):
    with fasta.read(str(experiment.fasta)) as entries:
        return {header.split()[0]: sequence for header, sequence in entries}


@pytest.fixture(scope="module")
def digested(tmp_path_factory):
    folder = tmp_path_factory.mktemp("digested")
    given = write_proteins(folder / "given.fasta", 600)
    design = Design(**TINY | {"precursors": 500}, fasta=folder / "given.fasta")
    return given, simulate(design, folder)


def test_peptides_belong_to_just_the_given_proteins_that_a_digest_cuts_them_from(digested):
    given, made = digested
    proteins = sequences_of(made)
    assert {*proteins.values()} <= {*given}
    cut = {name: parser.cleave(text, "[KR]", 1, regex=True) for name, text in proteins.items()}
    truth = annotated_truth(made)
    for row in truth.itertuples():
        holders = {name for name in cut if row.PeptideSequence in cut[name]}
        assert {*row.Protein.split(";")} == holders
        assert all(name.endswith(row.Species) for name in holders)
    assert truth["Protein"].str.contains(";").any()
    assert truth["Species"].value_counts().to_dict() == {"HUMAN": 500, "MAIZE": 250}
    assert (truth.loc[truth["Species"] == "MAIZE", "Amount"] == 0).all()


def test_about_a_fifth_of_the_peptides_has_a_missed_site(digested):
    sequences = read_library(digested[1])["PeptideSequence"].drop_duplicates()
    assert 0.13 < sequences.str.contains("K.").mean() < 0.3


def test_the_library_lists_only_true_b_and_y_ions(digested):
    for ion in read_library(digested[1]).sample(300, random_state=0).itertuples():
        annotation = (ion.ProductCharge, ion.FragmentType, ion.FragmentSeriesNumber)
        expected = ion_mz(ion.ModifiedPeptideSequence, *annotation)
        assert ion.ProductMz == pytest.approx(expected, abs=1e-4)


def test_made_up_proteins_follow_the_seed_and_hydrophobic_peptides_elute_late(tmp_path):
    design = Design(**TINY, lifelike=True)
    first, again = (simulate(design, tmp_path / name) for name in "ab")
    assert first.runs[0].read_bytes() == again.runs[0].read_bytes()
    truth = annotated_truth(first)
    assert truth["RT"].corr(truth["PeptideSequence"].str.count("[FILMWY]")) > 0.6


def test_sources_with_too_few_peptides_are_refused(tmp_path):
    write_proteins(tmp_path / "few.fasta", 4)
    (tmp_path / "uncut.fasta").write_text(">p\nAAAAAAAAAA\n")
    write_library(tmp_path / "modified.tsv", {"PEPTM(UniMod:35)IDEK": "P1"})
    flat = write_library(tmp_path / "flat.tsv", {text: text for text in peptides(300)})
    table = pd.read_csv(flat, sep="\t")
    table.assign(**dict.fromkeys(table.filter(like="Intensity"), 1)).to_csv(flat, sep="\t")
    for path in sorted(tmp_path.iterdir()):
        source = {"fasta" if path.suffix == ".fasta" else "library": path}
        with pytest.raises(InputError, match=rf"{path.name}: this gives fewer.*Lower `precursors`"):
            simulate(Design(**TINY, **source), tmp_path / "out")
    with pytest.raises(InputError, match=r"no such file. Correct the design's `fasta`"):
        simulate(Design(fasta=tmp_path / "other.fasta"), tmp_path / "out")


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """In this library, y(n) has the intensity n, and the RT rises with the row."""
    sequences = peptides(120, 3, (10, 14))
    path = tmp_path_factory.mktemp("measured") / "measured.tsv"
    return sequences, write_library(path, {text: f"P{i // 2}" for i, text in enumerate(sequences)})


def clean(folder, library, **fields):
    fields = {"precursors": 12, "absent": 0, "in_source": 0, "stray_ions": 0} | fields
    made = simulate(Design(**CLEAN | fields, library=library), folder)
    return made, annotated_truth(made).query("Amount > 0"), read_spectra(made.runs[0])


def test_a_library_gives_its_own_spectra_and_order_of_elution(tmp_path, measured):
    made, truth, spectra = clean(tmp_path, measured[1])
    listed = read_library(made)
    assert np.allclose(listed["LibraryIntensity"], 1e4 * listed["FragmentSeriesNumber"] / 8, 1e-3)
    rows = truth["PeptideSequence"].map(measured[0].index)
    assert truth["RT"].corr(rows, "spearman") > 0.98
    ratios = [
        area(spectra, row, ion_mz(row.PeptideSequence, 1, "y", 8))
        / area(spectra, row, ion_mz(row.PeptideSequence, 1, "y", 4))
        for row in truth.itertuples()
    ]
    assert np.median(ratios) == pytest.approx(2, rel=0.03)


def test_in_source_fragments_elute_with_their_parents_and_are_not_listed(tmp_path, measured):
    made, truth, spectra = clean(tmp_path, measured[1], in_source=1)
    assert len(made.truth) == 24
    for row in truth.itertuples():
        shorter = [ion_mz(row.PeptideSequence[lost:], 2) for lost in (1, 2, 3)]
        (mz,) = [mz for mz in shorter if area(spectra, row, mz, ms1=True)]
        near = [s for s in spectra if abs(s.time - row.RT) < 2 * row.FWHM]
        own, parent = (trace(near, at)[1] for at in (mz, row.PrecursorMz))
        assert np.corrcoef(own, parent)[0, 1] > 0.99 and 0.01 < own.sum() / parent.sum() < 0.13


def test_stray_ions_are_losses_and_internal_fragments(tmp_path, measured):
    _, truth, spectra = clean(tmp_path, measured[1], precursors=1, stray_ions=0.5, unfragmented=0)
    (sequence,) = truth["PeptideSequence"]
    tallest = max((s for s in spectra if s.window), key=lambda s: s.intensity.sum())
    y = np.array([ion_mz(sequence, 1, "y", number) for number in range(2, 9)])
    losses = [y - mass.calculate_mass(formula=formula) for formula in ("H2O", "NH3")]
    inner = re.findall(r"(?=(.{2,4}))", sequence[1:-1])
    internal = [ion_mz(text, 1, "b", size) for text in inner for size in (2, 3, 4)]

    def share(*kinds):
        isotopes = (np.concatenate(kinds)[:, None] + 1.003355 * np.arange(4)).ravel()
        is_near = np.abs(tallest.mz[:, None] - isotopes).min(axis=1) < 1e-3
        return tallest.intensity[is_near].sum() / tallest.intensity.sum()

    assert share(y, *losses, internal) == pytest.approx(1)
    assert 0.3 < share(y) < 0.7 and share(*losses) > 0.1 and share(internal) > 0.1


def test_a_suite_names_files_from_its_folder_and_sees_a_change_of_them(tmp_path):
    data = {"simulate": TINY | {"fasta": "given.fasta.gz"}}
    suite = write_suite(tmp_path, {"data": data}, {"diann": {"recipe": "diann"}})
    for seed in (1, 2):
        write_proteins(text := tmp_path / "given.fasta", 100, seed)
        (tmp_path / "given.fasta.gz").write_bytes(gzip.compress(text.read_bytes()))
        prepare(read_suite(suite).datasets["data"], tmp_path / "out", Hashes())
    assert len({path.read_text() for path in tmp_path.glob("out/*/proteins.fasta")}) == 2
