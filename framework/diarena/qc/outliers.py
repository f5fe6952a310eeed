"""Plain warnings about runs that stand out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools, Floats
from diarena.qc.charts import number
from diarena.qc.names import listed

_FEWEST_CALLS = 30  # for a run's medians to mean something
_CORRELATION_DROP = 0.15
_FEWEST_POINTS = 1.5
_LARGEST_OFFSET = 20  # ppm


@dataclass(frozen=True)
class Finding:
    text: str
    runs: tuple[int, ...]
    column: str = ""
    """Of stats.tsv, whose plot marks these runs."""


# Column, the factor on the typical run's value beyond which a run stands out, what, advice.
_RULES = (
    ("Precursors.Identified", 1 / 2, "Few precursors", "Check the injection and the sample."),
    ("MS2.Signal", 1 / 3, "Low MS2 signal", "Check the amount injected and the spray."),
    ("MS2.Signal", 3, "High MS2 signal", "Check the amount injected."),
    ("MS1.Signal", 1 / 3, "Low MS1 signal", "Check the amount injected and the spray."),
    ("FWHM.RT", 1.5, "Broad peaks (min)", "Check the column and the load."),
    ("Median.Mass.Acc.MS2.Corrected", 2, "Large MS2 mass errors (ppm)", "Check the instrument."),
    ("Median.RT.Prediction.Acc", 2.5, "A poor RT fit (min)", "Check the gradient."),
)


def findings(stats: pd.DataFrame, correlation: Floats, mass_offset: Floats) -> list[Finding]:
    """`stats` has NaN precursors for runs without q-values."""
    return list(_findings(stats, correlation, mass_offset))


def _findings(stats: pd.DataFrame, correlation: Floats, offset: Floats) -> Iterator[Finding]:
    names, calls = list(stats["Run"]), stats["Precursors.Identified"].to_numpy(float)
    sound = ~(calls < _FEWEST_CALLS)

    def found(
        flagged: Bools, what: str, values: Floats | None, advice: str, column: str = ""
    ) -> Iterator[Finding]:
        if runs := tuple(np.flatnonzero(flagged).tolist()):
            shown = [names[i] + ("" if values is None else f" ({number(values[i])})") for i in runs]
            yield Finding(f"{what} in {listed(shown)}. {advice}", runs, column)

    advice = "Unless the sample is a blank, check that the library suits it, and read log.txt."
    yield from found(calls == 0, "No precursor reaches 1% FDR", None, advice, _RULES[0][0])
    advice = "The plots show all targets, of which many may be false."
    yield from found(np.isnan(calls), "There are no q-values", None, advice)
    for column, factor, what, advice in _RULES:
        usable = sound | column.endswith(".Signal") if column != _RULES[0][0] else calls > 0
        values = np.where(usable, stats[column].to_numpy(float), np.nan)
        # Of two runs, each would stand out from the other; only the worse one is named.
        if np.isfinite(values).sum() < (3 if what.startswith("High") else 2):
            continue
        typical = _median_of_others(values)
        flagged = values < factor * typical if factor < 1 else values > factor * typical
        flagged &= typical > 0
        if flagged.any():
            usual = number(float(np.median(typical[flagged])))
            advice = f"The other runs have about {usual}. {advice}"
            yield from found(flagged, what, values, advice, column)
    points = np.where(sound, stats["FWHM.Scans"].to_numpy(float), np.nan)
    advice = "Quantities suffer. A shorter cycle gives more points."
    yield from found(points < _FEWEST_POINTS, "Few points at half a peak's height", points, advice)
    advice = "The search corrected it, but the instrument may need calibrating."
    flagged = sound & (abs(offset) > _LARGEST_OFFSET)
    yield from found(flagged, "A large MS2 mass offset (ppm)", offset, advice)
    others = pd.DataFrame(np.where(np.eye(len(names)), np.nan, correlation))
    best = others.max(axis=1).to_numpy()
    if np.isfinite(best).sum() > 2:
        advice = "No other run resembles it. Check that it is the right sample."
        flagged = best < np.nanmedian(best) - _CORRELATION_DROP
        yield from found(flagged, "Low correlation (highest r)", best, advice)


def _median_of_others(values: Floats) -> Floats:
    return np.array([np.nanmedian(np.delete(values, run)) for run in range(len(values))])
