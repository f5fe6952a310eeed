"""Scores of peaks, and their error rates."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from diarena.data.arrays import Floats, Rows


@dataclass(frozen=True)
class Score:
    """What a scorer declares about one of its columns."""

    name: str
    direction: Literal[1, 0, -1] = 1  # 1: higher is better; -1: lower is; 0: it depends
    linear: bool = True  # whether linear models may use it
    needs: Literal["fragments", "ms1", "spectra", "mobility"] = "fragments"  # or it is missing


@dataclass(frozen=True, eq=False)
class Scores:
    """One row per peak. The first column is the main score; no value is NaN or infinite."""

    columns: tuple[Score, ...]
    values: Floats  # [peaks, columns], float32

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> Floats:
        return self.values[:, [column.name for column in self.columns].index(name)]

    @property
    def main(self) -> Floats:
        """The main score, turned so that higher is better."""
        return self.values[:, 0] * np.float32(self.columns[0].direction or 1)

    def take(self, rows: Rows) -> Self:
        return type(self)(self.columns, self.values[rows])


@dataclass(frozen=True, eq=False)
class ErrorRates:
    """One value per peak, decoys too. Equal scores have equal values, unless one is set aside.

    A peak with a q-value of 1 above peaks with lower ones, such as the loser of a competition, is
    set aside: it is no evidence for global and protein q-values either.
    """

    q_value: Floats
    pep: Floats
    p_value: Floats | None = None
    decoy_weight: float = 1.0  # how much a decoy counted for; global and protein q-values follow it
