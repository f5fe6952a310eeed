"""Trial searches: the recipe's own stages on a sample, for a calibrator."""

from dataclasses import replace

import numpy as np

from diarena.data.arrays import Ints
from diarena.data.calibration import Calibration
from diarena.data.library import Library
from diarena.log import muted
from diarena.pipeline.batch import ChosenPeaks
from diarena.pipeline.engine import Candidates, Engine, by_main_score
from diarena.pipeline.space import SearchSpace

_MOST_POINTS = 60_000_000  # targets x points of one trial, so that a blank cannot stall a study


class Trials:
    """The recipe's own stages on samples of the library, for a calibrator to try settings."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._last: tuple[Calibration, Ints, Candidates] | None = None
        self.run_name = engine.run.name
        axes = engine.source.axes
        self.points = int(np.median(np.diff(axes.offsets)))
        """The length of a typical time axis."""
        self.spacing = float(np.median(axes.spacing))
        """Minutes between two of its points."""
        self.rt_range = axes.rt_range
        self.targets = min(engine.targets, _MOST_POINTS // (self.points + 30))
        """The largest sample."""

    def has(self, need: str) -> bool:
        """Whether the run has "ms1" signal, or "spectra" and not only finished traces."""
        return need in self._engine.source.provides

    def search(
        self,
        calibration: Calibration,
        targets: int,
        *,
        learn: bool = True,
        library: Library | None = None,
    ) -> ChosenPeaks:
        """The best peaks of a random sample of that many targets, and of their decoys.

        A larger sample holds the smaller ones; with the same calibration, only the new part is
        searched. Without `learn`, the main score ranks the peaks. With a `library`, such as a
        list of RT peptides, its targets take the place of the sample's.
        """
        engine = self._engine
        rows = engine.sample(min(targets, self.targets))
        with muted():
            if library is None:
                candidates = self._candidates(rows, calibration)
            else:
                engine = self._with_targets(library, rows)
                rows = engine.rows
                candidates = engine.candidates(rows, calibration, "calibrating")
            chosen = engine.choose(candidates, engine.learn(candidates) if learn else by_main_score)
        return engine.chosen_peaks(chosen, calibration, rows)

    def _candidates(self, rows: Ints, calibration: Calibration) -> Candidates:
        engine = self._engine
        if self._last and self._last[0] == calibration and len(self._last[1]) <= len(rows):
            added = engine.candidates(
                rows[~np.isin(rows, self._last[1])], calibration, "calibrating"
            )
            candidates = engine.in_mz_order(Candidates.concat([self._last[2], added]))
        else:
            candidates = engine.candidates(rows, calibration, "calibrating")
        self._last = calibration, rows, candidates
        return candidates

    def _with_targets(self, library: Library, rows: Ints) -> Engine:
        engine = self._engine
        targets = library.take(~library.precursors["decoy"].to_numpy())
        decoys = engine.space.library.take(np.sort(rows[engine.space.decoy[rows]]))
        both = Library.concat([targets, decoys])
        both = replace(
            both,
            precursors=both.precursors.assign(partner=np.int32(-1), q_value=np.float32(np.nan)),
        )
        space = SearchSpace(both, engine.recipe.seed)
        return Engine(space, engine.run, engine.recipe, engine.threads, engine.clock)
