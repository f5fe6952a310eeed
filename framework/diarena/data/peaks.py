"""Candidate peaks, and the labels that only later stages see."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints, Table


@dataclass(frozen=True, eq=False)
class Peaks(Table):
    """Peaks in order of precursor. Positions are points on that precursor's time axis."""

    precursor: Ints  # row in the batch
    apex: Ints
    start: Ints  # start <= apex < stop
    stop: Ints
    evidence: Floats  # on the detector's own scale; higher is better
    mobility: Floats | None = None  # 1/K0, if the detector found it; NaN if not for this peak

    @classmethod
    def build(
        cls, precursor: Any, apex: Any, start: Any, stop: Any, evidence: Any, mobility: Any = None
    ) -> Self:
        """Make peaks, cast to the types that stages exchange: int32 for positions, else float32.

        Parameters
        ----------
        precursor, apex, start, stop, evidence
            As the fields of these names, with one value per peak.
        mobility
            Likewise, or None. Later stages then read a chosen peak's traces at its own 1/K0.

        Returns
        -------
        Peaks
            In the given order.
        """
        integers: list[Any] = [np.array(a, np.int32) for a in (precursor, apex, start, stop)]
        mobility = None if mobility is None else np.array(mobility, np.float32)
        return cls(*integers, np.array(evidence, np.float32), mobility)  # type: ignore[call-arg]


@dataclass(frozen=True, eq=False)
class Labels(Table):
    """Whose peak each row is. Rows of one precursor are adjacent."""

    precursor: Ints
    decoy: Bools
    pair: Ints  # shared by a target and the decoys made from it
    peptide: Ints  # shared by all forms of a sequence and their decoys: keep it in one fold
    decoy_ratio: float = field(default=1.0, kw_only=True)  # decoys searched per target
    screened: bool = field(default=False, kw_only=True)  # the rows are what is left of a digest
