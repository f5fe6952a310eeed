"""A shuffled partner for each target, unlike it in sequence and in fragments."""

from dataclasses import replace

import numpy as np
import pandas as pd

from diarena.chemistry.masses import RESIDUE_MASSES
from diarena.chemistry.peptides import Peptides
from diarena.chemistry.proteome import Proteome, same_mass
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library

MAX_IDENTITY = 0.5
MAX_SHARED_FRAGMENTS = 0.4
_SAME_FRAGMENT_TH = 0.03
_ATTEMPTS = 30


def shuffled_partners(targets: Library, sample: Proteome, seed: int) -> tuple[Library, Ints]:
    """Shuffle targets into entrapments. Some targets allow no good shuffle, and get none.

    The end residues stay, modifications move with their residues, and all forms and charges of a
    sequence are shuffled alike, so that entrapments are related as their targets are.

    Parameters
    ----------
    targets
        A library without decoys.
    sample
        What the sample may hold. No entrapment is part of it.
    seed
        Fixes the shuffles.

    Returns
    -------
    Library
        The entrapments, with the annotation, RT and intensities of their targets.
    Ints
        The row of each one's target.

    Examples
    --------
    >>> library = api.read_library("library.diarena")
    >>> targets = library.take(~library.precursors["decoy"].to_numpy())
    >>> made, rows = api.shuffled_partners(targets, api.Proteome(targets.precursors["sequence"]), 0)
    >>> set(made.ids) & set(targets.ids)
    set()
    """
    rng = np.random.default_rng(seed)
    waiting, parts, done = np.arange(len(targets)), [], []
    taken: set[str] = set()
    for _ in range(_ATTEMPTS):
        originals = targets.take(waiting)
        family = pd.factorize(originals.precursors["sequence"])[0]
        drawn, unlike = _drawn(originals, family, rng)
        sequences = same_mass(drawn.precursors["sequence"])
        is_first = pd.Series(family).groupby(sequences.array).transform("first") == family
        good = unlike & is_first & ~sequences.isin(taken) & ~sample.contains(sequences)
        good = good.groupby(family).transform("all").to_numpy()
        taken.update(sequences[good])
        parts.append(drawn.take(good))
        done.append(waiting[good])
        if not len(waiting := waiting[~good]):
            break
    return Library.concat(parts), np.concatenate(done)


def _drawn(originals: Library, family: Ints, rng: np.random.Generator) -> tuple[Library, Bools]:
    """One shuffle of each, and whether it passes both gates."""
    peptides = Peptides.parse(originals.precursors["modified_sequence"], originals.modifications)
    peptide = np.repeat(np.arange(len(peptides)), peptides.lengths)
    place = np.arange(len(peptide)) - peptides.offsets[peptide]
    leader = np.unique(family, return_index=True)[1][family]
    order = rng.random(len(place))[peptides.offsets[leader][peptide] + place]
    order[peptides.offsets[:-1]], order[peptides.offsets[1:] - 1] = -1, 2
    shuffled = peptides.rearranged(np.lexsort((order, peptide)))

    before, after = (
        np.where(p.residues == ord("I"), ord("L"), p.residues) for p in (peptides, shuffled)
    )
    identity = np.bincount(peptide, before == after) / peptides.lengths
    ions = originals.fragments
    annotation = (originals.owner, ions.series, ions.number, ions.charge, ions.loss)
    mz = ions.mz + shuffled.fragment_mz(*annotation) - peptides.fragment_mz(*annotation)
    table = originals.precursors.assign(
        modified_sequence=shuffled.modified_sequences(), sequence=shuffled.sequences()
    )
    drawn = replace(originals, precursors=table, fragments=replace(ions, mz=mz.astype(np.float32)))
    shared = _shared(originals, mz) if len(ions) else _shared_cuts(peptides, shuffled, peptide)
    return drawn, (identity <= MAX_IDENTITY) & (shared <= MAX_SHARED_FRAGMENTS)


def _shared_cuts(peptides: Peptides, shuffled: Peptides, peptide: Ints) -> Floats:
    """Before spectra are predicted: the share of bonds whose b and y ions keep their masses."""
    before, after = (
        RESIDUE_MASSES[p.residues] + p.shifts[p.modification] for p in (peptides, shuffled)
    )
    same = np.abs(np.cumsum(after - before)) < _SAME_FRAGMENT_TH
    return (np.bincount(peptide, same) - 1) / np.maximum(peptides.lengths - 1, 1)


def _shared(originals: Library, mz: Floats) -> Floats:
    """Per precursor, the share of these fragments that it has itself; NaN if one is unknown."""
    owner = originals.owner
    apart = 1e5 * owner  # so that one sorted array serves all precursors
    own = np.sort(apart + originals.fragments.mz)
    first, stop = (
        np.searchsorted(own, apart + mz + d) for d in (-_SAME_FRAGMENT_TH, _SAME_FRAGMENT_TH)
    )
    hit = np.where(np.isnan(mz), np.nan, stop > first)
    return np.bincount(owner, hit, len(originals)) / np.diff(originals.offsets)
