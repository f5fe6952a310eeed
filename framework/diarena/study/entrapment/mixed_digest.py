"""A digest with entrapments among its precursors, to be predicted and screened as one."""

import numpy as np
import pandas as pd

from diarena.chemistry.digestion import DigestedPrecursors
from diarena.data.arrays import Ints
from diarena.data.library import Library, without_fragments
from diarena.study.entrapment.hiding import Entrapments


class MixedDigest:
    def __init__(self, digested: DigestedPrecursors, rows: Ints, entrapments: Entrapments) -> None:
        targets = without_fragments(digested.table(rows), digested.modifications)
        self._both: Library = entrapments.among(targets)
        self.mz = self._both.precursors["mz"].to_numpy()
        self.modifications = self._both.modifications
        self.rows = np.arange(len(self._both))

    def table(self, rows: Ints) -> pd.DataFrame:
        return self._both.precursors.iloc[rows].reset_index(drop=True)
