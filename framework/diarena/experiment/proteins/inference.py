"""Protein groups by parsimony, after DIA-NN (Demichev et al. 2020).

We depart in giving a precursor that was not identified the chosen proteins that hold it, if any,
so that all precursors of a group are counted for it.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence

from diarena.stages.protein_inference import Members, ProteinCandidates, ProteinInference


class LibraryGroups(ProteinInference):
    """No inference: the library's protein groups."""

    def infer(self, candidates: ProteinCandidates) -> Sequence[Members]:
        return candidates.library_group


class GreedyCover(ProteinInference):
    """The fewest proteins that explain the identifications, by a greedy set cover."""

    swissprot: bool = True
    """Prefer Swiss-Prot entries to unreviewed ones."""
    razor: bool = False
    """Give a shared peptide to the group that was chosen first, so that groups do not overlap."""

    def infer(self, candidates: ProteinCandidates) -> Sequence[Members]:
        standing = (2 * candidates.identified + (candidates.swissprot & self.swissprot)).tolist()

        def foremost(proteins: Members) -> Members:
            if len(proteins) == 1:
                return proteins
            top = max(map(standing.__getitem__, proteins))
            return tuple(protein for protein in proteins if standing[protein] == top)

        weight = candidates.identifications.tolist()
        explains: dict[int, list[int]] = defaultdict(list)
        for item, proteins in enumerate(candidates.proteins):
            if weight[item] and proteins:
                for protein in foremost(proteins):
                    explains[protein].append(item)
        chosen = _cover(explains, weight)

        def group(proteins: Members) -> Members:
            kept = tuple(filter(chosen.__contains__, proteins))
            if not kept:
                return proteins
            kept = foremost(kept)
            if self.razor:
                first = min(map(chosen.__getitem__, kept))
                return tuple(protein for protein in kept if chosen[protein] == first)
            return kept

        return [group(listed) if len(listed) > 1 else listed for listed in candidates.proteins]


def _cover(explains: Mapping[int, list[int]], weight: list[int]) -> dict[int, int]:
    """Greedy set cover: keep taking the protein that explains the most weight not yet explained.

    Proteins that explain the same items are taken together. A tie goes to the lowest protein
    number. Each chosen protein comes with its place in the order of choice.
    """
    alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for protein in sorted(explains):
        alike[tuple(explains[protein])].append(protein)
    left = list(weight)
    queue = [
        (-sum(map(left.__getitem__, items)), proteins, items) for items, proteins in alike.items()
    ]
    heapq.heapify(queue)
    chosen: dict[int, int] = {}
    while queue:
        promised, proteins, items = heapq.heappop(queue)
        gain = sum(map(left.__getitem__, items))
        if gain == -promised:  # gains only fall, so it is still the best
            chosen |= dict.fromkeys(proteins, len(chosen))
            for item in items:
                left[item] = 0
        elif gain:
            heapq.heappush(queue, (-gain, proteins, items))
    return chosen
