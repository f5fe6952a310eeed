"""Some precursors in one run: what detectors, scorers and quantifiers work on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Floats, Ints, Rows, padded
from diarena.data.axes import Axes
from diarena.data.calibration import Calibration, MassMap, MobilityCalibration, Tolerance
from diarena.data.chromatograms import Background, Chromatograms, Request
from diarena.data.library import Library
from diarena.data.peaks import Labels, Peaks
from diarena.data.precursors import Precursors
from diarena.kernels import kernel
from diarena.statistics import decoy_q_values

T = TypeVar("T")

_MOBILITY_SIGMAS = 3.5  # the half-width of a mobility window, before a centroid's own scatter
_ANY_MOBILITY = (0.0, 10.0)


class TraceSource(ABC):
    axes: Axes
    provides: frozenset[str]  # of the values of Score.needs

    @abstractmethod
    def locate(self, library: Library) -> tuple[Ints, Bools]:
        """Each precursor's time axis (-1 if it has none), and which fragments can be seen."""

    @abstractmethod
    def read(self, axis: Ints, level: int, request: Request) -> tuple[Floats, ...]:
        """As an extractor, but with `request.first` as a point on each row's axis."""

    @abstractmethod
    def background(
        self, axis: Ints, level: int, mz: Floats, mobility_range: Floats | None = None
    ) -> Background: ...


class Batch:
    """Precursors without their labels, and access to their traces.

    Each precursor has a time axis of `points[i]` points: the spectra that cover it. Axes differ
    between precursors, and may be only a few points long.
    """

    def __init__(
        self,
        precursors: Precursors,
        calibration: Calibration,
        source: TraceSource,
        axis: Ints,
        peptides: Callable[[], Peptides],
    ) -> None:
        self.precursors: Precursors = precursors
        self.calibration: Calibration = calibration
        self._source, self._axis, self._peptides = source, axis, peptides
        self._origin = source.axes.offsets[axis]
        self._remembered: dict[Hashable, Any] = {}

        self.points: Ints = (source.axes.offsets[axis + 1] - self._origin).astype(np.int32)
        self.spacing: Floats = source.axes.spacing[axis]
        """Minutes from one point to the next."""
        self.peak_points: Floats = calibration.peak_width / self.spacing
        """The width of a typical peak at half height, in points."""
        self.predicted_rt: Floats = np.full(len(axis), np.nan)
        """Minutes; NaN without an RT map or a library RT."""
        if calibration.rt_map:
            self.predicted_rt = calibration.rt_map.to_minutes(precursors.library_rt)
        window = calibration.rt_window or np.inf
        self.first: Ints = self.point_at(np.nan_to_num(self.predicted_rt - window, nan=-np.inf))
        """With `stop`: the points inside the RT window, where an apex may lie."""
        self.stop: Ints = self.point_at(np.nan_to_num(self.predicted_rt + window, nan=np.inf))

        unknown = np.full(len(axis), np.nan, np.float32)
        self.predicted_mobility: Floats = unknown
        """1/K0; NaN without mobility, or without a calibration for it."""
        self.mobility_scatter: Floats = unknown
        """The standard deviation of that prediction."""
        self.peak_mobility: Floats = unknown
        """The 1/K0 of the precursor's peak, once one is chosen whose detector found it."""
        self.mobility_range: Floats | None = None
        """[n, 2]: the 1/K0 between which traces are read. None without mobility."""
        if self.has("mobility"):
            self._expect_mobility(calibration.mobility or MobilityCalibration())

    def _expect_mobility(self, mobility: MobilityCalibration) -> None:
        ions = self.precursors
        if ions.library_mobility is not None and ions.mobility_predicted is not None:
            self.predicted_mobility, self.mobility_scatter = mobility.expected(
                ions.library_mobility, ions.mobility_predicted, ions.mz, ions.charge
            )
        reach = np.hypot(_MOBILITY_SIGMAS * self.mobility_scatter, mobility.tolerance)
        self.mobility_range = _around(self.predicted_mobility, reach, _ANY_MOBILITY)

    def __len__(self) -> int:
        return len(self._axis)

    @cached_property
    def peptides(self) -> Peptides:
        """Each precursor's residues and modifications; a decoy's are its own.

        Use them to compute ions. A score of the sequence alone can tell decoys from targets, as
        mutated residues are not drawn as real ones are, and then makes q-values too low.
        """
        return self._peptides()

    def has(self, need: str) -> bool:
        """Tell whether the run has a kind of data.

        Parameters
        ----------
        need
            "ms1" for MS1 signal, "spectra" for spectra and not only finished traces, or "mobility"
            for a 1/K0 that the recipe's extractor uses.

        Returns
        -------
        bool
            Whether it has.
        """
        return need in self._source.provides

    def take(self, rows: Rows) -> "Batch":
        """Select some precursors.

        Parameters
        ----------
        rows
            Row numbers, a mask or a slice.

        Returns
        -------
        Batch
            Those precursors, with the same calibration and RT windows.
        """
        precursors, axis, peptides = self.precursors.take(rows), self._axis[rows], self._peptides
        taken = Batch(
            precursors, self.calibration, self._source, axis, lambda: peptides().take(rows)
        )
        taken.first, taken.stop = self.first[rows], self.stop[rows]
        if self.mobility_range is not None:
            taken.mobility_range = self.mobility_range[rows]
            taken.peak_mobility = self.peak_mobility[rows]
        return taken

    def at_mobility(self, mobility: Floats, rows: Rows = slice(None)) -> "Batch":
        """Narrow the mobility ranges to those of some peaks.

        Parameters
        ----------
        mobility
            The 1/K0 of each row's peak. With NaN, a row keeps its range.
        rows
            The precursor of each row; one may come several times. By default all, in order.

        Returns
        -------
        Batch
            One precursor for each row, whose traces hold only what lies at its peak's 1/K0.
        """
        taken = self.take(rows)
        if taken.mobility_range is not None:
            tolerance = (self.calibration.mobility or MobilityCalibration()).tolerance
            taken.mobility_range = _around(mobility, tolerance, taken.mobility_range)
            taken.peak_mobility = np.where(np.isnan(mobility), taken.peak_mobility, mobility)
        return taken

    def traces(
        self,
        mz: Floats,
        first: Ints | int = 0,
        stop: Ints | None = None,
        *,
        rows: Rows = slice(None),
        level: int = 2,
        tolerance: Tolerance | None = None,
        scale: Floats | float = 1.0,
        observed: bool = False,
    ) -> Chromatograms:
        """Extract the traces of the ions mz[i] over the points first[i]:stop[i] of precursor
        rows[i].

        Parameters
        ----------
        mz
            Theoretical m/z [rows, ions], with 0 for no ion.
        first, stop
            Each row's span of points. It is clipped to the axis, and is the whole run by default.
        rows
            The precursor of each row; one may come several times. By default all, in order.
        level
            2 for fragments, or 1 for MS1 traces, which are interpolated to the same points.
        tolerance
            By default the calibration's for that level.
        scale
            Multiplies the tolerance. It is one number, or one per ion.
        observed
            Also give the observed m/z, and the observed 1/K0 if the batch has mobility.

        Returns
        -------
        Chromatograms
            Its `intensity` is [rows, ions, points], and column 0 is each row's `first`.
        """
        points = self.points[rows]
        if np.ndim(mz) != 2 or len(mz) != len(points):
            raise ValueError(f"mz must be [{len(points)} rows, ions], not {np.shape(mz)}.")
        start = np.minimum(np.maximum(first, 0), points).astype(np.int32)
        end = points if stop is None else np.minimum(stop, points)
        length = np.maximum(end - start, 0).astype(np.int32)

        calibration = self.calibration
        mass = calibration.ms1_mass if level == 1 else calibration.ms2_mass
        mass = mass if self.has("spectra") else MassMap()
        tolerance = tolerance or (
            calibration.ms1_tolerance if level == 1 else calibration.ms2_tolerance
        )
        drift = np.zeros(len(points))
        if mass.rt:
            drift = np.interp(self.rt_at(start + length // 2, rows), mass.rt, mass.rt_ppm)
        expected, half_width = _expected(
            np.require(mz, np.float32, ["C", "W"]),
            _ppm_by_mz(mass),
            drift,
            np.array(np.broadcast_to(scale, mz.shape[1]), np.float64) * tolerance.value,
            tolerance.unit == "ppm",
        )
        width = int(length.max(initial=0))
        request = Request(expected, half_width, start, length, width, observed, self._ranges(rows))
        intensity, *seen = self._source.read(self._axis[rows], level, request)
        return Chromatograms(intensity, start, length, expected, half_width, *seen)

    def background(
        self, traces: Chromatograms, rows: Rows = slice(None), level: int = 2
    ) -> Background:
        """Measure the noise around some traces, which says how easily chance gives them.

        Parameters
        ----------
        traces
            From `traces`.
        rows, level
            As they were given to `traces`.

        Returns
        -------
        Background
            The density of centroids around each ion, and the intensity floor of each row.
        """
        axis = self._axis[rows]
        return self._source.background(axis, level, traces.expected_mz, self._ranges(rows))

    def rt_at(self, point: Ints, rows: Rows = slice(None)) -> Floats:
        """Convert points to retention times.

        Parameters
        ----------
        point
            One point per row, or a matrix with several. One beyond an end of the axis counts as
            that end.
        rows
            The precursor of each row. By default all, in order.

        Returns
        -------
        Floats
            Minutes, in the shape of `point`.
        """
        return self._source.axes.rt[self._position(point, rows)]

    def scan_at(self, point: Ints, rows: Rows = slice(None)) -> Ints:
        """Find the spectrum at each point.

        Parameters
        ----------
        point, rows
            As for `rt_at`.

        Returns
        -------
        Ints
            Its position in the file; -1 if the run has no spectra.
        """
        return self._source.axes.scan[self._position(point, rows)]

    def isolation_at(self, point: Ints, rows: Rows = slice(None)) -> Floats:
        """Find the isolation window at each point.

        Parameters
        ----------
        point, rows
            As for `rt_at`.

        Returns
        -------
        Floats
            Its lower and upper m/z, along the last axis.
        """
        return self._source.axes.isolation[self._position(point, rows)]

    def point_at(self, minutes: Floats, rows: Rows = slice(None)) -> Ints:
        """Convert retention times to points.

        Parameters
        ----------
        minutes
            One time per row.
        rows
            The precursor of each row. By default all, in order.

        Returns
        -------
        Ints
            The first point at or after each time, or else the length of the axis.
        """
        times = np.array(minutes, np.float64)
        return _search_axes(self._source.axes.rt, self._origin[rows], self.points[rows], times)

    @property
    def rt_span(self) -> tuple[float, float]:
        """The minutes in which peptides elute."""
        return self.calibration.rt_span or self._source.axes.rt_range

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Share work between the stages of one plugin. Each must still work without the other.

        Parameters
        ----------
        key
            Names the value within this batch.
        compute
            Makes the value. It is called only the first time.

        Returns
        -------
        Any
            What `compute` gave.
        """
        if key not in self._remembered:
            self._remembered[key] = compute()
        return self._remembered[key]

    def _ranges(self, rows: Rows) -> Floats | None:
        if self.mobility_range is None:
            return None
        return np.require(self.mobility_range[rows], np.float32, ["C", "W"])

    def _position(self, point: Ints, rows: Rows) -> Ints:
        origin, last = self._origin[rows], self.points[rows] - 1
        if np.ndim(point) == 2:
            origin, last = origin[:, None], last[:, None]
        return origin + np.minimum(np.maximum(point, 0), last)


@dataclass(frozen=True, eq=False)
class ChosenPeaks:
    """One peak per precursor: row i of each member is about the same one."""

    batch: Batch
    peaks: Peaks
    labels: Labels
    score: Floats
    decoy_ratio: float
    elution_group: Ints
    """Shared by the charge states and label variants of one peptide form, and their decoys."""
    form_group: Ints | None = None
    """The same, shared by site isomers and deamidated forms too. A search always gives it."""

    def __len__(self) -> int:
        return len(self.score)

    @cached_property
    def q_value(self) -> Floats:
        """The q-values of `score`, as `decoy_q_values` counts them: (decoys + 1) / targets."""
        return decoy_q_values(self.score, self.labels.decoy, self.decoy_ratio)

    def traces_around(self, reach: int, fragments: int = 6) -> Floats:
        """Extract the traces of each peak's top fragments, centred on its apex.

        Parameters
        ----------
        reach
            The number of points on each side of the apex.
        fragments
            How many fragments, by falling library intensity.

        Returns
        -------
        Floats
            [peaks, fragments, 2 * reach + 1]. They are 0 beyond the ends of the run, and for a
            fragment that a precursor lacks.
        """
        first, width = self.peaks.apex - reach, 2 * reach + 1
        mz = padded(self.batch.precursors.fragment_mz, fragments)
        traces = self.batch.traces(mz, first, first + width)
        row, column = np.nonzero(np.arange(traces.intensity.shape[2]) < traces.length[:, None])
        centred = np.zeros((len(self), fragments, width), np.float32)
        centred[row, :, column + (traces.first - first)[row]] = traces.intensity[row, :, column]
        return centred

    def targets_at(self, q_value: float) -> "ChosenPeaks":
        """Select the confident targets.

        Parameters
        ----------
        q_value
            The highest q-value to keep.

        Returns
        -------
        ChosenPeaks
            The targets at or below it.
        """
        return self.take(~self.labels.decoy & (self.q_value <= q_value))

    def take(self, rows: Rows) -> "ChosenPeaks":
        """Select some peaks.

        Parameters
        ----------
        rows
            Row numbers, a mask or a slice.

        Returns
        -------
        ChosenPeaks
            Those peaks, with a batch of their precursors alone.
        """
        peaks = self.peaks.take(rows)
        peaks = replace(peaks, precursor=np.arange(len(peaks), dtype=np.int32))
        return ChosenPeaks(
            self.batch.take(rows),
            peaks,
            self.labels.take(rows),
            self.score[rows],
            self.decoy_ratio,
            self.elution_group[rows],
            None if self.form_group is None else self.form_group[rows],
        )


def _around(centre: Floats, reach: Floats | float, otherwise: Any) -> Floats:
    ranges = np.column_stack([centre - reach, centre + reach])
    return np.where(np.isnan(ranges), otherwise, ranges).astype(np.float32)


@lru_cache(maxsize=8)
def _ppm_by_mz(mass: MassMap) -> Floats:
    """The map's part over m/z, for each whole m/z."""
    return MassMap(mz=mass.mz, mz_ppm=mass.mz_ppm).ppm(np.arange(4096) + 0.5)


@kernel
def _expected(
    mz: Floats, ppm_by_mz: Floats, drift: Floats, tolerance: Floats, relative: bool
) -> tuple[Floats, Floats]:
    expected, half_width = np.zeros_like(mz), np.zeros_like(mz)
    for row in range(mz.shape[0]):
        for ion in range(mz.shape[1]):
            if 0 < mz[row, ion] < np.inf:
                ppm = ppm_by_mz[int(min(mz[row, ion], len(ppm_by_mz) - 1))] + drift[row]
                expected[row, ion] = mz[row, ion] * (1 + ppm * 1e-6)
                half_width[row, ion] = tolerance[ion] * (mz[row, ion] * 1e-6 if relative else 1.0)
    return expected, half_width


@kernel
def _search_axes(rt: Floats, origin: Ints, points: Ints, minutes: Floats) -> Ints:
    found = np.empty(len(origin), np.int32)
    for row in range(len(origin)):
        found[row] = np.searchsorted(rt[origin[row] : origin[row] + points[row]], minutes[row])
    return found
