"""Spectra or chromatograms in file order -> a run, whatever the format."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TypeAlias

import numpy as np

from diarena.data.arrays import offsets_of
from diarena.data.collapsing import collapsed_window
from diarena.data.run import ChromatogramRun, Run
from diarena.data.window import Window
from diarena.errors import InputError
from diarena.formats.runs.buffers import SpectrumBuffer, indexed
from diarena.formats.runs.centroiding import centroid
from diarena.formats.runs.isolation import GIVE_WINDOWS, Bounds, bounds_of, looks_data_dependent
from diarena.formats.runs.names import run_name
from diarena.formats.runs.options import RunOptions
from diarena.formats.runs.quadrupole import Quadrupole, Sliding
from diarena.formats.runs.segments import segments_of
from diarena.formats.runs.size_limit import BYTES_PER_PEAK, BYTES_PER_SPECTRUM, SizeLimit
from diarena.formats.runs.spectrum import Isolation, Spectrum, Trace
from diarena.log import log

MAX_WINDOWS_PER_SPECTRUM = 32
MAX_MINUTES = 1e5
MAX_VOLTAGES = 32
_SAME_VOLTAGE = 0.05  # V

_Job: TypeAlias = tuple[list[SpectrumBuffer], float, float, float | None]  # m/z ends, voltage


def assemble(
    path: Path, items: Iterable[Spectrum | Trace], options: RunOptions, threads: int
) -> Run | ChromatogramRun:
    """A run of spectra if there are MS2 spectra, and else one of chromatograms."""
    limit, traces, pool = SizeLimit(path), [], ThreadPoolExecutor(threads)
    positive, negative = (
        _Spectra(path, options, limit, pool if threads > 1 else None) for _ in range(2)
    )
    position = 0
    with pool, np.errstate(over="ignore", invalid="ignore"):  # such values are dropped later
        for item in items:
            if isinstance(item, Spectrum):
                (negative if item.negative else positive).add(item, position)
                position += 1
            elif not (positive.levels[2] or negative.levels[2]) and (trace := _usable(item)):
                limit.count(BYTES_PER_SPECTRUM + BYTES_PER_PEAK * len(trace.rt))
                traces.append(trace)
        # Positive ions come first, as a library's charges are positive.
        for spectra, other, name in (
            (positive, negative, "positive"),
            (negative, positive, "negative"),
        ):
            if spectra.levels[2]:
                if skipped := other.levels[1] + other.levels[2]:
                    log.warning(
                        "%s: the polarity switches. Only the %s scans are used, "
                        "and %d others are skipped.",
                        *(path, name, skipped),
                    )
                return spectra.run(threads)
        if traces:
            return _chromatogram_run(path, traces)
    levels = sorted((positive.levels + negative.levels).items())
    held = ", ".join(f"{n} of MS level {level}" for level, n in levels)
    raise InputError(
        f"{path}: it has no MS2 spectra ({held or 'no spectra at all'}) and no chromatograms of "
        "precursors or fragments. Convert a DIA run, with all its MS levels."
    )


def _usable(trace: Trace) -> Trace | None:
    """The trace in time order, or None if it is empty or, like a TIC, has no precursor."""
    points = np.flatnonzero(abs(trace.rt) < MAX_MINUTES)
    if trace.precursor_mz <= 0 or not len(points):
        return None
    points = points[np.argsort(trace.rt[points], kind="stable")]
    intensity = trace.intensity[points].astype(np.float32)
    intensity[~((intensity > 0) & np.isfinite(intensity))] = 0
    return Trace(trace.precursor_mz, max(trace.product_mz, 0.0), trace.rt[points], intensity)


def _chromatogram_run(path: Path, traces: list[Trace]) -> ChromatogramRun:
    product_mz = np.array([trace.product_mz for trace in traces])
    return ChromatogramRun(
        name=run_name(path),
        level=np.where(product_mz > 0, 2, 1),
        precursor_mz=np.array([trace.precursor_mz for trace in traces]),
        product_mz=product_mz,
        offsets=offsets_of(np.array([len(trace.rt) for trace in traces])),
        rt=np.concatenate([trace.rt for trace in traces], dtype=np.float64),
        intensity=np.concatenate([trace.intensity for trace in traces]),
    )


class _Spectra:
    def __init__(
        self, path: Path, options: RunOptions, limit: SizeLimit, pool: Executor | None
    ) -> None:
        self.levels: Counter[int] = Counter()
        self._path, self._options, self._limit, self._pool = path, options, limit, pool
        self._listed: list[Bounds] | None = None
        if options.windows:
            from diarena.formats.runs.window_file import read_windows  # pandas loads slowly

            self._listed = read_windows(options.windows)
            self._listed_span = np.min(self._listed), np.max(self._listed)
        self._quadrupole = Quadrupole()
        self._ms1_ranges: dict[int, tuple[Bounds, ...]] = {}  # by position in the file
        self._ms1: SpectrumBuffer | None = None
        self._ms1_voltages: dict[int, float | None] = {}
        self._buffers: dict[tuple[Isolation, float | None], SpectrumBuffer] = {}  # and voltage
        self._ms2: list[tuple[Isolation, float]] = []
        self._voltages: set[float] = set()
        self._separation_voltages: set[float] = set()
        self._profile = self._mobility = self._picked = self._multiplexed = 0
        self._unplaced = self._unplaced_since_ms1 = 0  # MS2 spectra without a precursor

    def add(self, spectrum: Spectrum, position: int) -> None:
        self.levels[spectrum.level] += 1
        if spectrum.level not in (1, 2) or not self._at_wanted_voltage(spectrum.faims_voltage):
            return
        if not abs(spectrum.rt) < MAX_MINUTES:
            raise self._refusal(spectrum, "it has no usable scan time. Convert the file again.")
        if spectrum.separation_voltage is not None:
            self._separation_voltages.add(round(spectrum.separation_voltage))
        try:
            parts = self._quadrupole.steps(spectrum) if spectrum.level == 2 else [spectrum]
        except Sliding as cause:
            raise self._refusal(spectrum, str(cause)) from None
        for part in parts:
            self._keep(part, position)

    def _keep(self, spectrum: Spectrum, position: int) -> None:
        if spectrum.profile and not isinstance(spectrum.mobility, np.ndarray):
            self._profile += 1
            spectrum.mz, spectrum.intensity = centroid(spectrum.mz, spectrum.intensity)
        self._mobility += spectrum.mobility is not None
        voltage = None if spectrum.faims_voltage is None else round(spectrum.faims_voltage, 1)
        if spectrum.level == 1:
            self._end_cycle(spectrum)
            self._ms1 = self._ms1 or self._buffer(spectrum)
            self._ms1.add(spectrum, position)
            self._ms1_ranges[position] = spectrum.scan_ranges
            self._ms1_voltages[position] = voltage
            return
        isolations = self._isolations(spectrum)
        self._picked += spectrum.picked
        self._multiplexed += len(isolations) > 1
        for isolation in isolations:
            if (isolation, voltage) not in self._buffers:
                self._buffers[isolation, voltage] = self._buffer(spectrum)
            self._buffers[isolation, voltage].add(spectrum, position)
            self._ms2.append((isolation, spectrum.rt))

    def _buffer(self, first: Spectrum) -> SpectrumBuffer:
        return SpectrumBuffer(first.label, self._options.mobility_ppm, self._limit, self._pool)

    def run(self, threads: int) -> Run:
        self._require_voltages()
        self._require_dia()
        several = len(self._voltages) > 1 and self._options.faims_voltage is None
        labels: dict[Isolation, str] = {}
        for (isolation, _), buffer in self._buffers.items():
            labels.setdefault(isolation, buffer.label)
        groups: dict[tuple[float, float, float], list[SpectrumBuffer]] = defaultdict(list)
        bounds = bounds_of(self._path, labels, self._listed)
        for (isolation, voltage), buffer in self._buffers.items():
            groups[*bounds[isolation], (voltage or 0.0) if several else 0.0].append(buffer)
        jobs = [(groups[key], *key[:2], key[2] if several else None) for key in sorted(groups)]
        if self._ms1:
            jobs.insert(0, ([self._ms1], 0.0, math.inf, None))
        windows = self._windows(jobs, threads)
        ms1 = windows.pop(0) if self._ms1 else None
        run = Run(
            run_name(self._path), ms1, tuple(windows), mobility_ppm=self._options.mobility_ppm
        )
        if ms1:
            run = replace(run, ms1_segments=segments_of(ms1, self._ms1_ranges))
        if ms1 and several:
            voltages = [self._ms1_voltages[scan] for scan in ms1.scan.tolist()]
            run = replace(run, ms1_voltage=np.array(voltages, np.float64))
        self._report(run)
        return run

    def _windows(self, jobs: list[_Job], threads: int) -> list[Window]:
        """All with mobility, or none."""
        buffers = [buffer for job in jobs for buffer in job[0]]
        for buffer in buffers:
            buffer.close()
        resolved = any(buffer.resolved for buffer in buffers)
        mobility = resolved and not any(buffer.unresolved for buffer in buffers)

        def work(job: _Job) -> list[Window]:
            windows = indexed(*job[:3], mobility)
            if resolved and not mobility:
                windows = [collapsed_window(windows, self._options.mobility_ppm)]
            return [replace(window, voltage=job[3]) for window in windows]

        with ThreadPoolExecutor(threads) as pool:
            return list(chain(*pool.map(work, jobs)))

    def _at_wanted_voltage(self, voltage: float | None) -> bool:
        if voltage is None:
            return True
        self._voltages.add(round(voltage, 1))
        wanted = self._options.faims_voltage
        return wanted is None or abs(voltage - wanted) < _SAME_VOLTAGE

    def _isolations(self, spectrum: Spectrum) -> list[Isolation]:
        stated = [isolation for isolation in spectrum.isolations if isolation.target > 0]
        if len(stated) > MAX_WINDOWS_PER_SPECTRUM:
            raise self._refusal(
                spectrum,
                f"it has {len(stated)} isolation windows, beyond the limit of "
                f"{MAX_WINDOWS_PER_SPECTRUM}. Demultiplex the run with msconvert.",
            )
        if stated and not self._spans_all_listed(stated[0]):
            return stated if len(stated) == 1 else list(dict.fromkeys(stated))
        if not self._listed:
            raise self._refusal(spectrum, f"it states no isolation window. {GIVE_WINDOWS}")
        low, high = self._listed[self._unplaced % len(self._listed)]
        self._unplaced += 1
        self._unplaced_since_ms1 += 1
        return [Isolation((low + high) / 2, (high - low) / 2, (high - low) / 2)]

    def _spans_all_listed(self, stated: Isolation) -> bool:
        """A converter that lost the windows may state the whole m/z range in their place."""
        if not self._listed or self._listed_span in self._listed:  # then it is a true window
            return False
        low, high = self._listed_span
        return stated.target - abs(stated.lower) <= low and high <= stated.target + stated.upper

    def _end_cycle(self, ms1: Spectrum) -> None:
        """Spectra that are placed by counting would all be misplaced after a missing one."""
        count, self._unplaced_since_ms1 = self._unplaced_since_ms1, 0
        if not count or not self._listed:
            return
        cycle = len(self._listed)
        if count % cycle and (cycle % count or self._unplaced % count):
            raise self._refusal(
                ms1,
                f"{count} MS2 spectra without a precursor come before it, but the window file has "
                f"{cycle} windows. List the windows of one cycle, in the order of acquisition.",
            )

    def _require_voltages(self) -> None:
        listed = ", ".join(f"{voltage:g}" for voltage in sorted(self._voltages)[: MAX_VOLTAGES + 1])
        wanted = self._options.faims_voltage
        if wanted is None and len(self._voltages) > MAX_VOLTAGES:
            cause = f"it has over {MAX_VOLTAGES} FAIMS or SelexION voltages, among them {listed}"
        elif not self._buffers:
            cause = f"it has no MS2 spectra at the voltage {wanted}; its voltages: {listed}"
        elif len(self._separation_voltages) > 1:
            raise InputError(
                f"{self._path}: it mixes the SelexION separation voltages "
                f"{', '.join(map(str, sorted(self._separation_voltages)))}. "
                "Convert the scans of each to a file of their own."
            )
        else:
            return
        raise InputError(f"{self._path}: {cause}. Choose one with --set input.faims_voltage=VOLTS.")

    def _require_dia(self) -> None:
        stated = dict.fromkeys(isolation for isolation, _ in self._buffers)
        row = {isolation: i for i, isolation in enumerate(stated)}
        sequence = np.array([row[isolation] for isolation, _ in self._ms2])
        rt = np.array([time for _, time in self._ms2])
        if not self._listed and looks_data_dependent(
            list(row), sequence, rt, self._picked / len(rt)
        ):
            raise InputError(
                f"{self._path}: this is a DDA or targeted run, not DIA: its {len(rt)} MS2 spectra "
                f"are aimed at {len(row)} single precursors, in no recurring scheme. "
                "Search it with a DDA engine."
            )

    def _report(self, run: Run) -> None:
        path = self._path
        if skipped := sum(n for level, n in self.levels.items() if level not in (1, 2)):
            log.info("%s: %d spectra that are neither MS1 nor MS2 were skipped.", path, skipped)
        if not self._ms1:
            log.info("%s: there are no MS1 spectra, so only fragments are used.", path)
        if voltages := sorted({w.voltage for w in run.windows if w.voltage is not None}):
            listed = ", ".join(f"{voltage:g}" for voltage in voltages)
            log.info("%s: each precursor is searched at its best voltage of %s.", path, listed)
        if self._profile:
            log.warning(
                "%s: %d profile spectra were centroided. The vendor's method is better: "
                'msconvert --filter "peakPicking vendor msLevel=1-".',
                *(path, self._profile),
            )
        if self._mobility and not run.has_mobility:
            log.warning(
                "%s: ion mobility was collapsed, which costs selectivity, as not every peak has a "
                "1/K0. Drift times are not used. Convert a timsTOF run with msconvert "
                "--combineIonMobilitySpectra.",
                path,
            )
        if self._multiplexed:
            log.warning(
                "%s: %d spectra have several isolation windows and count in each. Demultiplexing "
                'is better: msconvert --filter "demultiplex".',
                *(path, self._multiplexed),
            )

    def _refusal(self, spectrum: Spectrum, text: str) -> InputError:
        return InputError(f"{self._path}, spectrum '{spectrum.label}': {text}")
