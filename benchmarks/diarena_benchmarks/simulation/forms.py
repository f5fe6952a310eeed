"""Modified forms of the sample's peptides: site isomers of phosphopeptides, and deamidation.

A form keeps its peptide's pattern of cleavage, so only the masses of the ions tell forms apart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena.api import Floats

from .design import Design
from .molecules import SCAN_RANGE, Ions

PHOSPHO, DEAMIDATION, H3PO4 = 79.966331, 0.984016, 97.976896
_TAGS = {PHOSPHO: "(UniMod:21)", DEAMIDATION: "(UniMod:7)"}
_HEAVIEST_LABEL = 10.01
# Shifts of RT, as shares of the gradient. A default peak is 0.02 wide, so some forms overlap.
_ISOMER_RT_SD = 0.02
_DEAMIDATED_RT = (0.0, 0.04)
_MINOR_FORM = (0.1, 1.0)  # the amount of a second form, relative to the first
_LOSS_LOG_ODDS = (0.0, -1.0)  # that a b or a y ion loses H3PO4; real b ions do so more often too
_LOSS_SD = 0.7


class _Form(NamedTuple):
    peptide: int
    site: int  # counted from 0
    shift: float
    amount: float
    delay: float


def modified_forms(
    design: Design, table: pd.DataFrame, ions: Ions, rng: Generator
) -> tuple[pd.DataFrame, Ions]:
    """The precursors and ions of all forms."""
    label = _HEAVIEST_LABEL if design.silac_ratio else 0
    room = ((design.mz_high - table["mz"]) * table["charge"] - label).groupby(table["peptide"])
    sequences = table.groupby("peptide")["sequence"].first()
    forms = pd.DataFrame(
        form
        for peptide, (sequence, spare) in enumerate(zip(sequences, room.min(), strict=True))
        for form in _forms_of(design, peptide, sequence, spare, rng)
    )
    new = table.reset_index(names="row").merge(forms, on="peptide")
    rows, site, shift, amount, delay = (
        new.pop(name).to_numpy() for name in ("row", "site", "shift", "amount", "delay")
    )
    new["form"] = [
        sequence[: at + 1] + _TAGS.get(mass, "") + sequence[at + 1 :]
        for sequence, at, mass in zip(new["sequence"], site, shift, strict=True)
    ]
    new["peptide"] = pd.factorize(new["form"])[0]
    new["mz"] += shift / new["charge"]
    new["abundance"] *= amount
    new["retention"] = (new["retention"] + delay).clip(0, 1)

    ions, length = ions.take(rows), new["sequence"].str.len().to_numpy()
    holds = np.where(ions.is_y, (length - site)[:, None], site[:, None] + 1) <= ions.number
    labile = new["form"].str.contains(r"[ST]\(").to_numpy()
    mz = ions.mz + holds * shift[:, None] / ions.charge
    return new, _with_losses(ions, mz, holds & labile[:, None], rng)


def _forms_of(
    design: Design, peptide: int, sequence: str, room: float, rng: Generator
) -> Iterator[_Form]:
    """`room` is the mass that the peptide can gain and stay in the precursor range."""
    sites = [at for at, letter in enumerate(sequence) if letter in "STY"]
    minor = rng.uniform(*_MINOR_FORM) * (rng.random() < design.second_form)
    if sites and room > PHOSPHO and rng.random() < design.phosphorylated:
        amounts = [1.0, minor, *[0.0] * len(sites)]
        for site, amount in zip(rng.permutation(sites).tolist(), amounts, strict=False):
            yield _Form(peptide, site, PHOSPHO, amount, rng.normal(0, _ISOMER_RT_SD))
        return
    yield _Form(peptide, 0, 0.0, 1.0, 0.0)
    sites = [at for at, letter in enumerate(sequence) if letter == "N"]
    if sites and room > DEAMIDATION and rng.random() < design.deamidated:
        yield _Form(peptide, rng.choice(sites), DEAMIDATION, minor, rng.uniform(*_DEAMIDATED_RT))


def _with_losses(ions: Ions, mz: Floats, labile: np.ndarray, rng: Generator) -> Ions:
    """Twice the columns: each ion at its new `mz`, then each less H3PO4."""
    odds = np.exp(rng.normal(np.take(_LOSS_LOG_ODDS, ions.is_y), _LOSS_SD)) * labile
    mz = np.hstack([mz, mz - H3PO4 / ions.charge])
    share = np.hstack([ions.share / (1 + odds), ions.share * odds / (1 + odds)])
    share *= (mz > SCAN_RANGE[0]) & (mz < SCAN_RANGE[1])
    is_y, number, charge = (np.tile(a, 2) for a in (ions.is_y, ions.number, ions.charge))
    lost = np.hstack([np.zeros_like(labile), labile])
    return Ions(mz, share / share.sum(axis=1, keepdims=True), is_y, number, charge, lost)
