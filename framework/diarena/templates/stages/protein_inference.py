"""Protein inference: the group that each precursor counts for."""

import numpy as np

from diarena.api import Members, ProteinCandidates, ProteinInference


class Example(ProteinInference):
    """The razor rule: a shared peptide goes to the proteins with the most identifications."""

    swissprot: bool = True
    """Break ties in favour of Swiss-Prot entries. Fields are options."""

    def infer(self, candidates: ProteinCandidates) -> list[Members]:
        support = np.where(candidates.swissprot & self.swissprot, 0.5, 0.0)
        for proteins, count in zip(candidates.proteins, candidates.identifications, strict=True):
            support[list(proteins)] += count

        def best(proteins: Members) -> Members:
            most = support[list(proteins)].max(initial=0)
            return tuple(protein for protein in proteins if support[protein] == most)

        return [best(proteins) for proteins in candidates.proteins]
