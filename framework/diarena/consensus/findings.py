"""What several engines found in one run, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np

from diarena.consensus.counting import DecoyCounting
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.scores import ErrorRates
from diarena.log import log
from diarena.run.run_result import RunResult
from diarena.statistics import decoy_peps, decoy_q_values

CALLED = 0.01
"""The q-value up to which an engine counts as calling a precursor, for classes and conflicts."""

_FWHM_PER_BORDERS = 0.4  # borders lie about three standard deviations from the apex
_FWHM_PER_GRADIENT = 1 / 400
_LEAST_FWHM = 0.05  # minutes


@dataclass(frozen=True, eq=False)
class Findings:
    """One row for each precursor to which some engine gave a peak; one column for each engine."""

    engines: tuple[str, ...]
    results: tuple[RunResult, ...]
    precursor: Ints  # the row in the library, rising
    decoy: Bools
    peptide: Ints  # shared by all forms of a sequence and their decoys: keep it in one fold
    row: Ints  # [rows, engines]: in that engine's peak table; -1 if it has no peak
    peak_width: float  # at half height, in minutes
    _counting: DecoyCounting | None = None

    @classmethod
    def aligned(cls, results: Mapping[str, RunResult], decoy: Bools, peptide: Ints) -> Self:
        """The results index one library, to whose rows `decoy` and `peptide` belong."""
        own = [result.peaks["precursor"].to_numpy() for result in results.values()]
        precursor = reduce(np.union1d, own)
        row = np.full((len(precursor), len(own)), -1)
        for engine, rows in enumerate(own):
            row[np.searchsorted(precursor, rows), engine] = np.arange(len(rows))
        runs = tuple(results.values())
        labels = decoy[precursor], peptide[precursor]
        return cls(tuple(results), runs, precursor, *labels, row, _peak_width(runs))

    def __len__(self) -> int:
        return len(self.precursor)

    def values(self, engine: int, name: str) -> Floats:
        """Read a column of one engine's peak table.

        Parameters
        ----------
        engine
            Its place in `engines`.
        name
            The column, such as "rt".

        Returns
        -------
        Floats
            One value per row; NaN where the engine has no peak, or no such column.
        """
        peaks = self.results[engine].peaks
        if name not in peaks.column_names:
            return np.full(len(self), np.nan)
        return np.append(peaks[name].to_numpy(), np.float32(np.nan))[self.row[:, engine]]

    def column(self, name: str) -> Floats:
        """Read a column of every engine's peak table.

        Parameters
        ----------
        name
            The column, such as "rt".

        Returns
        -------
        Floats
            [rows, engines], with NaN as in `values`.
        """
        return np.column_stack([self.values(e, name) for e in range(len(self.engines))])

    @cached_property
    def q_value(self) -> Floats:
        """[rows, engines]; infinite without a peak."""
        return np.nan_to_num(self.column("q_value"), nan=np.inf)

    @cached_property
    def same_peak(self) -> Bools:
        """[rows, engines, engines]: whether both have a peak, and it is the same.

        It is if the apexes lie within a peak width, or if the borders overlap by half of the
        narrower peak. Without an RT there is nothing to tell two peaks apart.
        """
        rt, start, stop = (self.column(name) for name in ("rt", "rt_start", "rt_stop"))
        near = ~(np.abs(rt[:, :, None] - rt[:, None]) > self.peak_width)
        shared = np.minimum(stop[:, :, None], stop[:, None]) - np.maximum(
            start[:, :, None], start[:, None]
        )
        narrower = np.minimum((stop - start)[:, :, None], (stop - start)[:, None])
        found = self.row >= 0
        return (near | (2 * shared >= narrower)) & found[:, :, None] & found[:, None]

    @property
    def in_conflict(self) -> Bools:
        """Two engines call the precursor, at different peaks."""
        called = self.q_value <= CALLED
        apart = called[:, :, None] & called[:, None] & ~self.same_peak
        return np.asarray(apart.any(axis=(1, 2)))

    @property
    def decoy_ratio(self) -> float:
        """Decoys searched per target; the lowest of the engines, which is the cautious choice."""
        return min(r.facts["decoys"] / max(r.facts["targets"], 1) for r in self.results)

    def error_rates(self, score: Floats) -> ErrorRates:
        """Count the error rates of a combined score on the shared decoys.

        Targets compete with their decoys if they do so in any engine.

        Parameters
        ----------
        score
            One per row; higher is better, and -inf rejects a peak.

        Returns
        -------
        ErrorRates
            One value per row, decoys too.
        """
        decoy, ratio = self.decoy, self.decoy_ratio
        if self._counting:
            return self._counting.error_rates(score, self.precursor, decoy, self.peptide, ratio)
        return ErrorRates(decoy_q_values(score, decoy, ratio), decoy_peps(score, decoy, ratio))

    def warn_of_mismatch(self) -> None:
        """Warn if the results seem not to be of one run, or cannot be compared by peak."""
        run, called = self.results[0].name, (self.q_value <= CALLED) & ~self.decoy[:, None]
        for name in np.compress((called & np.isnan(self.column("rt"))).any(axis=0), self.engines):
            log.warning(
                "%s: '%s' lacks retention times, so those peaks count as the same.", run, name
            )
        several = called.sum(axis=1) > 1
        both, conflicts = int(several.sum()), int((several & self.in_conflict).sum())
        if conflicts > both / 2 or (not both and called.any(axis=0).sum() > 1):
            log.warning(
                "%s: the engines call %s precursors, but only %s in common and %s at the same "
                "peak. Check that this is one run, and that times have one unit.",
                run,
                " and ".join(f"{count:,}" for count in called.sum(axis=0)),
                f"{both:,}",
                f"{both - conflicts:,}",
            )

    def distinct(self) -> list[int]:
        """The engines whose peaks and q-values repeat no earlier engine's."""
        # As float32, so that a report's text counts as a copy of its parquet.
        lists = np.stack([self.column("rt"), self.q_value]).astype(np.float32)
        return [
            e
            for e in range(len(self.engines))
            if not any(np.array_equal(lists[..., e], lists[..., f], True) for f in range(e))
        ]

    def take(self, rows: Ints) -> Self:
        """Some of the rows, for the same engines."""
        names = ("precursor", "decoy", "peptide", "row")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def of(self, engines: Ints) -> Self:
        """The same rows, for some of the engines."""
        names, results = ([items[e] for e in engines] for items in (self.engines, self.results))
        return replace(self, engines=tuple(names), results=tuple(results), row=self.row[:, engines])


def _peak_width(results: Sequence[RunResult]) -> float:
    """From the called peaks' widths; else from their borders, a calibration or the gradient."""

    def called(name: str) -> Floats:
        parts = [r.peaks[name].to_numpy()[r.peaks["q_value"].to_numpy() <= CALLED] for r in results]
        return np.concatenate(parts)

    calibrated = np.array([r.calibration.peak_width for r in results if r.calibration])
    borders = (called("rt_stop") - called("rt_start")) * _FWHM_PER_BORDERS
    for widths in (called("fwhm"), borders, calibrated):
        if (widths > 0).any():
            return float(np.median(widths[widths > 0]))
    rt = called("rt")[np.isfinite(called("rt"))]
    if not len(rt):
        return _LEAST_FWHM
    width = max(float(np.ptp(rt)) * _FWHM_PER_GRADIENT, _LEAST_FWHM)
    log.warning(
        "%s: no result has peak widths or borders. Apexes within %.2f min count as one peak.",
        results[0].name,
        width,
    )
    return width
