"""The charge states in which peptides reach the instrument."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena.api import PROTON, Bools, Ints

from . import molecules
from .design import Design


def charge_states(design: Design, codes: Ints, usable: Bools, rng: Generator) -> pd.DataFrame:
    """One row per precursor within the m/z range, with its `row` in `codes`."""
    size = len(codes)
    charges = np.array([2, 3])
    mz = molecules.mass(codes)[:, None] / charges + PROTON
    label = molecules.label_mass(codes)[:, None] / charges if design.silac_ratio else 0
    stronger = (rng.random(size) < molecules.triple_charge_chance(codes))[:, None] == (charges == 3)
    formed = stronger | (rng.random(size) < design.both_charges)[:, None]
    in_range = (mz > design.mz_low) & (mz + label < design.mz_high)
    rows, columns = np.nonzero(usable[:, None] & formed & in_range)
    return pd.DataFrame(
        {
            "row": rows,
            "charge": charges[columns],
            "mz": mz[rows, columns],
            "charge_share": np.where(stronger[rows, columns], 1, rng.uniform(0.1, 0.8, len(rows))),
        }
    )
