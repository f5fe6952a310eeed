"""From isolation windows as files state them to their true bounds, and telling DDA from DIA."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.errors import InputError
from diarena.formats.runs.spectrum import Isolation
from diarena.log import log

Bounds: TypeAlias = tuple[float, float]

JITTER = 0.02  # Th: windows whose ends are this near are one window
GIVE_WINDOWS = "Give the windows with --set input.windows=FILE."
MAX_MZ = 1e5
_WIDEST_DDA = 5.0  # Th


def bounds_of(
    path: Path, labels: Mapping[Isolation, str], listed: list[Bounds] | None
) -> dict[Isolation, Bounds]:
    """The window of each stated isolation. `labels` names a spectrum that has it."""
    if listed:
        return {
            stated: _listed(f"{path}, spectrum '{label}'", stated.target, listed)
            for stated, label in labels.items()
        }
    bounds: dict[Isolation, Bounds] = {}
    for stated, label in labels.items():
        low, high = _repaired(stated)
        if not (0 <= low <= high <= MAX_MZ and stated.target <= MAX_MZ):
            raise InputError(
                f"{path}, spectrum '{label}': the isolation window {low:g} to {high:g} m/z is "
                f"impossible. {GIVE_WINDOWS}"
            )
        if high > low:
            bounds[stated] = low, high
    if any(map(_is_absolute, labels)):
        log.warning("%s: the isolation offsets hold m/z values, and are read as the ends.", path)
    if missing := [stated for stated in labels if stated not in bounds]:
        bounds |= _inferred(path, missing, bounds, labels[missing[0]])
    return _without_jitter(bounds)


def looks_data_dependent(
    stated: list[Isolation], sequence: Ints, rt: Floats, picked_share: float
) -> bool:
    """Whether MS2 spectra, with the isolations stated[sequence[i]], were aimed at single ions.

    They were if the windows are narrow or have a charge, and neither lie on a grid nor recur
    in the same order through the run. Any one of these signs is also seen in some DIA.
    """
    widths = np.array([high - low for low, high in map(_repaired, stated)])
    if np.median(widths[sequence]) > _WIDEST_DDA and picked_share <= 0.5:
        return False
    centres, centre_of = _distinct(np.array([isolation.target for isolation in stated]))
    gaps = np.diff(centres)
    if len(gaps) >= 4:
        usual = np.median(gaps)
        if usual >= 0.4 and np.mean(abs(gaps - usual) < 0.1 * usual) > 0.5:
            return False
    window = centre_of[sequence]
    first, last = np.full(len(centres), np.inf), np.full(len(centres), -np.inf)
    np.minimum.at(first, window, rt)
    np.maximum.at(last, window, rt)
    lasting = np.mean((last - first)[window] >= np.ptp(rt) / 4) > 0.5
    steps = window[:-1] * len(centres) + window[1:]
    recurring = len(steps) > 0 and len(np.unique(steps)) <= max(0.7 * len(steps), len(centres) == 1)
    return not (lasting and recurring)


def _is_absolute(stated: Isolation) -> bool:
    return 0 < stated.lower <= stated.target <= stated.upper


def _repaired(stated: Isolation) -> Bounds:
    if _is_absolute(stated):
        return stated.lower, stated.upper
    return stated.target - abs(stated.lower), stated.target + stated.upper


def _listed(place: str, target: float, listed: list[Bounds]) -> Bounds:
    around = [(low, high) for low, high in listed if low - JITTER <= target <= high + JITTER]
    if not around:
        raise InputError(
            f"{place}: its isolation centre, {target:g} m/z, lies in no window of the window "
            "file. Use the file that belongs to this run."
        )
    return min(around, key=lambda bounds: abs(sum(bounds) / 2 - target))


def _distinct(values: Floats) -> tuple[Floats, Ints]:
    """The values that differ by more than jitter, rising, and the row of each value in them."""
    distinct: list[float] = []
    for value in np.unique(values):
        if not distinct or value - distinct[-1] > JITTER:
            distinct.append(value)
    return np.array(distinct), np.searchsorted(distinct, values, "right") - 1


def _inferred(
    path: Path, missing: list[Isolation], known: Mapping[Isolation, Bounds], label: str
) -> dict[Isolation, Bounds]:
    """Windows that end half-way between their centres, unless another spectrum states them."""
    centres, rows = _distinct(np.array([stated.target for stated in [*missing, *known]]))
    by_row = dict(zip(rows[len(missing) :].tolist(), known.values(), strict=True))
    if len(centres) > 1:
        middles = (centres[1:] + centres[:-1]) / 2
        edges = [2 * centres[0] - middles[0], *middles, 2 * centres[-1] - middles[-1]]
        by_row = {i: (max(edges[i], 0.0), edges[i + 1]) for i in range(len(centres))} | by_row
    if not by_row:
        raise InputError(
            f"{path}, spectrum '{label}': the isolation window has no width, and there is no "
            f"other window to infer it from. {GIVE_WINDOWS}"
        )
    log.warning(
        "%s: isolation windows have no width (first in spectrum '%s'), so it is inferred from "
        "their centres. That is rough for variable or overlapping windows. %s",
        *(path, label, GIVE_WINDOWS),
    )
    return {stated: by_row[row] for stated, row in zip(missing, rows.tolist(), strict=False)}


def _without_jitter(bounds: Mapping[Isolation, Bounds]) -> dict[Isolation, Bounds]:
    """Each window moves to the first one in the file that has nearly the same ends."""
    seen: dict[tuple[int, int], Bounds] = {}  # by cell of a grid
    merged = {}
    for stated, (low, high) in bounds.items():
        row, column = int(low / JITTER), int(high / JITTER)
        near = (seen.get((row + i, column + j)) for i in (0, -1, 1) for j in (0, -1, 1))
        same = (b for b in near if b and max(abs(b[0] - low), abs(b[1] - high)) <= JITTER)
        merged[stated] = next(same, None) or seen.setdefault((row, column), (low, high))
    return merged
