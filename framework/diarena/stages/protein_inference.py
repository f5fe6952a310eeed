"""Identified precursors -> protein groups."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from diarena.data.arrays import Bools, Ints
from diarena.implementation import Implementation

Members: TypeAlias = tuple[int, ...]
"""The proteins of a list or a group, as their numbers in rising order."""


@dataclass(frozen=True, eq=False)
class ProteinCandidates:
    """The distinct protein lists of a library, with the evidence of either targets or decoys."""

    proteins: Sequence[Members]  # per list
    library_group: Sequence[Members]  # per list
    identifications: Ints  # per list: pairs of a confident precursor and a run
    identified: Bools  # per protein: at 1% FDR, by proteotypic precursors
    swissprot: Bools  # per protein


class ProteinInference(Implementation):
    """Decides which of a precursor's proteins make up its protein group.

    It runs when all runs are searched. It is called for decoys exactly as for targets, and is not
    told which it has.

    Examples
    --------
    >>> class PreferReviewed(api.ProteinInference):
    ...     "The Swiss-Prot entries of each list, if it has any."
    ...     def infer(self, candidates):
    ...         return [
    ...             tuple(protein for protein in listed if candidates.swissprot[protein]) or listed
    ...             for listed in candidates.proteins
    ...         ]
    """

    per_run: bool = False
    """Infer groups in each run on its own, so that they may differ between runs."""

    @abstractmethod
    def infer(self, candidates: ProteinCandidates) -> Sequence[Members]:
        """Infer the protein groups.

        Parameters
        ----------
        candidates
            The library's distinct protein lists, with the evidence for each.

        Returns
        -------
        Sequence[Members]
            The protein group of each list.
        """
