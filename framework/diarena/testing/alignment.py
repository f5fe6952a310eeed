"""Inputs and checks for aligners."""

from collections.abc import Sequence

import numpy as np

from diarena.data.arrays import Floats
from diarena.data.calibration import RtMap
from diarena.stages import checks
from diarena.stages.alignment import Alignment, Anchors
from diarena.stages.checks import require
from diarena.testing.subject import Arguments, Subject

_PRECURSORS = 1000
_GRADIENTS = ((30, 1.0), (30, 1.2), (60, 0.8))  # each run's minutes, and the power that bends it
_SCATTER = 0.002  # of the gradient, both of an apex and of a library RT
_PLACE = np.random.default_rng(0).uniform(0, 1, _PRECURSORS)  # of each precursor in the gradient


def _minutes(place: Floats, run: int) -> Floats:
    length, power = _GRADIENTS[run]
    return length * (0.1 + 0.9 * place) ** power


def _anchors(run: int, share: float = 0.6) -> Anchors:
    rng = np.random.default_rng(run + 1)
    rows = np.flatnonzero(rng.random(_PRECURSORS) < share)
    errors = rng.normal(0, _SCATTER, (2, len(rows)))
    false = rng.random(len(rows)) < 0.01
    place = np.where(false, rng.random(len(rows)), _PLACE[rows] + errors[0])
    knots = np.linspace(0, 1, 20)
    rt_map = RtMap(library=tuple(100 * knots), minutes=tuple(_minutes(knots, run)))
    library_rt = 100 * (_PLACE[rows] + errors[1])
    return Anchors(rows, _minutes(place, run), rng.random(len(rows)), library_rt, rt_map=rt_map)


class Aligning(Subject):
    def call(self, runs: Sequence[Anchors]) -> list[Alignment | None]:
        return checks.checked_alignments(self.recipe.alignment.align(runs), len(runs))

    def usual(self) -> Arguments:
        return ([_anchors(run) for run in range(len(_GRADIENTS))],)

    def empty(self) -> list[Arguments]:
        return [([_anchors(0, 0), _anchors(1, 0)],), ([_anchors(0), _anchors(1, 0), _anchors(2)],)]

    def single(self) -> list[Arguments]:
        return [([_anchors(0)],), ([_anchors(0).take(slice(1))] * 2,)]

    def known_answer(self) -> None:
        found = [own for own in self.call(*self.usual()) if own]
        require(len(found) == len(_GRADIENTS), "it left out a run that shares hundreds of anchors.")
        common = found[0].rt_map.to_library(_minutes(_PLACE, 0))
        for run, own in enumerate(found):
            true, scatter = _minutes(_PLACE, run), _SCATTER * _GRADIENTS[run][0]
            require(
                np.median(np.abs(own.rt_map.to_minutes(common) - true)) < 3 * scatter,
                "its maps do not bring the runs together. Map the common scale to minutes.",
            )
        for run, own in enumerate(found):
            scatter = _SCATTER * _GRADIENTS[run][0]
            require(
                scatter / 4 < np.median(own.scatter) < 4 * scatter,
                "its scatter is far from that of the apexes. Give a standard deviation in minutes.",
            )
