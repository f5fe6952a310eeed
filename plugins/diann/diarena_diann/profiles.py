"""The best fragment, and its smoothed trace: the reference profile that all stages compare with."""

from dataclasses import dataclass

import numpy as np

from diarena.api import Batch, Chromatograms, Floats, Ints, Peaks, kernel, padded

TOP = 6  # fragments that drive detection and quantification
RADIUS_PER_WIDTH = 2.2


def scan_radius(batch: Batch) -> Ints:
    """A peak is judged on its apex and this many points to either side."""
    return np.maximum(RADIUS_PER_WIDTH * batch.peak_points, 1).astype(np.int32)


@dataclass(frozen=True)
class Profiles:
    """One row per peak; columns are those of `traces`."""

    traces: Chromatograms  # of the top fragments
    apex: Ints
    best: Ints  # which fragment
    reference: Floats


def profiles_of(batch: Batch, peaks: Peaks, radius: Ints, observed: bool = False) -> Profiles:
    rows = peaks.precursor
    mz = padded(batch.precursors.fragment_mz, TOP)[rows]
    traces = batch.traces(
        mz, peaks.apex - radius, peaks.apex + radius + 1, rows=rows, observed=observed
    )
    apex = peaks.apex - traces.first
    return Profiles(traces, apex, *_references(traces.intensity, traces.length, apex, radius))


@kernel
def smooth(trace: Floats, count: int, into: Floats) -> None:
    if count < 2:
        into[0] = trace[0]
        return
    into[0] = (2 * trace[0] + trace[1]) / 3
    for j in range(count - 2):
        into[j + 1] = np.float32(0.25) * (trace[j] + trace[j + 2]) + np.float32(0.5) * trace[j + 1]
    into[count - 1] = (2 * trace[count - 1] + trace[count - 2]) / 3


@kernel
def standardise(trace: Floats, start: int, count: int, into: Floats) -> bool:
    """Centre to length 1, so that dot products are correlations. A flat trace becomes zeros."""
    total = squares = 0.0
    for j in range(count):
        value = np.float64(trace[np.uint64(start + j)])
        total += value
        squares += value * value
    spread = squares - total * total / count
    varies = spread > 1e-10 * squares
    scale = 1 / np.sqrt(spread) if varies else 0.0
    for j in range(count):
        into[j] = (trace[np.uint64(start + j)] - total / count) * scale
    return varies


@kernel
def correlation(standard: Floats, trace: Floats, start: int, count: int) -> float:
    """Pearson's r of a standardised trace with a raw one; 0 if either is flat."""
    total = squares = product = 0.0
    for j in range(count):
        value = np.float64(trace[np.uint64(start + j)])
        total += value
        squares += value * value
        product += value * standard[j]
    spread = squares - total * total / count
    return product / np.sqrt(spread) if spread > 1e-10 * squares else 0.0


@kernel
def correlation_sums(
    traces: Floats, start: int, count: int, standard: Floats, sums: Floats
) -> None:
    """Each top fragment's summed correlation with the others; `standard` is [TOP + 1, count]."""
    all_ = standard[TOP]
    all_[:count] = 0
    varying = 0
    for f in range(TOP):
        sums[f] = standardise(traces[f], start, count, standard[f])
        varying += sums[f] > 0
        for j in range(count):
            all_[j] += standard[f, j]
    for f in range(TOP):
        if sums[f] > 0:
            dot = 0.0
            for j in range(count):
                dot += standard[f, j] * (all_[j] - standard[f, j])
            sums[f] = dot
    if varying == 2:  # the two tie, and the more intense one is to go first
        tallest, most = 0, -1.0
        for f in range(TOP):
            total = traces[f, start : start + count].sum()
            if sums[f] != 0 and total > most:
                tallest, most = f, total
        sums[tallest] *= 1 + 1e-5


@kernel
def peaks_at(smoothed: Floats, count: int, apex: int, radius: int) -> bool:
    """Whether it has its maximum at `apex`, and nothing much higher within the scan window."""
    top = smoothed[apex]
    near = max(1, radius // 3)
    for j in range(max(apex - near, 0), min(apex + near + 1, count)):
        if smoothed[j] > top:
            return False
    for j in range(max(apex - radius + 1, 0), min(apex + radius, count)):
        if np.float32(0.99) * smoothed[j] > top:
            return False
    return top > 0


@kernel
def _references(traces: Floats, length: Ints, apex: Ints, radius: Ints) -> tuple[Ints, Floats]:
    """The best correlated fragment that peaks at the apex; failing that, the best correlated."""
    count, _, width = traces.shape
    best, reference = np.zeros(count, np.int32), np.zeros((count, width), np.float32)
    standard, sums = np.empty((TOP + 1, width), np.float32), np.empty(TOP)
    for row in range(count):
        n = length[row]
        correlation_sums(traces[row], 0, n, standard, sums)
        if sums.max() <= 0:
            for f in range(TOP):
                sums[f] = traces[row, f, apex[row]]
        best[row] = sums.argmax()
        while sums.max() > 0:
            f = int(sums.argmax())
            smooth(traces[row, f], n, reference[row])
            if peaks_at(reference[row], n, apex[row], radius[row]):
                best[row] = f
                break
            sums[f] = 0
        smooth(traces[row, best[row]], n, reference[row])
    return best, reference


@kernel
def correlations_with(reference: Floats, traces: Floats, length: Ints) -> Floats:
    """[rows, ions]: of each trace with its row's reference."""
    result = np.zeros(traces.shape[:2], np.float32)
    standard = np.empty(reference.shape[1])
    for row in range(len(traces)):
        if standardise(reference[row], 0, length[row], standard):
            for ion in range(traces.shape[1]):
                result[row, ion] = correlation(standard, traces[row, ion], 0, length[row])
    return result
