"""Normalisation on the precursors that stay unchanged, for studies in which many do not."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from diarena.data.arrays import Floats
from diarena.experiment.quantities.loads import Loads, Profile, Reference
from diarena.experiment.quantities.modes import modes
from diarena.log import log
from diarena.stages.normalisation import Normaliser, RunQuantities

_LARGEST_DRIFT = 1.0  # log2, as in `rt`; more than that is taken for a change in the sample


class StableScaling(Normaliser):
    """Levels the most common ratio between runs, also along RT. Holds while under half change."""

    fraction: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The least share of the precursors that is taken to be unchanged."""
    neighbours: Annotated[int, Field(ge=10)] = 500
    """How many precursors give each local mode."""

    def factors(self, runs: Sequence[RunQuantities]) -> Iterator[Floats]:
        if len(runs) == 1:
            yield np.ones(len(runs[0]))
            return
        loads = Loads(runs, self.qvalue, self.fraction)
        _warn(loads)
        for number, run in enumerate(runs):
            profile, drift = Profile(run, self.qvalue), np.zeros(len(run))
            weights = loads.weight[number]
            for weight, (other, reference) in zip(weights, loads.references.items(), strict=True):
                if weight and other != number:
                    shift = loads.log2[number] - loads.log2[other]
                    drift += self._drift(profile, reference, shift, run.rt) * weight / weights.sum()
            yield np.exp2(-loads.log2[number] - drift)

    def _drift(self, run: Profile, reference: Reference, shift: float, rt: Floats) -> Floats:
        """At the times `rt`: the log2 ratio to the reference that is left after `shift`."""
        here, there = reference.shared(run)
        ratios, times = run.log[here] - reference.log[there] - shift, run.rt[here]
        anchors = np.isfinite(times) & (abs(ratios) < _LARGEST_DRIFT)
        if (count := int(anchors.sum())) <= self.neighbours:
            return np.zeros(len(rt))
        # Windows overlap by at least half, and reach both ends of the gradient.
        windows = -(-2 * count // self.neighbours) - 1
        starts = np.linspace(0, count - self.neighbours, windows).astype(int)
        local = modes(sliding_window_view(ratios[anchors], self.neighbours)[starts], self.fraction)
        return np.nan_to_num(np.interp(rt, times[anchors][starts + self.neighbours // 2], local))


def _warn(loads: Loads) -> None:
    runs = len(loads.group)
    alone = (np.bincount(loads.group)[loads.group] == 1) & loads.weight.any(axis=1)
    if loads.like_fractions:
        log.warning(
            f"{loads.like_fractions} of {runs} runs look like fractions: pairs of them have mostly "
            "different precursors, and are not normalised against each other. If they are "
            "fractions, give --design a table with the columns Run, Sample and Fraction."
        )
    elif alone.any():
        log.warning(
            f"{alone.sum()} of {runs} runs share too few precursors with another, and are not "
            "normalised."
        )
    if loads.doubtful:
        log.warning(
            f"No clear majority of precursors is stable between {loads.doubtful} of {runs} runs. "
            "Normalisation takes their most common ratio for unchanged, so check it on proteins "
            "that should not change. For equal loads there is --set normalisation=none, and for "
            "fractions --design."
        )
