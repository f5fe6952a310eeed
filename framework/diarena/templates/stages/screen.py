"""A screen: which precursors of a large digest are worth predicting and searching."""

from collections.abc import Iterable, Iterator

import numpy as np

from diarena.api import DigestSlice, Floats, Request, Run, Screen, Window


class Example(Screen):
    """The most of the ions y3 to y10 that any one spectrum holds."""

    ppm: float = 20.0
    """The tolerance; the run is not yet calibrated. Fields are options: --set screen.ppm=15"""

    def evidence(self, run: Run, slices: Iterable[DigestSlice]) -> Iterator[Floats]:
        for part in slices:
            # The sequence serves only to compute ions. Any score of its own would tell decoys.
            rows = np.arange(len(part.mz))
            ions = part.peptides.fragment_mz(rows[:, None], ord("y"), np.arange(3, 11), 1, 0.0)
            ions, best = np.nan_to_num(ions).astype(np.float32), np.full(len(rows), -np.inf)
            for window in run.windows:
                inside = rows[(window.low <= part.mz) & (part.mz < window.high)]
                for own in np.array_split(inside, len(inside) // 1000 + 1):  # to bound the memory
                    best[own] = np.maximum(best[own], self._most_ions(window, ions[own]))
            yield best

    def _most_ions(self, window: Window, mz: Floats) -> Floats:
        first, spectra = np.zeros(len(mz), np.int32), len(window)
        request = Request(
            mz, mz * np.float32(self.ppm * 1e-6), first, first + spectra, spectra, False
        )
        seen = np.zeros((*mz.shape, spectra), bool)
        seen[window.matches(request)[0]] = True
        most = seen.sum(axis=1).max(axis=1)
        return np.where(most > 0, most, -np.inf)
