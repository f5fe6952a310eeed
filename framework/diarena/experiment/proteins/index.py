"""Which proteins and genes the precursors of a library belong to.

A decoy stands in for a target: it has the same proteins, in a world of decoy proteins that mirrors
that of the targets. So all that is done with proteins can be done with decoys in the same way.
"""

import re
from collections.abc import Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from diarena.chemistry.protein_sets import ProteinSets
from diarena.data.arrays import Bools, Ints
from diarena.data.library import ENTRAPMENT_MARK, Library
from diarena.errors import InputError
from diarena.experiment.proteins.contaminants import separate_genes, tag_of
from diarena.experiment.proteins.decoy_sets import DecoySets
from diarena.experiment.proteins.inference import LibraryGroups
from diarena.experiment.proteins.twins import with_proteins_of_twins
from diarena.formats.fasta import read_fasta
from diarena.formats.libraries.proteins import DECOY_MARK, united
from diarena.log import log
from diarena.recipe.recipe import Recipe
from diarena.stages.protein_inference import Members

_TEXTS = ["protein_ids", "protein_group", "protein_names", "genes"]
_ISOFORM = re.compile(r"^([A-Z][0-9][A-Z0-9]{4,8})-\d+$")  # of UniProt
_MOST_CROWDED = 5  # times the precursors per protein of targets; beyond, decoy names mean nothing


class Protein(NamedTuple):
    accession: str
    name: str = ""
    gene: str = ""
    description: str = ""
    swissprot: bool = False
    tag: str = ""  # of a contaminant


class ProteinIndex:
    """The proteins of each precursor. Precursors with the same annotation share one entry."""

    def __init__(self, library: Library, database: pd.DataFrame | None, recipe: Recipe) -> None:
        table = library.precursors
        self.decoy: Bools = table["decoy"].to_numpy()
        partner = table["partner"].to_numpy()
        originals = np.flatnonzero(partner < 0)
        own = table[[*_TEXTS, "sequence", "decoy", "proteotypic", "entrapment"]].iloc[originals]
        if database is not None:
            own = _reannotated(own, database, recipe)
        given = own
        # A report whose groups are kept has its q-values for those groups.
        if len(library.fragments) or not isinstance(recipe.protein_inference, LibraryGroups):
            own = with_proteins_of_twins(own)
        # The entries that twins had before stay, as they tell which gene is which protein's.
        before = given[given["protein_ids"] != own["protein_ids"]]
        own = pd.concat([_with_decoy_proteins(own), before])
        original = (np.cumsum(partner < 0) - 1)[library.pairs]
        keys = [*_TEXTS, "proteotypic"]
        entry = own.groupby(keys).ngroup().to_numpy(np.int32)
        self.entry: Ints = entry[original]
        peptide = pd.factorize(own["sequence"].str.replace("I", "L"))[0]
        self.peptide: Ints = peptide.astype(np.int32)[original]
        self.entries = own[keys].iloc[np.unique(entry, return_index=True)[1]].reset_index(drop=True)
        self.decoy_sets = DecoySets(library)
        # The largest of the target and decoy counts, so that the size cannot reveal the label.
        self.size: Ints = self.per_entry(np.arange(len(table))).max(axis=1)

        accessions, lists = _numbered(pd.concat([self.entries[name] for name in _TEXTS[:2]]))
        self.listed, groups = lists[: len(self.entries)], lists[len(self.entries) :]
        self.library_group = [group or ids for group, ids in zip(groups, self.listed, strict=True)]
        self.has_database = database is not None
        tags = recipe.proteins.contaminants
        self.proteins = _with_separate_genes(self._described(accessions, database, tags))
        if recipe.proteins.species_genes:
            self.proteins = list(map(_with_species, self.proteins))
        tagged = {number for number, protein in enumerate(self.proteins) if protein.tag}
        self.contaminant: Bools = ~np.array([*map(tagged.isdisjoint, self.listed)], bool)
        """Per entry: whether a contaminant is among its proteins."""
        self.swissprot = np.array([protein.swissprot for protein in self.proteins], bool)
        level = recipe.proteins.proteotypicity
        names = pd.Series([_unit_name(protein, level) for protein in self.proteins], dtype="str")
        self.unit: Ints = pd.factorize(names)[0]
        """Per protein: what a proteotypic peptide is unique to."""
        self.entry_unit = self._entry_units(trust_library=database is None and level == "gene")
        """Per entry: the same, or -1 if it is not proteotypic."""

    def per_entry(self, rows: Ints, weights: Ints | None = None) -> Ints:
        """[entries, sides]: how many of these precursors are targets, and decoys of each set."""
        (place, side), sides = self.decoy_sets.spread(rows), self.decoy_sets.count + 1
        cell = sides * self.entry[rows[place]] + side
        weights = None if weights is None else weights[place]
        counts = np.bincount(cell, weights, sides * len(self.entries))
        return counts.astype(np.int64).reshape(-1, sides)

    def annotation(self, members: Members) -> tuple[str, str, str, str]:
        """Accessions, names, genes and the first description."""
        if len(members) == 1:
            return self.proteins[members[0]][:4]
        accessions, names, genes, descriptions, *_ = zip(
            *map(self.proteins.__getitem__, members), strict=True
        )
        return ";".join(accessions), united(names), united(genes), descriptions[0]

    def _described(
        self, accessions: list[str], database: pd.DataFrame | None, tags: Sequence[str]
    ) -> list[Protein]:
        # Lists of names need not be in step with accessions, so the smallest group decides.
        sizes = np.array([*map(len, self.library_group)], np.int64)
        pairs = self.entries[_TEXTS[2:]].iloc[np.repeat(np.arange(len(sizes)), sizes)]
        pairs = pairs.replace("", None).set_axis([*chain.from_iterable(self.library_group)])
        pairs = pairs.iloc[np.argsort(np.repeat(sizes, sizes), kind="stable")]
        texts = []
        for name in _TEXTS[2:]:
            given = pairs[name].dropna()
            given = given[~given.index.duplicated()]
            texts.append(given.reindex(range(len(accessions)), fill_value="").to_list())
        reviewed = [accession.startswith("sp|") for accession in accessions]
        marks = [tag_of(accession, tags) for accession in accessions]
        proteins = list(map(Protein, accessions, *texts, [""] * len(accessions), reviewed, marks))
        if database is None:
            return proteins
        fields = ["accession", "name", "gene", "description", "reviewed"]
        known = list(map(Protein, *(database[field].to_list() for field in fields)))
        known = [protein._replace(tag=tag_of(protein.accession, tags)) for protein in known]
        # A contaminant is also found without its tag, unless the sample has that protein too.
        index = {p.accession.removeprefix(p.tag): p for p in known if p.tag}
        index |= {p.name: p for p in sorted(known, key=lambda p: p.tag)[::-1] if p.name}
        index |= {p.accession: p for p in known}
        missing = 0
        for place, (accession, name, gene, *_, tag) in enumerate(proteins):
            words = [accession, *accession.split("|")[1:], _ISOFORM.sub(r"\1", accession)]
            if found := next((index[word] for word in words if word in index), None):
                proteins[place] = Protein(
                    accession, found.name or name, found.gene or gene, *found[3:5], tag or found.tag
                )
            missing += not found and not accession.endswith(ENTRAPMENT_MARK)
        if missing:
            log.warning(
                f"{missing:,} of the library's {len(proteins):,} proteins are in no FASTA file, "
                "and keep the library's names. --set proteins.reannotate=true finds proteins by "
                "sequence instead."
            )
        return proteins

    def _entry_units(self, trust_library: bool) -> Ints:
        unit, units = self.unit.tolist(), []
        # A library takes a peptide of bovine and human ALB for that of one gene.
        shared = self.contaminant & (np.array([*map(len, self.listed)]) > 1)
        flags = self.entries["proteotypic"].mask(shared, -1).to_list()
        for listed, group, flag in zip(self.listed, self.library_group, flags, strict=True):
            if trust_library and flag >= 0:
                units.append(unit[group[0]] if flag and group else -1)
            elif len(listed) == 1 or len({unit[protein] for protein in listed}) == 1:
                units.append(unit[listed[0]])
            else:
                units.append(-1)
        return np.array(units, np.int64)


def _numbered(texts: pd.Series) -> tuple[list[str], list[Members]]:
    """The names in lists that are joined with ";", sorted; and each list as their numbers."""
    code, distinct = pd.factorize(texts)
    lists = pc.split_pattern(pa.array(distinct.to_list(), pa.string()), ";")
    names = pc.utf8_trim_whitespace(lists.flatten()).to_pandas()
    named = (names != "").to_numpy()
    number, accessions = pd.factorize(names[named], sort=True)
    owner = lists.value_parent_indices().to_numpy()[named]
    sets = ProteinSets.build(pd.DataFrame(), owner, number, len(distinct))
    members = sets.members.tolist()
    tuples = [tuple(members[start:stop]) for start, stop in pairwise(sets.offsets.tolist())]
    return accessions.to_list(), [tuples[place] for place in code.tolist()]


def _with_species(protein: Protein) -> Protein:
    _, mark, species = protein.name.split(";")[0].rpartition("_")
    if not (mark and protein.gene):
        return protein
    genes = (gene.removesuffix(mark + species) + mark + species for gene in protein.gene.split(";"))
    return protein._replace(gene=";".join(genes))


def _with_separate_genes(proteins: list[Protein]) -> list[Protein]:
    columns = ([getattr(p, field) for p in proteins] for field in ("gene", "name", "tag"))
    genes = separate_genes(*columns)
    return [p._replace(gene=gene) for p, gene in zip(proteins, genes, strict=True)]


def _unit_name(protein: Protein, level: str) -> str:
    if level == "gene" and protein.gene:
        return f"gene {protein.gene}"
    if level == "isoform":
        return protein.accession
    return f"name {protein.name}" if protein.name else _ISOFORM.sub(r"\1", protein.accession)


def read_database(fasta: Sequence[Path], recipe: Recipe) -> pd.DataFrame | None:
    """The proteins of a job's FASTA files, if it has any."""
    if recipe.proteins.reannotate and not fasta:
        raise InputError("proteins.reannotate needs protein sequences. Give --fasta FILE.")
    return read_fasta(fasta) if fasta else None


def _reannotated(table: pd.DataFrame, database: pd.DataFrame, recipe: Recipe) -> pd.DataFrame:
    """Targets without proteins get them by sequence; all do if the recipe says so."""
    wanted = ~table["decoy"] & ((table["protein_ids"] == "") | recipe.proteins.reannotate)
    wanted &= ~table["entrapment"]
    if not wanted.any():
        return table
    from diarena.chemistry.digestion import proteins_of

    sets = proteins_of(table["sequence"][wanted], database, recipe.digest)
    found = sets.annotations().set_axis(table.index[wanted])[sets.sizes > 0]
    if missing := len(sets) - len(found):
        log.warning(
            f"{missing:,} of {len(sets):,} precursors come from no protein of the FASTA files, and "
            "keep what the library says. Check that these are the right files."
        )
    table = table.copy()
    table.loc[found.index, _TEXTS] = found.assign(protein_group=found["protein_ids"])[_TEXTS]
    return table


def _with_decoy_proteins(table: pd.DataFrame) -> pd.DataFrame:
    """Decoys of no known target keep their proteins, unmarked, or else borrow those of targets."""
    decoy = table["decoy"].to_numpy()
    if not decoy.any() or decoy.all():
        return table
    table = table.copy()
    for name in _TEXTS:
        table.loc[decoy, name] = table[name][decoy].str.replace(
            f"(^|;){DECOY_MARK}", r"\1", regex=True
        )
    targets, decoys = table[~decoy], table[decoy]
    crowding = [len(part) / part["protein_ids"].nunique() for part in (targets, decoys)]
    # Decoys that all share one protein would count as one, and hide the errors of proteins.
    nameless = (decoys["protein_ids"] == "") | (crowding[1] > _MOST_CROWDED * crowding[0])
    if count := int(nameless.sum()):
        lenders = targets.iloc[np.arange(count) * len(targets) // count]
        for name in [*_TEXTS, "proteotypic"]:
            table.loc[decoys.index[nameless], name] = lenders[name].array
    return table
