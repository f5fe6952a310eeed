"""Target and decoy precursors -> q-values of proteins and their groups."""

from abc import abstractmethod
from dataclasses import dataclass

from diarena.data.arrays import Floats, Ints
from diarena.implementation import Implementation


@dataclass(frozen=True, eq=False)
class GroupEvidence:
    """Precursors with a peak, in one run or in the experiment, and the groups that they are in.

    A group is a protein, a gene, or several. Group 2k has targets; 2k + 1 is its decoy.
    With n sets of decoys, each protein has n such pairs in a row, one for each set, and its targets
    are all in the first.
    """

    group: Ints  # per precursor
    peptide: Ints  # per precursor: shared by the charges and modified forms of a sequence
    p_value: Floats  # per precursor: the share of the searched decoys that score as well
    size: Ints  # per group: its precursors in the library
    decoy_ratio: float  # decoy precursors searched per target
    decoy_sets: int = 1  # decoy groups per target group


class ProteinFdr(Implementation):
    """Estimates the q-values of proteins and their groups.

    It runs when all runs are searched, for each run and for the experiment as a whole. It sees
    target and decoy groups side by side.

    Examples
    --------
    >>> class BestPrecursor(api.ProteinFdr):
    ...     "Ranks the groups by their best precursor, and counts decoy groups."
    ...     def estimate(self, evidence):
    ...         score = np.full(len(evidence.size), -np.inf)
    ...         np.maximum.at(score, evidence.group, -evidence.p_value)
    ...         return api.decoy_q_values(score, np.arange(len(score)) % 2 == 1)
    """

    @abstractmethod
    def estimate(self, evidence: GroupEvidence) -> Floats:
        """Estimate a q-value for each group.

        Parameters
        ----------
        evidence
            The precursors with a peak, their p-values and their groups.

        Returns
        -------
        Floats
            One q-value for each entry of `evidence.size`; 1 for a group without evidence.
        """
