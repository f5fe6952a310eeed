"""What peptides give besides their own b and y ions. No library lists any of it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena.api import PROTON, WATER

from . import molecules
from .design import Design
from .molecules import Ions

AMMONIA, CARBON_MONOXIDE = 17.026549, 27.994915
_MOST_LOST = 3  # residues, in the source
_LOG_AMOUNT = (-2, -1)  # of an in-source fragment, relative to its parent
_LOSSES, _INTERNAL = 8, 8  # stray ions of each kind, per precursor
_INTERNAL_LENGTH = (2, 5)
_STRAY_SD = 0.8  # of ln intensity


def with_in_source_fragments(
    design: Design, table: pd.DataFrame, ions: Ions, rng: Generator
) -> tuple[pd.DataFrame, Ions]:
    """Each is a y ion from before isolation: it elutes with its parent, and has its y ions."""
    lost = rng.integers(1, _MOST_LOST + 1, len(table))
    is_chosen = (rng.random(len(table)) < design.in_source) & (table["form"] == table["sequence"])
    # After K or R, the rest would be a tryptic peptide, which a library may list.
    is_tryptic = [
        text[count - 1] in "KR" for text, count in zip(table["sequence"], lost, strict=True)
    ]
    rows = np.flatnonzero(is_chosen & ~np.array(is_tryptic) & (table["abundance"] > 0))
    parents, own, lost = table.iloc[rows], ions.take(rows), lost[rows]

    prefixes = molecules.prefix_masses(molecules.encode(parents["sequence"]))
    lost_mass = prefixes[np.arange(len(rows)), lost - 1]
    rest = [text[count:] for text, count in zip(parents["sequence"], lost, strict=True)]
    sequence = pd.Series(rest, parents.index, dtype="str")
    fragments = parents.assign(
        sequence=sequence,
        form=sequence,
        mz=parents["mz"] - lost_mass / parents["charge"],
        abundance=parents["abundance"] * 10 ** rng.uniform(*_LOG_AMOUNT, len(rows)),
        listed=False,
    )
    is_b = own.is_y == 0
    number = own.number - is_b * lost[:, None].astype(np.int8)
    share = own.share * (number > 0) * (number < sequence.str.len().to_numpy(int)[:, None])
    own = replace(
        own,
        mz=own.mz - is_b * lost_mass[:, None] / own.charge,
        share=share / np.maximum(share.sum(axis=1, keepdims=True), 1e-9),
        number=number,
    )
    return pd.concat([table, fragments], ignore_index=True), Ions.joined([ions, own])


def with_stray_ions(design: Design, table: pd.DataFrame, ions: Ions, rng: Generator) -> Ions:
    """More columns: the strongest ions less water, ammonia or CO, and internal fragments."""
    best = np.argsort(-ions.share, axis=1, kind="stable")[:, :_LOSSES]
    mz, share, is_y, charge = (
        np.take_along_axis(a, best, axis=1) for a in (ions.mz, ions.share, ions.is_y, ions.charge)
    )
    # Only a b ion loses CO.
    loss = np.take([WATER, AMMONIA, CARBON_MONOXIDE], rng.integers(0, 3 - is_y))

    codes = molecules.encode(table["sequence"])
    length, shape = np.count_nonzero(codes, axis=1)[:, None], (len(table), _INTERNAL)
    size = np.minimum(rng.integers(*_INTERNAL_LENGTH, shape), length - 2)
    before = rng.integers(0, length - size - 1)
    prefixes = molecules.prefix_masses(codes)
    ends = [np.take_along_axis(prefixes, at, axis=1) for at in (before, before + size)]
    # The masses of a modified form's internal fragments are not worked out.
    is_plain = (table["form"] == table["sequence"]).to_numpy()[:, None]
    internal = share.mean(axis=1, keepdims=True) * is_plain * np.ones(shape)

    strength = np.hstack([share, internal]) * rng.lognormal(
        0, _STRAY_SD, (len(table), _LOSSES + _INTERNAL)
    )
    strength /= np.maximum(strength.sum(axis=1, keepdims=True), 1e-9)
    odds = design.stray_ions / (1 - design.stray_ions) * rng.lognormal(0, 0.3, (len(table), 1))
    nothing = np.zeros(strength.shape, np.int8)
    stray = Ions(
        np.hstack([mz - loss / charge, ends[1] - ends[0] + PROTON]),
        (strength * odds / (1 + odds)).astype(np.float32),
        nothing,
        nothing,
        np.hstack([charge, np.ones(shape, np.int8)]),
        nothing.astype(bool),
    )
    return Ions.joined(
        [replace(ions, share=(ions.share / (1 + odds)).astype(np.float32)), stray], 1
    )
