"""What the instrument records: isolation, fragmentation, counting, noise and centroiding."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from diarena.api import ISOTOPE_STEP, PROTON, Bools, Floats, Ints, MassMap

from .design import Design
from .elution import Elution
from .molecules import SCAN_RANGE, envelope
from .sample import Sample
from .schedule import MS1, Schedule

CYCLES_AT_ONCE = 128  # bounds the memory
MS1_YIELD = 0.5  # ions in MS1 per ion in MS2: the whole m/z range shares one fill
GAIN = 100  # intensity per ion
NOISE = -1  # in place of a precursor
ISOTOPES = np.arange(4)


class Spectrum(NamedTuple):
    mz: Floats
    intensity: Floats
    mobility: Floats | None = None


@dataclass(frozen=True)
class MassError:
    """The systematic part of observed minus true m/z, in one run."""

    design: Design
    phase: float

    def ppm(self, mz: Floats, time: Floats) -> Floats:
        over_mz = np.tanh((mz - 620) / 300)  # centred on the usual m/z of ions
        over_rt = np.sin(2 * np.pi * time / self.design.minutes + self.phase)
        return self.design.ppm_offset + self.design.ppm_drift * (over_mz + over_rt)


class Instrument:
    """Records one run."""

    mass_error: MassError | MassMap
    ms1_yield = MS1_YIELD

    def __init__(
        self, design: Design, sample: Sample, elution: Elution, schedule: Schedule, rng: Generator
    ) -> None:
        self.design, self.sample, self.elution = design, sample, elution
        self.schedule, self.rng = schedule, rng
        self.mass_error = MassError(design, rng.uniform(0, 2 * np.pi))
        self.mz = sample.precursors["mz"].to_numpy()
        self.charge = sample.precursors["charge"].to_numpy()
        # An ion that is expected more rarely than this all but never reaches the threshold.
        self.floor = 0.02 * design.threshold**2 / (1 + 0.03 * design.threshold)
        self.start, self.end = elution.span(self.floor)

    def spectra(self) -> Iterator[Spectrum]:
        """Those of the schedule, in its order."""
        step = CYCLES_AT_ONCE * (self.design.windows + 1)
        for first in range(0, len(self.schedule.time), step):
            windows = self.schedule.window[first : first + step]
            times = self.schedule.time[first : first + step]
            eluting = (self.start < times[-1]) & (self.end > times[0]) & (self.end > self.start)
            rows = np.flatnonzero(eluting)
            recorded = {
                window: self._record(window, rows, times[windows == window])
                for window in np.unique(windows).tolist()
            }
            for window in windows.tolist():
                yield next(recorded[window])

    def _record(self, window: int, rows: Ints, times: Floats) -> Iterator[Spectrum]:
        """The spectra of one window at these times."""
        spectrum, _, mz, count = self._signals(window, rows, times)
        merged = merge_unresolved(spectrum, mz, count, self.design.resolution)
        return self._stored(len(times), *merged)

    def _signals(self, window: int, rows: Ints, times: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """The spectrum, precursor or NOISE, observed m/z and ions of all that is detected."""
        precursor, mz, height = self._ions(window, rows)
        spectrum, ion, expected = self._expected(precursor, height, times)
        arrived, count = self._arrive(expected)
        noise = self._noise(times)
        spectrum = np.append(spectrum[arrived], noise[0])
        precursor = np.append(precursor[ion[arrived]], np.full(len(noise[0]), NOISE))
        mz, count = np.append(mz[ion[arrived]], noise[1]), np.append(count, noise[2])
        scatter = self.design.ppm_scatter * np.sqrt(0.1 + 9 / count)
        ppm = self.mass_error.ppm(mz, times[spectrum]) + scatter * self._normal(len(mz))
        return spectrum, precursor, mz * (1 + 1e-6 * ppm), count

    def _stored(
        self, spectra: int, spectrum: Ints, mz: Floats, count: Floats, *more: Floats
    ) -> Iterator[Spectrum]:
        kept = (count >= self.design.threshold) & (mz > SCAN_RANGE[0]) & (mz < SCAN_RANGE[1])
        borders = np.searchsorted(spectrum[kept], np.arange(1, spectra))
        return map(Spectrum, *(np.split(a[kept], borders) for a in (mz, GAIN * count, *more)))

    def _ions(self, window: int, rows: Ints) -> tuple[Ints, Floats, Floats]:
        return self._intact(rows) if window == MS1 else self._fragmented(window, rows)

    def _intact(self, rows: Ints) -> tuple[Ints, Floats, Floats]:
        """Each isotope's precursor, m/z and expected ions at the apex."""
        mz = self.mz[rows, None] + ISOTOPES * ISOTOPE_STEP / self.charge[rows, None]
        height = self.elution.height[rows, None] * envelope(self.sample.heavy_atoms[rows])
        return np.repeat(rows, len(ISOTOPES)), mz.ravel(), self.ms1_yield * height.ravel()

    def _fragmented(self, window: int, rows: Ints) -> tuple[Ints, Floats, Floats]:
        """As `_intact`, for the fragments of the precursor isotopes that the window lets in."""
        low, high = self.schedule.bounds[window]
        rows = rows[(self.mz[rows] > low - 2) & (self.mz[rows] < high)]
        _, isotope_mz, _ = self._intact(rows)
        isolated = ((isotope_mz >= low) & (isotope_mz < high)).reshape(-1, len(ISOTOPES))

        # The surviving precursor is one more fragment, the one that has all the mass.
        ions = self.sample.ions
        survival = self.design.unfragmented ** (self.charge[rows, None] / 2)
        share = np.hstack([ions.share[rows] * (1 - survival), survival])
        height = share * self.elution.height[rows, None]
        owner, column = np.nonzero(height > self.floor)
        mz = np.column_stack([ions.mz[rows], self.mz[rows]])[owner, column]
        charge = np.column_stack([ions.charge[rows], self.charge[rows]])[owner, column]
        precursor = rows[owner]

        # Isotope k of a fragment comes from isotope k + j of its precursor, where j is the
        # number of extra neutrons in the rest of the molecule.
        part = (mz - PROTON) * charge / ((self.mz[precursor] - PROTON) * self.charge[precursor])
        atoms = self.sample.heavy_atoms[precursor]
        own, rest = envelope(atoms * part[:, None]), envelope(atoms * (1 - part[:, None]))
        for k in ISOTOPES:
            own[:, k] *= (rest[:, : len(ISOTOPES) - k] * isolated[owner, k:]).sum(axis=1)
        return (
            np.repeat(precursor, len(ISOTOPES)),
            (mz[:, None] + ISOTOPES * ISOTOPE_STEP / charge[:, None]).ravel(),
            (height[owner, column, None] * own).ravel(),
        )

    def _expected(
        self, precursor: Ints, height: Floats, times: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """Each spectrum in which an ion may be seen, that ion's row, and its expected count."""
        ions = np.flatnonzero(height > self.floor)
        rows, owner = np.unique(precursor[ions], return_inverse=True)
        first = np.searchsorted(times, self.start[rows])
        points = np.searchsorted(times, self.end[rows]) - first
        spectrum = _ranges(first, points)
        profile = self.elution.profile(np.repeat(rows, points), times[spectrum])

        point = _ranges((np.cumsum(points) - points)[owner], points[owner])
        ion = np.repeat(ions, points[owner])
        expected = height[ion] * profile[point]
        likely = np.flatnonzero(expected > self.floor)
        return spectrum[point[likely]], ion[likely], expected[likely]

    def _arrive(self, expected: Floats) -> tuple[Ints, Floats]:
        """The rows of which any ions arrive, and their measured count."""
        counts = self.rng.poisson(np.minimum(expected, 1e15))
        seen, arrived = np.flatnonzero(counts), counts[counts > 0]
        # The detector's response to a single ion varies too.
        measured = np.maximum(arrived + 0.25 * np.sqrt(arrived) * self._normal(len(seen)), 0.1)
        return seen, measured

    def _noise(self, times: Floats) -> tuple[Ints, Floats, Floats]:
        """Chemical noise: densest at low m/z and in mid-run, and near the masses of peptides."""
        density = 1 - 0.5 * np.cos(2 * np.pi * times / self.design.minutes)
        spectrum = np.repeat(np.arange(len(times)), self.rng.poisson(self.design.noise * density))
        low, high = SCAN_RANGE
        nominal = np.rint(low + (high - low) * self.rng.beta(1.5, 3, len(spectrum)))
        mz = nominal * 1.0005 + 0.07 * self._normal(len(spectrum))
        return spectrum, mz, self.design.threshold * (1 + self.rng.pareto(2, len(spectrum)))

    def _normal(self, count: int) -> Floats:
        return self.rng.standard_normal(count, np.float32)


def unresolved(spectrum: Ints, mz: Floats, resolution: Floats | float) -> tuple[Ints, Bools]:
    """The order by spectrum and m/z, and in it those that are resolved from the one before."""
    order = np.argsort(spectrum * 8192.0 + mz)
    spectrum, mz, resolution = (
        spectrum[order],
        mz[order],
        np.broadcast_to(resolution, len(mz))[order],
    )
    apart = np.ones(len(mz), bool)
    apart[1:] = (np.diff(spectrum) > 0) | (np.diff(mz) * resolution[1:] >= mz[1:])
    return order, apart


def merge_unresolved(
    spectrum: Ints, mz: Floats, count: Floats, resolution: Floats | float
) -> tuple[Ints, Floats, Floats]:
    """Sort by spectrum and m/z, and join neighbours closer than m/z / resolution at their mean."""
    order, apart = unresolved(spectrum, mz, resolution)
    spectrum, mz, count = spectrum[order], mz[order], count[order]
    centroid = np.cumsum(apart) - 1
    total = np.bincount(centroid, count).astype(float)
    return spectrum[apart], np.bincount(centroid, mz * count) / total, total


def _ranges(starts: Ints, lengths: Ints) -> Ints:
    """start, start + 1, ... for each start and length, end to end."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths - starts, lengths)
