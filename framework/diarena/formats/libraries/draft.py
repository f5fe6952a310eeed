"""A library as a reader found it, before assembly."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from diarena.chemistry.ions import Ion
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Fragments
from diarena.errors import InputError
from diarena.log import log

MAX_PEAKS = 100_000  # of one spectrum
NOT_DETECTING = "transitions not meant for detection"


@dataclass
class Draft:
    """Precursors in any spelling, perhaps repeated, and their fragments in any order.

    `precursors` has `modified_sequence`, and any other columns of a library; NaN or "" is unknown.
    Rows with different `assay` texts are never merged. An unknown fragment charge is 0.
    """

    path: Path
    precursors: pd.DataFrame = field(default_factory=pd.DataFrame)
    owner: Ints = field(default_factory=lambda: np.zeros(0, np.int32))
    fragments: Fragments = field(default_factory=lambda: Fragments.build([], []))
    measured: bool = False  # whole spectra, with noise and errors in m/z, rather than assays
    dropped: Counter[str] = field(default_factory=Counter)

    def keep_fragments(self, kept: Bools, reason: str) -> None:
        if not kept.all():
            self.dropped[reason] += int((~kept).sum())
            self.owner, self.fragments = self.owner[kept], self.fragments.take(kept)

    def keep_precursors(self, kept: Bools, reason: str) -> None:
        if not kept.all():
            self.dropped[reason] += int((~kept).sum())
            self.precursors = self.precursors[kept].reset_index(drop=True)
            staying = kept[self.owner]
            self.owner = (np.cumsum(kept, dtype=np.int32) - 1)[self.owner[staying]]
            self.fragments = self.fragments.take(staying)

    def warn(self, message: str) -> None:
        log.warning(f"{self.path}: {message}")

    def drops(self) -> str:
        return "; ".join(f"{count:,} {reason}" for reason, count in self.dropped.items() if count)

    def require_precursors(self) -> None:
        if not len(self.precursors):
            cause = f"all was dropped ({self.drops()})" if self.drops() else "it has no rows"
            raise InputError(
                f"{self.path}: the library has no usable precursor, since {cause}. "
                "Check the export."
            )


def whole(values: Any, highest: int) -> Floats:
    """The whole numbers from 1 to `highest`, and 0 for all others."""
    values = np.asarray(values, np.float64)
    return np.where((values >= 1) & (values <= highest) & (values == np.rint(values)), values, 0)


def fragments_of(mz: Any, intensity: Any, ions: Any, excluded: Any = False) -> Fragments:
    """`ions`: the series, numbers, charges and losses, unchecked."""
    series, number, charge, loss = ions
    with np.errstate(over="ignore", invalid="ignore"):
        return Fragments.build(
            mz, intensity, series, whole(number, 255), whole(charge, 100), loss, excluded
        )


def number(text: Any) -> float:
    """NaN if it is not one."""
    try:
        return float(text)
    except (TypeError, ValueError, OverflowError):
        return math.nan


class Collector:
    """Fills a draft from a format that gives one precursor after the other."""

    def __init__(self, path: Path, measured: bool = False) -> None:
        self.draft = Draft(path, measured=measured)
        self._rows: list[dict[str, Any]] = []
        self._counts: list[int] = []
        self._parts: list[Fragments] = []

    def add(
        self, precursor: dict[str, Any], mz: Any, intensity: Any, ions: Sequence[Ion] = ()
    ) -> None:
        if len(mz) > MAX_PEAKS:
            raise InputError(
                f"{self.draft.path}, spectrum {len(self._rows) + 1}: it has over the limit of "
                f"{MAX_PEAKS:,} peaks. Centroid the spectra."
            )
        self._rows.append({"assay": str(len(self._rows)), **precursor})
        self._counts.append(len(mz))
        self._parts.append(fragments_of(mz, intensity, np.array(ions or [Ion()]).T))
        if len(self._rows) % 4096 == 0:  # small arrays cost more than they hold
            self._parts[-4096:] = [Fragments.concat(self._parts[-4096:])]

    def finish(self) -> Draft:
        if self._rows:
            self.draft.precursors = pd.DataFrame(self._rows)
            self.draft.owner = np.repeat(np.arange(len(self._rows), dtype=np.int32), self._counts)
            self.draft.fragments = Fragments.concat(self._parts)
        return self.draft
