"""Finding the b or y ion that explains an m/z."""

from dataclasses import replace

import numpy as np

from diarena.chemistry.ions import LOSSES
from diarena.chemistry.masses import PROTON, RESIDUE_MASSES, WATER
from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Fragments
from diarena.kernels import kernel

MAX_CHARGE = 4

_B, _Y = b"by"
# In falling order of likelihood, each with the modification that the ion must hold.
_TRIED_LOSSES = (
    (0.0, ""),
    (LOSSES["H3PO4"], "UniMod:21"),
    (LOSSES["H2O"], ""),
    (LOSSES["NH3"], ""),
    (LOSSES["CH4OS"], "UniMod:35"),
    (LOSSES["CO"], ""),
    (LOSSES["H5PO5"], "UniMod:21"),
    (LOSSES["H6NPO4"], "UniMod:21"),
    (LOSSES["H6P2O8"], "UniMod:21"),
)


def annotate(
    peptides: Peptides, charges: Ints, rows: Ints, fragments: Fragments, tolerance: Floats
) -> tuple[Bools, Fragments]:
    """Which fragments an ion of peptide `rows` explains, and the fragments with those ions.

    A series, number or charge that is not 0 must be matched. The likeliest loss wins, then the
    lowest charge, then the nearest m/z. `charges` are those of the peptides.
    """
    found = replace(fragments, **{name: array.copy() for name, array in fragments.arrays().items()})
    needs = [
        [need in ("", *name.split(")(")) for _, need in _TRIED_LOSSES] for name in peptides.names
    ]
    matched = _match(
        peptides.offsets,
        RESIDUE_MASSES[peptides.residues] + peptides.shifts[peptides.modification],
        peptides.modification,
        peptides.shifts[peptides.n_term],
        peptides.shifts[peptides.c_term] + WATER,
        np.minimum(charges, MAX_CHARGE).astype(np.int64),
        np.array([loss for loss, _ in _TRIED_LOSSES]),
        np.array(needs, bool),
        rows.astype(np.int64),
        tolerance.astype(np.float64),
        found.mz,
        found.series,
        found.number,
        found.charge,
        found.loss,
    )
    return matched, found


@kernel
def _match(
    offsets: Ints,
    masses: Floats,
    modification: Ints,
    b_start: Floats,
    y_start: Floats,
    most_charges: Ints,
    losses: Floats,
    enables: Bools,
    rows: Ints,
    tolerance: Floats,
    mz: Floats,
    series: Ints,
    number: Ints,
    charge: Ints,
    loss: Floats,
) -> Bools:
    matched = np.zeros(len(rows), np.bool_)
    for ion in range(len(rows)):
        row = rows[ion]
        given_series, given_number, given_charge = series[ion], number[ion], int(charge[ion])
        for tier in range(len(losses)):
            for z in range(max(given_charge, 1), (given_charge or most_charges[row]) + 1):
                nearest = tolerance[ion]
                for kind in (_Y, _B):
                    if given_series != 0 and given_series != kind:
                        continue
                    total, possible = y_start[row] if kind == _Y else b_start[row], False
                    for size in range(1, offsets[row + 1] - offsets[row]):
                        at = offsets[row + 1] - size if kind == _Y else offsets[row] + size - 1
                        total += masses[at]
                        possible |= enables[modification[at], tier]
                        error = abs((total - losses[tier]) / z + PROTON - mz[ion])
                        if possible and error < nearest and given_number in (0, size):
                            nearest, matched[ion] = error, True
                            series[ion], number[ion], charge[ion] = kind, size, z
                            loss[ion] = losses[tier]
                if matched[ion]:
                    break
            if matched[ion]:
                break
    return matched
