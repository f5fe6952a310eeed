"""Which of a form's fragments another form of the same peptide gives too."""

import numpy as np

from diarena.chemistry.peptides import Peptides
from diarena.chemistry.rival_forms import form_of, kinds_of, rivals_of, with_forms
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


def deciding_ions(peptide: Peptides, series: Ints, number: Ints, charge: Ints) -> tuple[Bools, int]:
    """The ions that tell one peptide from its nearest rivals, and the rivals that have them all.

    A rival is not among the nearest if another one lacks only a part of the ions that it lacks.
    """
    own = form_of(peptide, 0)
    forms = [own, *rivals_of(peptide.residues.tobytes(), own, kinds_of(peptide.names))]
    peptides = with_forms(peptide.take(np.zeros(len(forms), np.int64)), forms)
    rivals = np.arange(1, len(forms))[:, None]
    lacked = ~shared_ions(peptides, np.zeros_like(rivals), rivals, series, number, charge)
    lacked &= np.isfinite(peptide.fragment_mz(0, series, number, charge, 0.0))
    told = lacked[lacked.any(axis=1)]
    within = (told[:, None] <= told).all(axis=2)
    nearest = ~(within & ~within.T).any(axis=0)
    return told[nearest].sum(axis=0) > 0, len(lacked) - len(told)
