import numpy as np
import pytest

from diarena.errors import InputError
from diarena.experiment.proteins.inference import GreedyCover
from diarena.log import collected_warnings
from diarena.stages.protein_inference import ProteinCandidates
from experiment.experiment_builders import library_of, run_of, summarised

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
