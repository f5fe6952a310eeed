"""Protein groups and their q-values, in each run and over all runs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools, Floats, Ints, offsets_of
from diarena.experiment.proteins.index import ProteinIndex
from diarena.experiment.ranking import GlobalRanking, Ranking
from diarena.experiment.scratch import Columns
from diarena.recipe.recipe import Recipe
from diarena.stages import checks
from diarena.stages.protein_fdr import GroupEvidence
from diarena.stages.protein_inference import Members, ProteinCandidates
from diarena.statistics import CONFIDENT

GROUP_TEXTS = ["Protein.Group", "Protein.Names", "Genes", "First.Protein.Description"]


@dataclass(frozen=True, eq=False)
class _Grouping:
    """The group of each index entry, or -1, as [entries, sides]: targets, then each decoy set."""

    protein_group: Ints
    gene_group: Ints


class _Evidence:
    """A ranking, as the protein stages need it."""

    def __init__(self, ranking: Ranking, protein_index: ProteinIndex) -> None:
        place, self.side = protein_index.decoy_sets.spread(ranking.precursor)
        self.entry = protein_index.entry[ranking.precursor[place]]
        self.peptide = protein_index.peptide[ranking.precursor[place]]
        self.p_value = ranking.p_values()[place]
        self.decoy_ratio = ranking.decoy_ratio


class Proteins:
    def __init__(self, protein_index: ProteinIndex, overall: GlobalRanking, recipe: Recipe) -> None:
        self.protein_index, self._recipe = protein_index, recipe
        self._numbers: dict[Members, int] = {}
        self._texts: list[tuple[str, str, str, str]] = []
        self._gene_numbers: dict[str, int] = {}
        self._gene_of_group: list[int] = []
        self._library_texts = {} if protein_index.has_database else _library_texts(protein_index)
        self._sides = protein_index.decoy_sets.count + 1
        self._units = np.repeat(protein_index.entry_unit[:, None], self._sides, axis=1)
        self._offsets = offsets_of(np.array([*map(len, protein_index.listed)], np.int64))
        self._members = np.array([p for listed in protein_index.listed for p in listed], np.int64)

        ranking = overall.ranking()
        self.global_q_value = overall.q_values()
        evidence = _Evidence(ranking, protein_index) if ranking else None
        # False hits add up over many runs and would split groups, so the global q-value counts too.
        rows = np.flatnonzero((overall.confident_runs > 0) & ~(self.global_q_value > CONFIDENT))
        identifications = protein_index.per_entry(rows, overall.confident_runs[rows])
        self._grouping = self._infer(identifications, self._protein_q_values(evidence)[0])
        self._global_group_q = self._q_values(evidence, self._grouping.protein_group)

    def of_run(self, ranking: Ranking | None, confident: Ints, rows: Ints) -> tuple[Columns, float]:
        """Groups and q-values of the precursors `rows`; and how many proteins are identified.

        Group k is coded 2k for targets and 2k + 1 for decoys. A negative code means no group.
        """
        protein_index = self.protein_index
        evidence = _Evidence(ranking, protein_index) if ranking else None
        protein_q, identified = self._protein_q_values(evidence)
        grouping = self._grouping
        if self._recipe.protein_inference.per_run:
            grouping = self._infer(protein_index.per_entry(confident), protein_q)
        entry, side = protein_index.entry[rows], protein_index.decoy_sets.side[rows]
        group, genes = grouping.protein_group[entry, side], grouping.gene_group[entry, side]
        columns: Columns = {
            "protein_group": 2 * group + (side > 0),
            "gene_group": 2 * genes + (side > 0),
        }
        unique = protein_index.entry_unit[entry] >= 0
        columns["proteotypic"] = np.where(unique, columns["gene_group"], -1)
        q_values = {
            "Protein.Q.Value": self._best_of_listed(protein_q)[entry, side],
            "PG.Q.Value": _looked_up(self._q_values(evidence, grouping.protein_group), group, side),
            "GG.Q.Value": _looked_up(self._q_values(evidence, grouping.gene_group), genes, side),
            "Global.Q.Value": self.global_q_value[rows],
            "Global.PG.Q.Value": _looked_up(self._global_group_q, group, side),
        }
        if ranking is None:
            return columns | dict.fromkeys(q_values, np.full(len(rows), np.nan)), np.nan
        return columns | q_values, identified

    def group_of(self, rows: Ints) -> Ints:
        """The protein group of targets in the experiment as a whole."""
        return 2 * self._grouping.protein_group[self.protein_index.entry[rows], 0]

    def global_group_q_values(self, rows: Ints) -> Floats:
        """Of the precursors' groups in the experiment as a whole; NaN if no run has decoys."""
        side = self.protein_index.decoy_sets.side[rows]
        group = self._grouping.protein_group[self.protein_index.entry[rows], side]
        q_value = _looked_up(self._global_group_q, group, side)
        return np.where(np.isnan(self.global_q_value[rows]), np.nan, q_value)

    def group_texts(self) -> pd.DataFrame:
        """GROUP_TEXTS of group 2k or 2k + 1 in row k; the last row is for no group."""
        return pd.DataFrame([*self._texts, ("",) * 4], columns=GROUP_TEXTS, dtype="str")

    def _protein_q_values(self, evidence: _Evidence | None) -> tuple[Floats, int]:
        """Protein q-values from proteotypic precursors, and how many target proteins pass.

        The q-values are [proteins, sides].
        """
        q_value = self._q_values(evidence, self._units)
        of_proteins = _looked_up(q_value, self.protein_index.unit[:, None], np.arange(self._sides))
        return of_proteins, int((q_value[:, 0] <= CONFIDENT).sum())

    def _best_of_listed(self, protein_q: Floats) -> Floats:
        best = np.ones((len(self._offsets) - 1, self._sides))
        if (filled := np.diff(self._offsets) > 0).any():
            best[filled] = np.minimum.reduceat(protein_q[self._members], self._offsets[:-1][filled])
        return best

    def _q_values(self, evidence: _Evidence | None, group_of: Ints) -> Floats:
        """[groups, sides], for groups as in `_Grouping`."""
        if evidence is None or not (groups := int(group_of.max(initial=-1)) + 1):
            return np.zeros((0, self._sides))
        sets = self._sides - 1
        # The stage sees each group as one pair for each decoy set, with the targets in the first.
        code = 2 * sets * np.arange(groups)[:, None] + np.r_[0, 2 * np.arange(sets) + 1]
        grouped = group_of >= 0
        entry, side = np.nonzero(grouped)
        codes = code[group_of[grouped], side]
        size = np.bincount(codes, self.protein_index.size[entry], 2 * sets * groups)
        group = group_of[evidence.entry, evidence.side]
        rows = group >= 0
        given = GroupEvidence(
            code[group[rows], evidence.side[rows]],
            evidence.peptide[rows],
            evidence.p_value[rows],
            size.astype(np.int64),
            evidence.decoy_ratio,
            sets,
        )
        with checks.blamed("protein_fdr", self._recipe.names["protein_fdr"][0]):
            q_value = self._recipe.protein_fdr.estimate(given)
            q_value = checks.shaped(q_value, size.shape, "the q-values", np.float64)
            checks.require(((q_value >= 0) & (q_value <= 1)).all(), "give q-values in [0, 1].")
        return q_value[code]

    def _infer(self, identifications: Ints, protein_q: Floats) -> _Grouping:
        group = np.empty(identifications.shape, np.int32)
        for side in range(self._sides):
            identified = protein_q[:, side] <= CONFIDENT
            group[:, side] = self._groups_of_side(identifications[:, side], identified)
        genes = np.array([*self._gene_of_group, -1], np.int32)[group]
        return _Grouping(group, genes)

    def _groups_of_side(self, identifications: Ints, identified: Bools) -> list[int]:
        protein_index = self.protein_index
        candidates = ProteinCandidates(
            protein_index.listed,
            protein_index.library_group,
            identifications,
            identified,
            protein_index.swissprot,
        )
        with checks.blamed("protein_inference", self._recipe.names["protein_inference"][0]):
            groups = self._recipe.protein_inference.infer(candidates)
            checks.require(len(groups) == len(protein_index.listed), "give each list one group.")
            known = range(len(protein_index.proteins))
            checks.require(
                all(protein in known for members in groups for protein in members),
                "make groups of the candidates' own protein numbers.",
            )
            return [self._number(members) if members else -1 for members in groups]

    def _number(self, members: Members) -> int:
        if (number := self._numbers.get(members)) is None:
            number = self._numbers[members] = len(self._texts)
            texts = self._library_texts.get(members) or self.protein_index.annotation(members)
            self._texts.append(texts)
            genes = self._gene_numbers
            self._gene_of_group.append(genes.setdefault(texts[2], len(genes)) if texts[2] else -1)
        return number


def _library_texts(protein_index: ProteinIndex) -> dict[Members, tuple[str, str, str, str]]:
    """The report's texts for the groups that the library names, in the library's spelling."""
    entries = protein_index.entries
    columns = (entries[name].to_list() for name in ("protein_group", "protein_names", "genes"))
    return {
        members: (group, names, genes, "")
        for members, group, names, genes in zip(protein_index.library_group, *columns, strict=True)
        if group and not any(protein_index.proteins[member].tag for member in members)
    }


def _looked_up(q_value: Floats, group: Ints, side: Ints) -> Floats:
    padded = np.vstack([q_value, np.ones(q_value.shape[1])])
    return padded[np.where(group < len(q_value), group, -1), side]
