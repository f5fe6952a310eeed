"""Foreign precursors made to look like the targets, which themselves stay as they are."""

from dataclasses import replace

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools, Ints, offsets_of
from diarena.data.library import Library
from diarena.log import log
from diarena.run.library_mobility import nearest_in_mz
from diarena.run.search_space import MAX_FRAGMENTS, MIN_FRAGMENTS

_MZ_BIN = 50  # Th
_FEWEST_FRAGMENTS = 0.8  # of the targets' mean number


def in_range(foreign: pd.DataFrame, targets: pd.DataFrame) -> Bools:
    inside = foreign["mz"].between(targets["mz"].min(), targets["mz"].max())
    return (inside & foreign["charge"].isin(targets["charge"].unique())).to_numpy()


def no_more_than(foreign: pd.DataFrame, targets: pd.DataFrame, rng: np.random.Generator) -> Ints:
    """Rows of at most one foreign precursor per target, in proteins as large as the targets'.

    Within a protein, charges and m/z that are common among targets are preferred.
    """
    if len(foreign) <= len(targets):
        return np.arange(len(foreign))
    own, other = (t["mz"] // _MZ_BIN * 128 + t["charge"] for t in (targets, foreign))
    weight = other.map(own.value_counts() / other.value_counts()).fillna(1e-9).to_numpy()
    turn = pd.Series(rng.exponential(size=len(foreign)) / weight)
    protein = pd.factorize(foreign["protein_ids"])[0]
    sizes, wanted = np.bincount(protein), targets["protein_ids"].value_counts().to_numpy()
    drawn = rng.permutation(len(sizes))[: len(wanted)]
    # Proteins are paired by size. If there are too few, each stands for several.
    shares = _by_rank(sizes[drawn], wanted, rng)
    room = np.zeros(len(sizes))
    room[drawn] = np.round(shares * len(targets) / shares.sum())
    return np.flatnonzero(turn.groupby(protein).rank(method="first") <= room[protein])


def on_rt_scale(foreign: Library, targets: Library, rng: np.random.Generator) -> Library:
    """In their own order of elution, and spread over the gradient as the targets are."""
    rt = foreign.precursors["rt"].to_numpy()
    rt = np.where(np.isnan(rt), rng.choice(rt, len(rt)), rt)
    peptide = pd.factorize(foreign.precursors["modified_sequence"])[0]
    moved = pd.Series(_by_rank(rt, targets.precursors["rt"].to_numpy(), rng))
    table = foreign.precursors.assign(rt=moved.groupby(peptide).transform("first"))
    return replace(foreign, precursors=table)


def with_mobility_like(foreign: Library, targets: Library) -> Library:
    """Each takes the 1/K0 of a target of its m/z and charge, or lacks one as that target does."""
    known = np.append(targets.precursors["mobility"], np.float32(np.nan))
    mobility = known[nearest_in_mz(foreign.precursors, targets.precursors)]
    return replace(foreign, precursors=foreign.precursors.assign(mobility=mobility))


def with_fragments_like(foreign: Library, targets: Library, rng: np.random.Generator) -> Library:
    """The most intense fragments in the targets' m/z range, and no more than targets have."""
    mz, own = foreign.fragments.mz, targets.fragments.mz
    inside = np.flatnonzero((mz >= own.min()) & (mz <= own.max()))
    owner = foreign.owner[inside]
    counts = np.bincount(owner, minlength=len(foreign))
    wanted = _by_rank(counts, np.diff(targets.offsets), rng)
    kept = np.arange(len(owner)) - offsets_of(counts)[owner] < wanted[owner]
    made = Library.build(
        foreign.precursors, owner[kept], foreign.fragments.take(inside[kept]), foreign.modifications
    )
    made = made.take(np.diff(made.offsets) >= np.minimum(wanted, MIN_FRAGMENTS))
    if len(made):
        means = [np.minimum(np.diff(p.offsets), MAX_FRAGMENTS).mean() for p in (made, targets)]
        if means[0] < _FEWEST_FRAGMENTS * means[1]:
            log.warning(
                "Entrapments have %.1f fragments on average, and targets %.1f, so they need not "
                "match as often as absent targets do. Give --entrap a library with more fragments.",
                *means,
            )
    return made


def _by_rank(values: np.ndarray, wanted: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each value, the one of `wanted` at the same quantile. Ties are broken at random."""
    rank = np.argsort(np.lexsort((rng.random(len(values)), values)))
    return np.sort(wanted)[((rank + 0.5) * len(wanted) / len(values)).astype(np.int64)]
