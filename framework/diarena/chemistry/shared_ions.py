"""Which of a form's fragments another form of the same peptide gives too."""

import numpy as np

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Ints

DISTINCT_MZ = 0.1  # closer fragments share their signal; a mass shift of 1 at charge 5 is 0.2


def shared_ions(
    peptides: Peptides, own: Ints, rival: Ints, series: Ints, number: Ints, charge: Ints
) -> Bools:
    """For each ion, whether it has one m/z in the rows `own` and `rival` of `peptides`.

    It follows from the sequences, so the rival's library need not list the ion. An ion without an
    annotation is not shared.
    """
    first, second = (peptides.fragment_mz(row, series, number, charge, 0.0) for row in (own, rival))
    return np.abs(first - second) < DISTINCT_MZ
