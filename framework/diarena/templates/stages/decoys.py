"""A decoy generator: precursors that are surely absent, and match by chance as false targets do."""

import numpy as np

from diarena.api import DecoyGenerator, Ints, Library, Peptides


class Example(DecoyGenerator):
    """Each peptide in reverse, but for its C terminus."""

    kept: int = 1
    """Residues that stay in place at the C terminus. Fields are options: --set decoys.kept=2"""

    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        forward = Peptides.parse(targets.precursors["modified_sequence"], targets.modifications)
        backward, ions = self.rearrange(forward, seed), targets.fragments
        ion = (targets.owner, ions.series, ions.number, ions.charge, ions.loss)
        shift = backward.fragment_mz(*ion) - forward.fragment_mz(*ion)
        return targets.as_decoys(backward.modified_sequences(), backward.sequences(), shift)

    def rearrange(self, peptides: Peptides, seed: int) -> Peptides:
        starts = np.repeat(peptides.offsets[:-1], peptides.lengths)
        moved = np.repeat(peptides.lengths - self.kept, peptides.lengths)
        place = np.arange(len(starts)) - starts
        return peptides.rearranged(starts + np.where(place < moved, moved - 1 - place, place))
