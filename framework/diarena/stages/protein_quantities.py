"""Precursor quantities -> protein quantities."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from diarena.data.arrays import Floats, Ints, Table
from diarena.implementation import Implementation


class ProteinColumn(NamedTuple):
    """A column of the report that a protein quantifier fills."""

    name: str
    level: Literal["protein_group", "gene_group", "proteotypic"]  # the last is per gene group
    normalised: bool = True


@dataclass(frozen=True, eq=False)
class GroupQuantities(Table):
    """All positive quantities of some groups, sorted by group, run and precursor.

    A cell is a group in a run. Cells are numbered from 0 in this order.
    """

    group: Ints
    run: Ints
    cell: Ints
    precursor: Ints
    quantity: Floats
    q_value: Floats  # 0 if unknown

    @property
    def cells(self) -> int:
        return int(self.cell[-1]) + 1


class ProteinQuantifier(Implementation):
    """Makes the quantities of proteins and genes from those of their precursors.

    It runs after normalisation, on some groups at a time, and sees each group in all runs. A recipe
    may have several.

    Examples
    --------
    >>> class Total(api.ProteinQuantifier):
    ...     "The sum of a group's precursors."
    ...     columns = (api.ProteinColumn("PG.Total", "protein_group"),)
    ...     def quantify(self, measured):
    ...         return np.bincount(measured.cell, measured.quantity)
    """

    columns: ClassVar[tuple[ProteinColumn, ...]]
    """The report's columns to fill; `quantify` is called for each."""

    @abstractmethod
    def quantify(self, measured: GroupQuantities) -> Floats:
        """Quantify each group in each run.

        Parameters
        ----------
        measured
            The precursors' quantities. A cell is a group in a run, and there is at least one.

        Returns
        -------
        Floats
            The quantity of each cell, or NaN.
        """
