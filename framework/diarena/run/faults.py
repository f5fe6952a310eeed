"""Signs that a run, or its library, is not what it should be, although the search went through."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from diarena.data.arrays import Floats
from diarena.data.run import Run
from diarena.formats.runs.isolation import GIVE_WINDOWS

_WIDEST_WINDOW = 500  # Th
_GAP_CYCLES, _GAP_MINUTES = 10, 10 / 60  # a gap is longer than both
_FEWEST_CALLS = 30
_REVERSED = -0.5  # rank correlations; with 30 calls, chance gives this once in 400
_UNRELATED = 0.3


def acquisition_faults(run: Run) -> Iterator[str]:
    times = np.unique(np.concatenate([window.rt for window in run.windows]))
    steps = np.concatenate([np.diff(window.rt) for window in run.windows])
    wide = [window for window in run.windows if window.high - window.low > _WIDEST_WINDOW]
    unselective = sum(map(len, wide)) > sum(map(len, run.windows)) / 2
    if unselective:
        yield (
            f"Most MS2 spectra state an isolation window over {_WIDEST_WINDOW} Th wide, such as "
            f"{wide[0].low:g} to {wide[0].high:g} m/z, so fragments are hardly tied to precursors. "
            f"Unless all ions were fragmented, the conversion lost the windows. {GIVE_WINDOWS}"
        )
    # Windows that were lost share their times anyway, if a cycle has one time stamp.
    if len(times) == 1 or (len(steps) and np.median(steps) == 0 and not unselective):
        yield (
            f"The scan times do not advance: {run.spectra:,} spectra have {len(times):,} "
            f"different time{'s' * (len(times) > 1)}. Retention times and quantities are wrong. "
            "Convert the run again."
        )
    elif steps.any():
        pauses = np.diff(times)
        gaps = pauses > max(_GAP_CYCLES * np.median(steps[steps > 0]), _GAP_MINUTES)
        if gaps.any():
            start, end = times[pauses.argmax() :][:2]
            more = f", and in {gaps.sum() - 1} shorter gaps" if gaps.sum() > 1 else ""
            yield (
                f"There are no MS2 spectra from {start:.2f} to {end:.2f} min{more}. What eluted "
                "then is missing or cut. Check the acquisition and the conversion."
            )


def library_rt_faults(library_rt: Floats, minutes: Floats, searched_rt: Floats) -> Iterator[str]:
    """The first two are of the identified precursors, and the last of all that were searched."""
    calls = pd.DataFrame({"library": library_rt, "run": minutes}).dropna()
    if len(calls) < _FEWEST_CALLS or calls.nunique().min() < 2:
        return
    correlation = calls.rank().corr().to_numpy()[0, 1]
    # A slice of a gradient holds a narrow part of the library, whose order tells little.
    whole_gradient = _spread(library_rt) > _spread(searched_rt) / 2
    if correlation < _REVERSED:
        cause = "run backwards"
    elif correlation < _UNRELATED and whole_gradient:
        cause = "do not follow the run's"
    else:
        return
    yield (
        f"The library's retention times {cause}: their rank correlation with the observed ones is "
        f"{correlation:.2f}. That costs identifications. Check the library's RT column."
    )


def _spread(values: Floats) -> float:
    return float(np.ptp(np.nanquantile(values, [0.25, 0.75])))
