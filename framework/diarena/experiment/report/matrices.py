"""Quantities as tables of precursors, protein groups or gene groups by runs or samples."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from diarena.data.arrays import Floats, Ints
from diarena.experiment.proteins.groups import Proteins
from diarena.experiment.quantities.fractions import SUMMED
from diarena.experiment.report.rows import Annotations
from diarena.experiment.scratch import Columns, Scratch, Transposer
from diarena.formats.tables import write_table
from diarena.log import log
from diarena.recipe.sections import ReportOptions
from diarena.stages.protein_quantities import ProteinQuantifier

# name: its rows, its values, and the q-value of the group
MATRICES = {
    "pr_matrix": ("precursor", "normalised", "PG.Q.Value"),
    "pg_matrix": ("protein_group", "PG.Normalised", "PG.Q.Value"),
    "gg_matrix": ("gene_group", "Genes.MaxLFQ", "GG.Q.Value"),
    "unique_genes_matrix": ("proteotypic", "Genes.MaxLFQ.Unique", "GG.Q.Value"),
}
GROUP_HEADERS = (
    "Protein.Group",
    "Protein.Ids",
    "Protein.Names",
    "Genes",
    "First.Protein.Description",
)
PRECURSOR_HEADERS = (
    *GROUP_HEADERS,
    "Proteotypic",
    "Stripped.Sequence",
    "Modified.Sequence",
    "Precursor.Charge",
    "Precursor.Id",
)


def _chosen(options: ReportOptions) -> dict[str, tuple[str, str, str]]:
    if options.matrix_quantity == "top":
        return MATRICES
    return MATRICES | {"pg_matrix": ("protein_group", "PG.MaxLFQ", "PG.Q.Value")}


def stand_ins(quantifiers: Iterable[ProteinQuantifier], options: ReportOptions) -> dict[str, str]:
    """For each column that a matrix wants and these quantifiers lack, one of theirs to show."""
    columns = [column for quantifier in quantifiers for column in quantifier.columns]
    found = {}
    for name, (level, wanted, _) in _chosen(options).items():
        if level == "precursor" or any(column.name == wanted for column in columns):
            continue
        if alike := [column for column in columns if column.level == level]:
            found[wanted] = max(alike, key=lambda column: column.normalised).name
            log.info(f"report.{name}.tsv holds {found[wanted]}, as there is no {wanted}.")
        else:
            log.warning(
                f"report.{name}.tsv has no rows, as nothing in protein_quantities gives {wanted}. "
                "Add maxlfq to it."
            )
    return found


class Matrices:
    def __init__(
        self, proteins: Proteins, annotations: Annotations, options: ReportOptions, scratch: Scratch
    ) -> None:
        self._proteins, self._annotations = proteins, annotations
        self._q_value, self._protein_q_value = options.matrix_qvalue, options.matrix_protein_qvalue
        self._small_samples = options.small_samples
        self._matrices, self._global = _chosen(options), options.matrix_global_qvalues
        self._raised: list[float] = []  # per run: the highest cut that was raised, or 0
        self._cells = {name: Transposer(scratch) for name in MATRICES}
        self._held_back = self._shown = 0

    def add(self, rows: Columns) -> dict[str, float]:
        """Add the next run, and return its statistics. An unknown q-value holds nothing back."""
        passed = ~self._proteins.protein_index.decoy[rows["precursor"]]
        passed &= ~(rows["q_value"] > self._q_value)
        self._raised.append(0.0)
        statistics = {}
        for name, (level, values, group_q) in self._matrices.items():
            values = SUMMED if level == "precursor" and SUMMED in rows else values
            value = rows.get(values, np.full(len(passed), np.nan, np.float32))
            usable, grouped = passed & (rows[level] >= 0), rows["protein_group"] >= 0
            own_cut = None if level == "precursor" else self._protein_q_value
            cuts = {group_q if own_cut is None else "Global.PG.Q.Value": self._q_value}
            if self._global:
                cuts["Global.PG.Q.Value"] = self._q_value
            among = passed & (rows["gene_group"] >= 0 if group_q == "GG.Q.Value" else grouped)
            cuts = {
                column: self._reachable(cut, rows[column][among]) for column, cut in cuts.items()
            }
            if own_cut is not None:  # never raised, since it is set only to be strict
                cuts[group_q] = own_cut
            doubtful = np.any([rows[column] > cut for column, cut in cuts.items()], axis=0)
            doubtful &= grouped
            if self._global:
                doubtful |= rows["Global.Q.Value"] > self._q_value
            if level == "protein_group":
                statistics["Matrix.Group.Q.Value"] = cuts[group_q]
                statistics["Matrix.Protein.Groups"] = len(
                    np.unique(rows[level][usable & ~doubtful])
                )
            usable &= value > 0
            kept = usable & ~doubtful
            if level == "precursor":
                self._held_back += int((usable & ~kept).sum())
                self._shown += int(kept.sum())
            key, first = np.unique(rows[level][kept], return_index=True)
            first = np.flatnonzero(kept)[first]
            self._cells[name].add(
                key,
                value=value[first],
                precursor=rows["precursor"][first],
                protein_group=rows["protein_group"][first],
            )
        return statistics

    def _reachable(self, cut: float, group_q: Floats) -> float:
        """Counting decoys cannot show 1% on a short list, however sure its groups are."""
        known = group_q[~np.isnan(group_q)]
        if not self._small_samples or not len(known) or (lowest := float(known.min())) <= cut:
            return cut
        self._raised[-1] = max(self._raised[-1], lowest)
        return lowest

    def write(self, out: Path, headers: list[str]) -> None:
        """Runs with the same header, the fractions of a sample, hold the same values."""
        if any(self._raised):
            log.warning(
                f"In {np.count_nonzero(self._raised)} of {len(self._raised)} runs, too few "
                "proteins or genes are found for any to reach the matrices' cut. There the groups "
                "with the lowest q-value pass, so their FDR is up to "
                f"{max(self._raised):.1%}; precursors still pass q = {self._q_value:g}. stats.tsv "
                "has each run's cut and count, in Matrix.Group.Q.Value and Matrix.Protein.Groups."
            )
        if self._held_back > self._shown:
            log.warning(
                f"The matrices leave out most precursors, as their global or protein q-values do "
                f"not reach q = {self._q_value:g}. --set report.matrix_qvalue=Q admits more."
            )
        for name, cells in self._cells.items():
            describe = self._of_precursors if name == "pr_matrix" else self._of_groups
            write_table(_parts(cells, describe, headers), out / f"report.{name}.tsv")

    def _of_precursors(self, rows: Ints, _: Ints) -> dict[str, Any]:
        columns = self._annotations.of_precursors(rows)
        columns |= self._annotations.of_groups(self._proteins.group_of(rows))
        return {name: columns[name] for name in PRECURSOR_HEADERS}

    def _of_groups(self, rows: Ints, group: Ints) -> dict[str, Any]:
        columns = self._annotations.of_precursors(rows) | self._annotations.of_groups(group)
        return {name: columns[name] for name in GROUP_HEADERS}


def _parts(
    cells: Transposer, describe: Callable[[Ints, Ints], dict[str, Any]], headers: list[str]
) -> Iterator[pd.DataFrame]:
    column, distinct = pd.factorize(pd.Index(headers))
    for chunk in cells.chunks(dense=True):
        _, first, row = np.unique(chunk["key"], return_index=True, return_inverse=True)
        values = np.full((len(distinct), len(first)), np.nan, np.float32)
        values[column[chunk["run"]], row] = chunk["value"]
        names = pd.DataFrame(describe(chunk["precursor"][first], chunk["protein_group"][first]))
        yield pd.concat([names, pd.DataFrame(values.T, columns=distinct)], axis=1)
