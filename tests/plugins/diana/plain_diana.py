"""DIANA for one assay in slow, obvious NumPy, and builders of small inputs."""

from itertools import combinations

import numpy as np
from scipy import signal, stats

from diarena.api import Batch, Calibration, Precursors
from diarena.data.axes import Axes
from diarena_diana.filters import wavelet_smooth

SAVITZKY_GOLAY = signal.savgol_coeffs(9, 4)
PATTERN = np.array([1, 0.8, 0.5, 0.4, 0.3, 0.2])
ISOTOPES = np.array([0.5, 0.3, 0.15, 0.05])


class GivenTraces:
    """A source in which precursor i has the traces fragments[i] and isotopes[i]."""

    def __init__(self, fragments, isotopes):
        self._traces = {2: fragments, 1: isotopes}
        self.provides = {"fragments", *(["ms1"] if isotopes else [])}
        rts = [np.arange(traces.shape[1]) / 30 for traces in fragments]
        self.axes = Axes.build(rts, [rt.astype(int) for rt in rts], [np.c_[rt, rt] for rt in rts])

    def read(self, axis, level, request):
        answer = np.zeros((*request.mz.shape, request.width), np.float32)
        for row, (first, length) in enumerate(zip(request.first, request.length, strict=True)):
            if self._traces[level]:
                traces = self._traces[level][axis[row]][: answer.shape[1]]
                answer[row, : len(traces), :length] = traces[:, first : first + length]
        return answer, answer[:, :, :0]


def batch_of(fragments, isotopes=None, **calibration):
    count = np.array([len(traces) for traces in fragments], np.int32)
    real, each = np.arange(count.max()) < count[:, None], np.ones(len(count), np.int32)
    precursors = Precursors(
        500.0 * each, 2 * each, 1.0 * each, 9 * each, np.outer(each, ISOTOPES), count,
        300.0 * real, (PATTERN[: count.max()] * real).astype(np.float32), *[real.astype(int)] * 4,
    )  # fmt: skip
    settings = {"ms2_tolerance": 20, "ms1_tolerance": 20, "peak_width": 0.1} | calibration
    source = GivenTraces(fragments, isotopes)
    return Batch(precursors, Calibration(**settings), source, np.arange(len(count)), None)


def elution(points, apex, height=1000, sd=1.5):
    profile = height * np.exp(-0.5 * ((np.arange(points) - apex) / sd) ** 2)
    return np.where(profile > height / 100, profile, 0)


def crowded(random, points, pattern, apexes):
    """Noisy peaks in the pattern's ratios, among spikes, strangers and perhaps a background."""
    shape = (len(pattern), points)
    traces = np.outer(pattern, sum(elution(points, a, random.uniform(50, 900)) for a in apexes))
    traces += random.exponential(40, shape) * (random.random(shape) < 0.2) + random.choice([0, 9])
    for trace in traces:
        trace += elution(points, random.integers(points), random.uniform(100, 3000))
    return (traces * random.lognormal(0, 0.15, shape)).astype(np.float32)


def filtered(trace, weights):
    return np.convolve(trace, weights)[len(weights) // 2 :][: len(trace)]


class Assay:
    def __init__(self, raw, expected):
        self.raw, self.expected = raw.astype(float), expected
        self.pairs = list(combinations(range(len(raw)), 2))
        self.count = raw[raw > 0].min() / 10
        self.smooth = np.array([filtered(trace, wavelet_smooth(2)) for trace in self.raw])
        windows = np.lib.stride_tricks.sliding_window_view(
            np.pad(self.smooth, ((0, 0), (10, 10))), 21, axis=1
        )
        self.baseline = np.maximum(np.median(windows, axis=2), self.count)
        self.candidates = [self._candidates(channel) for channel in range(len(raw))]
        least = self.raw.min(axis=0)
        clean = self.raw - np.minimum(least, 2 * np.median(least))
        clean = np.array([filtered(trace, SAVITZKY_GOLAY) for trace in clean])
        clean[clean <= 0] = np.nan
        self.ratio = {(i, j): clean[i] / clean[j] for i, j in self.pairs}
        self.agrees = {
            (i, j): np.abs(np.log(ratio * expected[j] / expected[i])) < np.log(1.5)
            for (i, j), ratio in self.ratio.items()
        }

    def _candidates(self, channel):
        """apex -> its points; a minimum between two candidates belongs to the later."""
        smooth, found = self.smooth[channel], {}
        last, rise = len(smooth) - 1, np.diff(np.r_[0, smooth, 0])
        for apex in np.flatnonzero((rise[:-1] > 0) & (rise[1:] <= 0)):
            left = max(t for t in range(apex + 1) if t == 0 or rise[t] <= 0)
            right = min([t for t in range(apex + 1, last) if rise[t + 1] >= 0], default=last)
            ends = [smooth[t] for t in (left, right) if 0 < t < last]
            if smooth[apex] > 2 * max([self.baseline[channel, apex], *ends]):
                found = {other: points - {left} for other, points in found.items()}
                found[apex] = set(range(left, right + 1))
        return found

    def validate(self, start, stop):
        """The trimmed columns, each pair's valid points there, and all corrected traces."""
        valid = np.zeros(self.raw.shape, bool)
        for channel, candidates in enumerate(self.candidates):
            for apex, points in candidates.items():
                valid[channel, [t for t in points if start <= t < stop]] |= start <= apex < stop
        pair_valid, queue, visited = {}, list(np.flatnonzero(valid.any(axis=1))), set()
        while queue:  # as in the paper's supplement
            visited.add(one := queue.pop(0))
            for other in range(len(valid)):
                pair = (min(one, other), max(one, other))
                if one != other and pair not in pair_valid:
                    raised = self.smooth[other] > self.baseline[other]
                    pair_valid[pair] = self.agrees[pair] & valid[one] & raised
                    valid[other] |= pair_valid[pair]
                    if other not in visited:
                        queue.append(other)
        pair_valid = {pair: pair_valid.get(pair, valid[0] & False) for pair in self.pairs}
        per_point = sum(pair_valid.values())[start:stop]
        kept = start + np.flatnonzero(per_point >= per_point.mean() / 2)
        columns = np.arange(kept[0], kept[-1] + 1)
        corrected = self.raw.copy()
        for t in range(start, min(stop, self.raw.shape[1])):
            good = np.array(
                [sum(v[t] for p, v in pair_valid.items() if c in p) >= 2 for c in range(len(valid))]
            )
            if good.any():
                estimate = self.expected * np.mean((self.raw[:, t] / self.expected)[good])
                replaced = ~good & (estimate < self.raw[:, t] / 2)
                corrected[replaced, t] = estimate[replaced]
        return columns, {p: v[columns].sum() for p, v in pair_valid.items()}, corrected

    def scores(self, start, stop, inside):
        """-log10 of the Markov ratio probability, and the correlation score."""
        columns, valid_points, corrected = self.validate(start, stop)
        statistic = covariance = 0
        for pair, agrees in self.agrees.items():
            steps = inside[:-1] & inside[1:]
            before, after = agrees[:-1][steps], agrees[1:][steps]
            chain = [
                (x.sum() + 0.5) / (len(x) + 1)
                for x in (agrees[inside], after[before], after[~before])
            ]
            statistic -= 2 * np.log(
                agreeing_points(len(columns), *chain)[valid_points[pair] :].sum()
            )
        for a, b in combinations(self.ratio.values(), 2):
            both = inside & np.isfinite(a * b)
            r = correlation(a[both], b[both]) if both.sum() >= 3 else 0
            covariance += 3.263 * r + 0.710 * r**2 + 0.027 * r**3
        mean, variance = 2 * len(self.pairs), 4 * len(self.pairs) + 2 * max(covariance, 0)
        p = stats.chi2.sf(statistic * 2 * mean / variance, 2 * mean**2 / variance)
        whole = corrected[:, start:stop]
        return -np.log10(p), np.mean([correlation(a, b) for a, b in combinations(whole, 2)])


def correlation(a, b):
    varies = all(x.std() > 1e-5 * np.abs(x).max() for x in (a, b))
    return np.corrcoef(a, b)[0, 1] if varies else 0


def agreeing_points(points, share, stay, enter):
    """The distribution of the number of agreeing points, step by step."""
    agreeing, other = np.zeros((2, points + 1))
    agreeing[1], other[0] = share, 1 - share
    for _ in range(points - 1):
        agreeing, other = (
            np.roll(agreeing * stay + other * enter, 1),
            agreeing * (1 - stay) + other * (1 - enter),
        )
    return agreeing + other


def groups(fragments, isotopes):
    members = sorted(
        (apex, min(points), max(points) + 1, assay is fragments, assay.raw[c, list(points)].sum())
        for assay in (fragments, isotopes)
        for c, candidates in enumerate(assay.candidates)
        for apex, points in candidates.items()
    )
    members, found = np.array(members).reshape(-1, 5), []
    for chain in np.split(members, np.flatnonzero(np.diff(members[:, 0]) > 1) + 1):
        own = chain[chain[:, 3] == 1]
        if len(own) >= 2 or own[:, 4].sum() > 25 * fragments.count:
            start = np.quantile(chain[:, 1], 0.5, method="lower")
            found.append((int(start), int(np.quantile(chain[:, 2], 0.5, method="higher"))))
    return found
