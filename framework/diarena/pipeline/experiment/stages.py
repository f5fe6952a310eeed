"""The contracts of the stages that work across runs."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple, TypeAlias

from pydantic import Field

from diarena.data.arrays import Bools, Floats, Ints, Table
from diarena.implementation import Implementation

CONFIDENT = 0.01
"""The q-value up to which a precursor is evidence for quantities and for inference."""

Members: TypeAlias = tuple[int, ...]  # proteins, as rising numbers


@dataclass(frozen=True, eq=False)
class RunQuantities(Table):
    """The precursors of one run."""

    precursor: Ints  # the row in the library
    quantity: Floats  # 0 or NaN without signal
    rt: Floats  # NaN if unknown
    q_value: Floats  # NaN if unknown; infinite for a decoy, which is no evidence
    reported: Floats  # the normalised quantity that an imported report gives, or NaN


class Normaliser(Implementation):
    qvalue: Annotated[float, Field(gt=0, le=1)] = CONFIDENT
    """The highest q-value of a precursor that takes part."""

    @abstractmethod
    def factors(self, runs: Sequence[RunQuantities]) -> Iterable[Floats]:
        """For each run in turn, a positive factor for each of its precursors.

        `runs` reads a run from disk each time that it is asked; keep sums, not runs.
        """


@dataclass(frozen=True, eq=False)
class ProteinCandidates:
    """The distinct protein lists of a library, with the evidence of either targets or decoys."""

    proteins: Sequence[Members]  # per list
    library_group: Sequence[Members]  # per list
    identifications: Ints  # per list: pairs of a confident precursor and a run
    identified: Bools  # per protein: at 1% FDR, by proteotypic precursors
    swissprot: Bools  # per protein


class ProteinInference(Implementation):
    per_run: bool = False
    """Infer groups in each run on its own, so that they may differ between runs."""

    @abstractmethod
    def infer(self, candidates: ProteinCandidates) -> Sequence[Members]:
        """The protein group of each list. It is called for decoys exactly as for targets."""


@dataclass(frozen=True, eq=False)
class GroupEvidence:
    """Precursors with a peak, in one run or in the experiment, and the groups that they are in.

    A group is a protein, a gene, or several. Group 2k has targets; 2k + 1 is its decoy.
    """

    group: Ints  # per precursor
    peptide: Ints  # per precursor: shared by the charges and modified forms of a sequence
    p_value: Floats  # per precursor: the share of the searched decoys that score as well
    size: Ints  # per group: its precursors in the library
    decoy_ratio: float  # decoy precursors searched per target


class ProteinFdr(Implementation):
    @abstractmethod
    def estimate(self, evidence: GroupEvidence) -> Floats:
        """A q-value for each group; 1 without evidence."""


class ProteinColumn(NamedTuple):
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
    columns: ClassVar[tuple[ProteinColumn, ...]]
    """The report's columns to fill; `quantify` is called for each."""

    @abstractmethod
    def quantify(self, measured: GroupQuantities) -> Floats:
        """The quantity of each cell, or NaN. There is at least one."""
