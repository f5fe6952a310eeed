"""An instrument that separates precursors by ion mobility before it isolates them."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from diarena.api import Floats, Ints

from . import mobility
from .design import Design
from .elution import Elution
from .sample import Sample
from .schedule import Schedule
from .spectra import NOISE, Instrument, Spectrum, unresolved


class PasefInstrument(Instrument):
    """Fragments arrive with the mobility of their precursor, and noise at any."""

    def __init__(
        self, design: Design, sample: Sample, elution: Elution, schedule: Schedule, rng: Generator
    ) -> None:
        super().__init__(design, sample, elution, schedule, rng)
        self.mobility: Floats = sample.precursors["mobility"].to_numpy() + mobility.run_shift(rng)

    def _record(self, window: int, rows: Ints, times: Floats) -> Iterator[Spectrum]:
        assert self.schedule.mobility is not None
        low, high = self.schedule.mobility[window]
        rows = rows[(self.mobility[rows] > low) & (self.mobility[rows] < high)]
        spectrum, precursor, mz, count = self._signals(window, rows, times)
        own = mobility.measured(self.mobility[precursor], count, self.rng).clip(low, high)
        place = np.where(precursor == NOISE, self.rng.uniform(low, high, len(mz)), own)

        order, apart = unresolved(spectrum, mz, self.design.resolution)
        order = order[np.lexsort((place[order], np.cumsum(apart)))]
        apart[1:] |= np.diff(place[order]) >= mobility.RESOLVED
        centroid, count = np.cumsum(apart) - 1, count[order]
        total = np.bincount(centroid, count).astype(float)
        mz, place = (np.bincount(centroid, a[order] * count) / total for a in (mz, place))
        spectrum = spectrum[order][apart]
        rising = np.lexsort((mz, spectrum))
        return self._stored(len(times), spectrum[rising], mz[rising], total[rising], place[rising])
