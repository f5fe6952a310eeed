"""Identified precursors -> protein groups."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from diarena.data.arrays import Bools, Ints
from diarena.implementation import Implementation

Members: TypeAlias = tuple[int, ...]  # proteins, as rising numbers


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
