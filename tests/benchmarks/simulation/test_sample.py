import numpy as np
import pandas as pd
import pytest
from pyteomics import fasta, parser
from scipy import stats

from benchmarks.simulation.simulated import TINY, annotated_truth, ion_mz, read_library
from diarena_benchmarks.simulation import Design, dilution_series, simulate, three_species

NO_SPECTRA = {"minutes": 1, "cycle_s": 30, "signal": 1e-6, "noise": 0}


@pytest.fixture(scope="module")
def mixture(tmp_path_factory):
    return simulate(three_species(replicates=2, **NO_SPECTRA), tmp_path_factory.mktemp("mixture"))


@pytest.fixture(scope="module")
def one_run(mixture):
    return annotated_truth(mixture).query("Run == 'A_1'")


@pytest.mark.parametrize("silac_ratio", [None, 2])
def test_library_masses_equal_those_of_pyteomics(tmp_path, silac_ratio):
    library = read_library(simulate(Design(**TINY, silac_ratio=silac_ratio), tmp_path))
    assert library.ModifiedPeptideSequence.str.contains("C(UniMod:4)", regex=False).any()
    for row in library.itertuples():
        sequence = row.ModifiedPeptideSequence
        fragment = ion_mz(sequence, row.ProductCharge, row.FragmentType, row.FragmentSeriesNumber)
        assert row.PrecursorMz == pytest.approx(ion_mz(sequence, row.PrecursorCharge), abs=1e-5)
        assert row.ProductMz == pytest.approx(fragment, abs=1e-5)
        assert row.TransitionGroupId == f"{sequence}{row.PrecursorCharge}"


def test_species_have_the_sizes_asked_for(one_run):
    sizes = {"HUMAN": 1500, "YEAST": 900, "ECOLI": 600, "MAIZE": 1500}
    assert one_run.Species.value_counts().to_dict() == sizes
    assert one_run["Precursor.Id"].str.replace("I", "L").is_unique
    assert set(one_run.PrecursorCharge) == {2, 3}


def test_a_digest_of_the_fasta_gives_the_librarys_proteins(mixture, one_run):
    proteins = {}
    with fasta.read(str(mixture.fasta)) as entries:
        for header, sequence in entries:
            for peptide in parser.cleave(sequence, r"[KR](?!P)", min_length=7):
                proteins.setdefault(peptide, []).append(header.split()[0])
    listed = dict(zip(one_run.PeptideSequence, one_run.Protein.str.split(";"), strict=True))
    assert proteins == listed
    assert 0.02 < one_run.Protein.str.contains(";").mean() < 0.06


def test_proteins_are_absent_as_a_whole(one_run):
    assert (one_run.query("Species == 'MAIZE'").Amount == 0).all()
    own = one_run[(one_run.Species != "MAIZE") & ~one_run.Protein.str.contains(";")]
    present = (own.Amount > 0).groupby(own.Protein).mean()
    assert set(present) == {0, 1}
    assert present.mean() == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("column", ["PrecursorMz", "NormalizedRetentionTime", "ProductMz", "FWHM"])
def test_entrapments_look_like_targets(one_run, column):
    peptides = one_run.drop_duplicates("PeptideSequence")
    foreign = peptides.Species == "MAIZE"
    assert stats.ks_2samp(peptides[column][foreign], peptides[column][~foreign]).pvalue > 0.001


def test_amounts_span_orders_of_magnitude_in_the_mixtures_ratios(mixture):
    present = mixture.truth.query("Amount > 0")
    amounts = present.pivot(index=["Species", "Precursor.Id"], columns="Run", values="Amount")
    assert [run.stem for run in mixture.runs] == list(amounts) == ["A_1", "A_2", "B_1", "B_2"]
    for species, ratio in {"HUMAN": 1, "YEAST": 2, "ECOLI": 0.25}.items():
        np.testing.assert_allclose((amounts.A_1 / amounts.B_2)[species], ratio)
    assert np.log10(amounts.A_1["HUMAN"]).std() == pytest.approx(0.8, abs=0.1)


def test_the_rt_map_rises_bends_and_differs_between_runs(mixture, one_run):
    x, y = one_run.NormalizedRetentionTime, one_run.RT
    straight, bent = (np.std(y - np.polyval(np.polyfit(x, y, degree), x)) for degree in (1, 5))
    assert stats.spearmanr(x, y).statistic > 0.98
    assert 0.01 < bent < 0.85 * straight
    times = mixture.truth.pivot(index="Precursor.Id", columns="Run", values="RT")
    assert times.mean().std() > 0.001


def test_retention_can_be_learnt_from_the_sequence(one_run):
    counts = np.array(
        [[s.count(a) for a in "ACDEFGHIKLMNPQRSTVWY"] for s in one_run.PeptideSequence]
    )
    rt = one_run.NormalizedRetentionTime.to_numpy()
    weights = np.linalg.lstsq(counts[::2], rt[::2])[0]
    assert np.corrcoef(counts[1::2] @ weights, rt[1::2])[0, 1] > 0.95


def test_bonds_before_proline_break_most(mixture):
    y_ions = read_library(mixture).query("FragmentType == 'y'")
    pairs = zip(y_ions.PeptideSequence, y_ions.FragmentSeriesNumber, strict=True)
    first = np.array([sequence[-number] for sequence, number in pairs])
    assert y_ions.LibraryIntensity.groupby(first).median().idxmax() == "P"


def test_a_dilution_series_halves_every_peptide(tmp_path):
    experiment = simulate(dilution_series(background=False, replicates=1, **NO_SPECTRA), tmp_path)
    own = annotated_truth(experiment).query("Species == 'HUMAN'")
    amounts = own.pivot(index="PeptideSequence", columns="Condition", values="Amount").to_numpy()
    assert amounts.shape == (342, 10)
    np.testing.assert_allclose(amounts[:, 1:] / amounts[:, :-1], 0.5)


def test_the_truth_file_holds_the_returned_table(mixture):
    written = pd.read_csv(mixture.library.with_name("truth.tsv"), sep="\t")
    pd.testing.assert_frame_equal(written, mixture.truth, check_dtype=False)
