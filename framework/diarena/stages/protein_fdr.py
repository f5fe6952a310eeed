"""Target and decoy precursors -> q-values of proteins and their groups."""

from abc import abstractmethod
from dataclasses import dataclass

from diarena.data.arrays import Floats, Ints
from diarena.implementation import Implementation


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
