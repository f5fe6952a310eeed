"""A sample's ions, added to the spectra of a real run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.stats import rankdata

from diarena import api
from diarena.api import Floats, Ints

from ..design import Design
from ..elution import Elution, elute, jitter
from ..sample import Sample
from ..schedule import MS1
from ..spectra import Instrument, Spectrum, merge_unresolved
from ..tables import library_rt
from .detector import Detector
from .host import Host
from .scans import nearby

_FAINTEST = 0.1  # of the lowest floors: an ion that is expected below this is never recorded


class Spiking:
    """As `Laboratory`, with a real run's times, peak shapes and spectra."""

    def __init__(self, design: Design, sample: Sample, host: Host, rng: Generator) -> None:
        self.design, self.sample, self.host = design, sample, host
        table, known = sample.precursors, host.shapes
        self.peptide = table["peptide"].to_numpy()
        # In their own order, and as densely as the run's peaks follow each other.
        order = rankdata(table.groupby("peptide")["retention"].first())
        self.apex = np.quantile(known.apex, (order - 0.5) / len(order))
        model = nearby(known.apex, self.apex, rng)[self.peptide]
        self.shapes = known.left[model], known.right[model]
        if (hits := host.calibration.hits) is not None:
            _warn_of_own_peptides(table["sequence"], hits["sequence"], design)

    def library_rt(self, listed: pd.DataFrame, rng: Generator) -> Floats:
        peptide = listed["peptide"].to_numpy()
        if (measured := self.host.calibration.library_rt(self.apex, rng)) is not None:
            return measured[peptide]
        first, last = self.host.schedule.time[[0, -1]]
        retention = (self.apex[peptide] - first) / (last - first)
        return library_rt(self.design, retention, peptide, rng)

    def inject(self, condition: str, rng: Generator) -> Instrument:
        apex = self.apex[self.peptide] + jitter(self.peptide, self.shapes, rng)
        elution = elute(self.design, self.sample, self.shapes, apex, condition, rng)
        return _RealInstrument(self.design, self.sample, elution, self.host, rng)


def _warn_of_own_peptides(added: pd.Series, own: pd.Series, design: Design) -> None:
    shared = {*added.str.replace("I", "L")} & {*own.str.replace("I", "L")}
    if shared:
        api.log.warning(
            f"{design.into} already holds {len(shared)} of the simulated peptides, so the truth is "
            "wrong about them. Take the peptides from a species that the sample lacks."
        )


class _RealInstrument(Instrument):
    def __init__(
        self, design: Design, sample: Sample, elution: Elution, host: Host, rng: Generator
    ) -> None:
        super().__init__(design, sample, elution, host.schedule, rng)
        self.host, self.ms1_yield = host, host.ms1_yield
        self.mass_error = host.calibration.ms1_mass
        self.unit = host.floor / design.threshold  # the intensity of one of the design's ions
        lowest = min(own.window.floor for own in host.scans.values() if len(own.mz))
        self.floor = _FAINTEST * lowest / self.unit
        self.start, self.end = elution.span(self.floor / max(host.ms1_yield, 1))
        self._next = dict.fromkeys(host.scans, 0)

    def _record(self, window: int, rows: Ints, times: Floats) -> Iterator[Spectrum]:
        host, scans = self.host, self.host.scans[window]
        precursor, mz, height = self._ions(window, rows)
        spectrum, ion, expected = self._expected(precursor, height, times)
        _, point = np.unique(precursor[ion] * len(times) + spectrum, return_inverse=True)
        expected *= self.unit * self.rng.lognormal(0, host.shapes.flicker, len(point))[point]
        errors = host.calibration.ms1_mass if window == MS1 else host.calibration.ms2_mass
        mz = mz[ion] * (1 + 1e-6 * errors.ppm(mz[ion], times[spectrum]))

        low, high = self.schedule.ms1_range if window == MS1 else self.schedule.ms2_range
        order = np.flatnonzero((mz > low) & (mz < high))
        order = order[np.argsort(spectrum[order], kind="stable")]
        parts = np.split(order, np.searchsorted(spectrum[order], np.arange(1, len(times))))
        first, self._next[window] = self._next[window], self._next[window] + len(times)
        detector = host.ms1 if window == MS1 else host.ms2
        for row, part in enumerate(parts, first):
            yield self._added(scans.spectrum(row), mz[part], expected[part], detector)

    def _added(
        self, real: tuple[Floats, Floats, Floats], mz: Floats, expected: Floats, detector: Detector
    ) -> Spectrum:
        """The real centroids stay as they are, unless an added one is too near to be resolved."""
        real_mz, real_intensity, floors = real
        if not len(real_mz) or not len(mz):  # an empty spectrum recorded nothing, so it stays empty
            return Spectrum(real_mz, real_intensity)
        gain = detector.gain.at(floors[_nearest(real_mz, mz)])
        arrived, ions = self._arrive(expected / gain)
        mz = mz[arrived] * (1 + 1e-6 * detector.scatter(ions, self.rng))
        _, mz, intensity = merge_unresolved(
            np.zeros(len(mz), int), mz, ions * gain[arrived], detector.resolution(mz)
        )

        nearest = _nearest(real_mz, mz)
        merges = np.abs(mz - real_mz[nearest]) * detector.resolution(mz) < mz
        gained = np.bincount(nearest, intensity * merges, len(real_mz))
        pull = np.bincount(nearest, intensity * merges * (mz - real_mz[nearest]), len(real_mz))
        apart = ~merges & (intensity >= floors[nearest])
        # As the run's own values are held, so that no last digit marks an added one.
        mz = np.append(real_mz + pull / (real_intensity + gained), mz[apart]).astype(np.float32)
        order = np.argsort(mz, kind="stable")
        return Spectrum(mz[order], np.append(real_intensity + gained, intensity[apart])[order])


def _nearest(known: Floats, wanted: Floats) -> Ints:
    return np.searchsorted((known[1:] + known[:-1]) / 2, wanted)
