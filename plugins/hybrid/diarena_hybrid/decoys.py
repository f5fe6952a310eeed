"""Several decoys per target, where the library is small enough for them to cost little.

With one each, (D + 1) / T needs 100 hits to reach 1%, and a short list ends at its first decoy,
wherever chance puts that. More decoys make the count finer and steadier.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from diarena.api import DecoyGenerator, Ints, Library, implementations

# For GAVLIFMPWSCTYHKRQEND: the mutations of DIA-NN, and two more. None changes a mass by less
# than 10 Da, so that no decoy ion falls on an isotope of its target.
_MUTATIONS = ("LLLVVLLLLTSSSSLLNDQE", "ASAAAEVSFAALFLVEVVSS", "SVEEEVAAELEEEVAVSLAV")
_MOST_DECOYS = 100_000


class SeveralDecoys(DecoyGenerator):
    """DIA-NN's mutation decoys, up to three per target with different mutations."""

    per_target: Annotated[int, Field(ge=1, le=len(_MUTATIONS))] | None = None
    """By default as many as keep their number under 100,000, and at least one."""

    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        count = self.per_target or max(_MOST_DECOYS // max(len(targets), 1), 1)
        mutation = implementations("decoys")["diann"]
        made = [mutation(mutations=table).generate(targets, seed) for table in _MUTATIONS[:count]]
        decoys = Library.concat([decoys for decoys, _ in made])
        rows = np.concatenate([rows for _, rows in made])
        if (single := decoys.fragments.number == 1).any():
            # Every tryptic peptide matches a false target's y1, so its decoy must have it too.
            decoys.fragments.mz[single] = targets.take(rows).fragments.mz[single]
        return decoys, rows
