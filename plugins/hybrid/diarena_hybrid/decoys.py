"""Several mutation decoys per target. They need no prediction, but match real spectra too rarely.

With one each, (D + 1) / T needs 100 hits to reach 1%, and a short list ends at its first decoy,
wherever chance puts that. More decoys make the count finer and steadier.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import DecoyGenerator, Ints, Library, Peptides, implementations

# For GAVLIFMPWSCTYHKRQEND: the mutations of DIA-NN, and two more. None changes a mass by less
# than 10 Da, so that no decoy ion falls on an isotope of its target.
_MUTATIONS = ("LLLVVLLLLTSSSSLLNDQE", "ASAAAEVSFAALFLVEVVSS", "SVEEEVAAELEEEVAVSLAV")
_MOST_DECOYS = 100_000  # each costs as much time as a target, and a long list needs no finer count


class SeveralDecoys(DecoyGenerator):
    """Up to three mutation decoys per target; for a digest, one reversed peptide."""

    per_target: Annotated[int, Field(ge=1, le=len(_MUTATIONS))] | None = None
    """By default as many as keep their number under 100,000, and at least one."""

    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        count = self.per_target or max(_MOST_DECOYS // max(len(targets), 1), 1)
        mutation = implementations("decoys")["diann"]
        made = [mutation(mutations=table).generate(targets, seed) for table in _MUTATIONS[:count]]
        decoys = Library.concat([decoys for decoys, _ in made])
        rows = np.concatenate([rows for _, rows in made])
        # These ions follow from one end residue and the precursor's mass, so a false target gets
        # them from any tryptic or isobaric peptide. Its decoy must have the same chance.
        number = decoys.fragments.number
        lengths = decoys.precursors["sequence"].str.len().to_numpy()[decoys.owner]
        unmoved = (number == 1) | (number >= lengths - 1)
        position = (
            np.arange(len(number)) + (targets.offsets[rows] - decoys.offsets[:-1])[decoys.owner]
        )
        decoys.fragments.mz[unmoved] = targets.fragments.mz[position[unmoved]]
        return decoys, rows

    def rearrange(self, peptides: Peptides, seed: int) -> Peptides | None:
        return implementations("decoys")["diann"]().rearrange(peptides, seed)
