import numpy as np
import pandas as pd
import pytest

from diarena.errors import InputError
from diarena.experiment.proteins.first_pass import with_first_pass
from diarena.experiment.proteins.index import read_database
from diarena.experiment.proteins.inference import GreedyCover
from diarena.log import collected_warnings
from diarena.recipe.recipe import Recipe
from diarena.stages.protein_inference import ProteinCandidates
from diarena.study.refinement.second_pass import at_peaks
from experiment.experiment_builders import library_of, run_of, stored, summarised, table_in

FASTA = """\
>sp|P00001|ONE_HUMAN First OS=Homo sapiens GN=G1
AAAAAAAKCCCCCCCKDDDDDDDKEEEEEEEK
>sp|P00001-2|ONE_HUMAN Isoform of first OS=Homo sapiens GN=G1
CCCCCCCK
>tr|Q00002|Q00002_HUMAN Unreviewed OS=Homo sapiens GN=G1
DDDDDDDK
>sp|P00003|THREE_HUMAN Third OS=Homo sapiens GN=G3
EEEEEEEK
"""
PEPTIDES = [letter * 7 + "K" for letter in "ACDE"]


def groups(lists, weights=None, identified=(), reviewed=(), **options):
    proteins = np.arange(20)
    candidates = ProteinCandidates(
        lists,
        lists,
        np.array(weights or [1] * len(lists)),
        np.isin(proteins, identified),
        np.isin(proteins, reviewed),
    )
    return GreedyCover(**options).infer(candidates)


def run_with(name, size, **columns):
    return run_of(name, [[1.0]] * size, **columns)


@pytest.fixture
def fasta(tmp_path):
    (tmp_path / "proteins.fasta").write_text(FASTA)
    return [tmp_path / "proteins.fasta"]


def test_subsumed_proteins_go_and_indistinguishable_ones_stay_together():
    assert groups([(0,), (0, 1), (2, 3), (2, 3, 4), ()]) == [(0,), (0,), (2, 3), (2, 3), ()]


def test_a_peptide_of_two_needed_proteins_has_both():
    assert groups([(0,), (0, 1), (1,)]) == [(0,), (0, 1), (1,)]


def test_unidentified_precursors_are_no_evidence():
    assert groups([(0,), (0, 1), (1,), (2, 3)], [1, 1, 0, 0]) == [(0,), (0,), (1,), (2, 3)]


def test_identified_proteins_come_first_and_then_swissprot():
    assert groups([(0, 1)], reviewed=[1]) == [(1,)]
    assert groups([(0, 1)], reviewed=[1], identified=[0]) == [(0,)]
    assert groups([(0, 1)], reviewed=[1], swissprot=False) == [(0, 1)]


@pytest.mark.parametrize("seed", range(20))
def test_the_cover_is_that_of_a_plain_greedy_search(seed):
    rng = np.random.default_rng(seed)
    lists = [tuple(sorted(set(rng.integers(0, 20, 3).tolist()))) for _ in range(15)]
    weights = rng.integers(1, 5, len(lists)).tolist()
    items = [{item for item, listed in enumerate(lists) if p in listed} for p in range(20)]
    left, chosen = set(range(len(lists))), set()
    while left:
        best = max(items, key=lambda own: sum(weights[item] for item in own & left))
        chosen |= {protein for protein in range(20) if items[protein] == best}
        left = left - best
    assert groups(lists, weights) == [tuple(sorted(chosen & set(listed))) for listed in lists]


@pytest.mark.parametrize(
    ("option", "shared"),
    [
        ("protein_inference=greedy", ["A;B", "A;B"]),
        ("protein_inference.per_run=true", ["A", "B"]),
        ("protein_inference=none", ["A", "A"]),
    ],
)
def test_groups_across_runs_per_run_or_from_the_library(tmp_path, option, shared):
    library = library_of(protein_ids=["A", "A;B", "B"], protein_group=["A", "A", "B"])
    runs = [run_with("a", 2), run_with("b", 2, precursor=[1, 2])]
    report = summarised(tmp_path, library, runs, option)
    found = report["Protein.Group"][report["Protein.Ids"] == "A;B"].tolist()
    assert found == shared


@pytest.mark.parametrize(
    ("level", "expected"),
    [("gene", [1, 1, 1, 0]), ("protein", [1, 1, 0, 0]), ("isoform", [1, 0, 0, 0])],
)
def test_a_library_without_proteins_gets_them_by_digest(tmp_path, fasta, level, expected):
    option = f"proteins.proteotypicity={level}"
    library = library_of(sequence=PEPTIDES)
    report = summarised(tmp_path, library, [run_with("a", 4)], option, fasta=fasta)
    ids = ["P00001", "P00001;P00001-2", "P00001;Q00002", "P00001;P00003"]
    assert report["Protein.Ids"].tolist() == ids
    assert report["Proteotypic"].tolist() == expected
    names = report[["Protein.Group", "Protein.Names", "Genes", "First.Protein.Description"]]
    assert names.drop_duplicates().to_numpy().tolist() == [["P00001", "ONE_HUMAN", "G1", "First"]]


@pytest.mark.parametrize(
    ("reannotate", "genes"), [("false", ["G3", "old", "old"]), ("true", ["G1", "G1", "old"])]
)
def test_the_librarys_proteins_are_annotated_or_replaced(tmp_path, fasta, reannotate, genes):
    library = library_of(
        sequence=[*PEPTIDES[:2], "WWWWWWWK"],
        protein_ids=["sp|P00003|THREE_HUMAN", "X", "Y"],
        genes="old",
    )
    with collected_warnings() as warnings:
        option = f"proteins.reannotate={reannotate}"
        report = summarised(tmp_path, library, [run_with("a", 3)], option, fasta=fasta)
    assert report["Genes"].tolist() == genes
    assert any("FASTA" in warning for warning in warnings)


def test_reannotation_needs_a_fasta(tmp_path):
    with pytest.raises(InputError, match="--fasta"):
        summarised(
            tmp_path, library_of(genes=["G"]), [run_with("a", 1)], "proteins.reannotate=true"
        )


def test_precursors_without_proteins_have_no_protein_quantities(tmp_path):
    report = summarised(tmp_path, library_of(protein_ids=["", ""]), [run_with("a", 2)])
    assert report["Precursor.Quantity"].tolist() == [1, 1]
    assert report.filter(regex=r"(PG|Genes)\.(Quantity|MaxLFQ)").isna().all().all()


def test_a_razor_gives_a_shared_peptide_to_the_larger_group():
    lists = [(0,), (0, 1, 2), (1, 2), (1, 2)]
    assert groups(lists) == lists
    assert groups(lists, razor=True) == [(0,), (1, 2), (1, 2), (1, 2)]


def test_species_can_tell_genes_of_one_name_apart(tmp_path):
    names = ["ALBU_HUMAN", "ALBU_BOVIN", "ALBU_MOUSE", "plain"]
    genes = ["ALB", "ALB", "Alb_MOUSE", "X"]
    library = library_of(protein_ids=list("ABCD"), protein_names=names, genes=genes)
    report = summarised(tmp_path, library, [run_with("a", 4)], "proteins.species_genes=true")
    assert set(report["Genes"]) == {"ALB_HUMAN", "ALB_BOVIN", "Alb_MOUSE", "X"}


def test_twins_with_i_for_l_share_their_proteins(tmp_path):
    library = library_of(
        sequence=["AALAAK", "AAIAAK", "CCCCCK", "DDIDDK", "DDLDDK"],
        protein_ids=["A", "B", "A", "C", "D"],
        genes=["GA", "GB", "GA", "GC", "GD"],
        proteotypic=1,
    )
    report = summarised(tmp_path, library, [run_with("a", 5)])
    assert report["Protein.Ids"].tolist() == ["A;B", "A;B", "A", "C;D", "C;D"]
    assert report["Genes"].tolist() == ["GA", "GA", "GA", "GC;GD", "GC;GD"]
    assert report["Proteotypic"].tolist() == [0, 0, 1, 0, 0]


def test_a_twin_that_a_second_pass_drops_leaves_its_proteins():
    library = library_of(sequence=["AALAAK", "AAIAAK"], protein_ids=["A", "B"])
    peaks = pd.DataFrame({"reference_rt": [1.0], "global_q": [0.001]}, index=[1])
    assert at_peaks(library, peaks).precursors["protein_ids"].tolist() == ["A;B"]


def test_a_carried_decoy_keeps_the_proteins_that_a_fasta_gave_its_target(tmp_path, fasta):
    sequence = [PEPTIDES[0], PEPTIDES[3], "WWWWK", "YYYYK"]
    first = library_of(sequence=sequence, decoy=[0, 0, 1, 1], partner=[-1, -1, 0, 1])
    second = library_of(sequence=sequence[::3], decoy=[0, 1], carried=[0, 1])
    recipe, files = Recipe.load("diann"), stored(tmp_path, [run_with("a", 2)])
    found = with_first_pass(second, first, files, recipe, read_database(fasta, recipe))
    assert found.precursors["protein_ids"][1] == "P00001;P00003"


@pytest.mark.parametrize(
    ("bovine", "options", "gene"),
    [
        ("Cont_P02769", [], "Cont_ALB"),
        ("sp|Cont_P02769|ALBU_BOVIN", [], "Cont_ALB"),
        ("CON__P02769", [], "CON__ALB"),
        ("ownP02769", ["proteins.contaminants=own"], "own_ALB"),
        ("Cont_P02769", ["proteins.contaminants=[]"], "ALB"),
    ],
)
def test_a_contaminant_is_flagged_and_stays_out_of_the_gene(tmp_path, bovine, options, gene):
    ids = ["P02768", bovine, f"P02768;{bovine}"]
    library = library_of(protein_ids=ids, protein_group=ids, genes="ALB", proteotypic=1)
    report = summarised(tmp_path, library, [run_of("a", [[1.0], [30.0], [31.0]])], *options)
    apart = gene != "ALB"
    assert report["Genes"][:2].tolist() == ["ALB", gene]
    assert report["Contaminant"].tolist() == [0, apart, apart]
    assert report["Proteotypic"].tolist() == [1, 1, not apart]
    assert report["Genes.Quantity"][0] == (1 if apart else 31)


def test_a_fasta_tells_contaminants_and_their_species(tmp_path):
    (tmp_path / "both.fasta").write_text(
        ">sp|P04264|K2C1_HUMAN Keratin GN=KRT1\nAAAK\n"
        ">contam_sp|P04264|K2C1_HUMAN Keratin GN=KRT1\nAAAK\n"
        ">sp|Cont_P02769|ALBU_BOVIN Albumin GN=ALB\nCCCK\n"
    )
    library = library_of(protein_ids=["P04264", "contam_P04264", "P02769"])
    report = summarised(tmp_path, library, [run_with("a", 3)], fasta=[tmp_path / "both.fasta"])
    assert report["Genes"].tolist() == ["KRT1", "KRT1", "Cont_ALB"]
    assert report["Contaminant"].tolist() == [0, 1, 1]


def test_contaminants_take_no_part_in_normalisation(tmp_path):
    library = library_of(protein_ids=["A"] * 3 + ["Cont_B"] * 7)
    runs = [run_with("a", 10), run_of("b", [[2.0]] * 3 + [[60.0]] * 7)]
    a, b = summarised(tmp_path, library, runs)["Precursor.Normalised"].to_numpy().reshape(2, -1)
    np.testing.assert_allclose(b / a, [1] * 3 + [30] * 7, rtol=1e-5)


@pytest.mark.parametrize(("small", "groups", "cut"), [(True, 20, 1 / 20), (False, 0, 0.01)])
def test_a_small_sample_gets_matrices_that_state_their_cut(tmp_path, small, groups, cut):
    """Twenty proteins beat all decoys; two more score below three decoys."""
    library = library_of(
        protein_ids=[f"P{number}" for number in range(22)] * 2,
        decoy=np.arange(44) >= 22,
        partner=np.r_[[-1] * 22, :22],
    )
    score = np.repeat([9.0, 4.0, 5.0, -np.inf], [20, 2, 3, 19])
    facts = {"targets": 22, "decoys": 22}
    run = run_with("a", 44, score=score, decoy=np.arange(44) >= 22, facts=facts)
    with collected_warnings() as warnings:
        report = summarised(tmp_path, library, [run], f"report.small_samples={small}")
    assert report["PG.Q.Value"].min() == 1 / 20
    assert len(table_in(tmp_path, "report.pg_matrix.tsv")) == groups
    stats = table_in(tmp_path, "stats.tsv").iloc[0]
    assert (stats["Matrix.Protein.Groups"], stats["Matrix.Group.Q.Value"]) == (groups, cut)
    assert any("FDR is up to 5.0%" in warning for warning in warnings) == small
