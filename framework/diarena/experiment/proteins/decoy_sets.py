"""With k decoys per target, the k sets of one decoy each.

Each set has decoy proteins of its own, which are then as likely to score as absent targets are. One
decoy protein for all would count for less than k, as the decoys of a target tend to score alike.
"""

import numpy as np
import pandas as pd

from diarena.data.arrays import Ints
from diarena.data.library import Library

_STRAY = 0.1  # decoys per target that are too few for another set


class DecoySets:
    def __init__(self, library: Library) -> None:
        table = library.precursors
        decoy, self._carried = table["decoy"].to_numpy(), table["carried"].to_numpy()
        ratio = (decoy & ~self._carried).sum() / max((~decoy).sum(), 1)
        self.count = max(int(np.ceil(ratio - _STRAY)), 1)
        self.side: Ints = decoy.astype(np.int16)
        """Per precursor: 0 for a target, or else its set, from 1."""
        if self.count > 1:
            decoys = table[["partner", "sequence"]][decoy]
            turn = decoys.groupby("partner").cumcount().to_numpy()
            by_peptide = pd.factorize(decoys["sequence"])[0]
            self.side[decoy] = 1 + np.where(decoys["partner"] < 0, by_peptide, turn) % self.count

    def spread(self, rows: Ints) -> tuple[Ints, Ints]:
        """Places in `rows`, and their sides.

        A carried decoy stands for a whole false target, so it is listed once for every set.
        """
        carried = self._carried[rows]
        fresh, again = np.flatnonzero(~carried), np.flatnonzero(carried)
        every_set = np.tile(np.arange(self.count) + 1, len(again))
        return np.r_[fresh, again.repeat(self.count)], np.r_[self.side[rows[fresh]], every_set]
