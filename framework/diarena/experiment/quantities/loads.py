"""The runs' relative loads, from the precursors that stay unchanged between them.

1. Each run is compared with a few reference runs, by the mode of the log ratios that they share.
   A mean run would not do: a precursor that one condition lacks agrees with it at any scale.
2. Runs with mostly different precursors, as fractions have, are not compared. What they share has
   spilled over, and says nothing of their loads.
3. The references' loads are fitted to their modes by least squares. Other runs follow them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, laplacian

from diarena.data.arrays import Bools, Floats, Ints
from diarena.experiment.quantities.modes import UNCHANGED, modes
from diarena.stages.normalisation import RunQuantities

FEWEST_TO_JUDGE = 100  # precursors; a share of fewer, as in a blank, earns no warning
_REFERENCES = 6  # their errors are shared by all runs, so more would only cost time
_STRONG = 0.9  # a quantile: even a sparse replicate finds most of the strongest tenth
_RIVAL = 0.25  # so many precursors that are level before scaling may be the true background


class Profile:
    """The precursors of a run that take part, in order of RT."""

    def __init__(self, run: RunQuantities, qvalue: float) -> None:
        usable = ~(run.q_value > qvalue) & (run.quantity > 0) & np.isfinite(run.quantity)
        rows = np.flatnonzero(usable)[np.argsort(run.rt[usable], kind="stable")]
        self.precursor, self.rt = run.precursor[rows], run.rt[rows]
        self.log = np.log2(run.quantity[rows], dtype=np.float64)
        self.strong = self.log >= (np.quantile(self.log, _STRONG) if len(rows) else 0)

    def __len__(self) -> int:
        return len(self.log)


class Reference(Profile):
    """A profile in which precursors can be looked up."""

    def __init__(self, run: RunQuantities, qvalue: float) -> None:
        super().__init__(run, qvalue)
        self._row = np.full(self.precursor.max(initial=0) + 2, -1, np.int32)
        self._row[self.precursor] = np.arange(len(self))

    def shared(self, run: Profile) -> tuple[Ints, Ints]:
        """The rows of the common precursors in the run, and here."""
        rows = self._row.take(run.precursor, mode="clip")
        return np.flatnonzero(rows >= 0), rows[rows >= 0]


class _Comparison(NamedTuple):
    shift: float  # log2 of run / reference
    weight: int  # the shared precursors, or 0 if the two are not comparable
    like_fractions: bool = False
    doubtful: bool = False


class Loads:
    """`fraction` is the least share of the precursors that is taken to be unchanged."""

    def __init__(self, runs: Sequence[RunQuantities], qvalue: float, fraction: float = 0.5) -> None:
        self.references = _references(runs, qvalue, fraction)
        """By the number of the run."""
        pairs = [
            [_compare(profile, reference, fraction) for reference in self.references.values()]
            for profile in (Profile(run, qvalue) for run in runs)
        ]
        shift, weight, like_fractions, doubtful = np.moveaxis(np.array(pairs, float), 2, 0)
        self.weight: Floats = weight
        """[runs, references]: the shared precursors, or 0 if the two are not comparable."""
        self.log2, self.group = _fitted(shift, weight, np.array(list(self.references)))
        """Each run's load, relative to the mean of its group of comparable runs; and that group."""
        self.like_fractions = self._involved(like_fractions > 0)
        """How many runs have mostly other precursors than some other run."""
        self.doubtful = self._involved(doubtful > 0)
        """How many runs have no clear majority of stable precursors with some other run."""

    def _involved(self, pairs: Bools) -> int:
        involved = np.asarray(pairs.any(axis=1))
        involved[list(self.references)] |= pairs.any(axis=0)
        return int(involved.sum())


def _references(
    runs: Sequence[RunQuantities], qvalue: float, fraction: float
) -> dict[int, Reference]:
    """The fullest runs, and one more wherever a run is comparable with none of those."""
    sizes = np.array([len(Profile(run, qvalue)) for run in runs])
    chosen: dict[int, Reference] = {}
    for number in np.argsort(-sizes, kind="stable").tolist():
        run = Reference(runs[number], qvalue)
        if len(chosen) < _REFERENCES or (
            len(run) >= FEWEST_TO_JUDGE
            and not any(_compare(run, other, fraction).weight for other in chosen.values())
        ):
            chosen[number] = run
    return chosen


def _compare(run: Profile, reference: Reference, fraction: float) -> _Comparison:
    here, there = reference.shared(run)
    smaller = min(len(run), len(reference))
    unlike = _Comparison(0.0, 0, like_fractions=smaller >= FEWEST_TO_JUDGE)
    if not len(here):
        return unlike
    ratios = run.log[here] - reference.log[there]
    shift = float(modes(ratios[None], fraction)[0])
    distance = abs(ratios - shift)
    # Sparse replicates share few precursors too, but roughly agree on the strong ones of both.
    close = distance < 2 * UNCHANGED
    agreed = min(
        one.strong[rows[close]].sum() / one.strong.sum()
        for one, rows in ((run, here), (reference, there))
    )
    if 2 * len(here) < smaller and agreed < 0.5:
        return unlike
    rival = abs(shift) > 2 * UNCHANGED and np.mean(abs(ratios) < UNCHANGED) > _RIVAL
    doubtful = bool(rival or np.mean(distance < UNCHANGED) < fraction)
    return _Comparison(shift, len(here), doubtful=doubtful and len(here) >= FEWEST_TO_JUDGE)


def _fitted(shift: Floats, weight: Floats, references: Ints) -> tuple[Floats, Ints]:
    links = weight[references]
    pull = (links * shift[references]).sum(axis=1)
    fitted = np.linalg.lstsq(laplacian(links), pull, rcond=1e-10)[0]
    of_references = connected_components(links, directed=False)[1]
    group = of_references[weight.argmax(axis=1)]
    weight = weight * (group[:, None] == of_references)
    total = weight.sum(axis=1)
    load = (weight * (shift + fitted)).sum(axis=1) / np.maximum(total, 1)
    group = np.where(total > 0, group, len(references) + np.arange(len(group)))
    group = np.unique(group, return_inverse=True)[1]
    mean = np.bincount(group, np.exp2(load)) / np.bincount(group)
    return load - np.log2(mean[group]), group
