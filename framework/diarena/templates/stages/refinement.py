"""A refinement: the library of the next pass, from the results of this one."""

import numpy as np

from diarena.api import Library, Refinement, SearchPass


class Example(Refinement):
    """Narrows the library to the precursors that some run may hold."""

    qvalue: float = 0.3
    """The highest global q-value that stays. Fields are options: --set refinement.qvalue=0.1"""

    def refine(self, done: SearchPass) -> Library:
        library, peaks = done.library, done.best_peaks(self.qvalue)
        if peaks.empty:
            return library
        # A target and its decoys stay together, whichever of them passed. To choose by the targets
        # alone would keep the lucky false targets and drop the lucky decoys.
        return library.take(np.isin(library.pairs, library.pairs[peaks.index]))
