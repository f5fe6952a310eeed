"""Trial searches: the recipe's own stages on a sample, for a calibrator."""

from dataclasses import replace

import numpy as np

from diarena.data.arrays import Ints
from diarena.data.calibration import Calibration
from diarena.data.library import Library
from diarena.log import muted
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Candidates, Searcher, among_best, by_main_score
from diarena.stages.batch import ChosenPeaks

_MOST_POINTS = 60_000_000  # targets x points of one trial, so that a blank cannot stall a study
# Before there is an RT window or a tolerance, noise gives each precursor dozens of candidates.
_MOST_CANDIDATES = 400_000  # of one trial: 120 MB with 73 scores
_LEAST_EACH = 3  # per precursor, however large the sample, so that a classifier has a choice


class Trials:
    """The recipe's own stages on samples of the library, for a calibrator to try settings."""

    def __init__(self, searcher: Searcher) -> None:
        self._searcher = searcher
        self._last: tuple[Calibration, Ints, Candidates] | None = None
        self.run_name = searcher.run.name
        axes = searcher.source.axes
        self.points = int(np.median(np.diff(axes.offsets)))
        """The length of a typical time axis."""
        self.spacing = float(np.median(axes.spacing))
        """Minutes between two of its points."""
        self.rt_range = axes.rt_range
        self.targets = min(searcher.targets, _MOST_POINTS // (self.points + 30))
        """The largest sample."""

    def has(self, need: str) -> bool:
        """Tell whether the run has a kind of data.

        Parameters
        ----------
        need
            As for `Batch.has`.

        Returns
        -------
        bool
            Whether it has.
        """
        return need in self._searcher.source.provides

    def search(
        self,
        calibration: Calibration,
        targets: int,
        *,
        learn: bool = True,
        library: Library | None = None,
    ) -> ChosenPeaks:
        """Search a random sample of the targets, and their decoys.

        A larger sample holds the smaller ones; with the same calibration, only the new part is
        searched. In a large sample, only each precursor's peaks with the most evidence are scored.

        Parameters
        ----------
        calibration
            The settings to try.
        targets
            The size of the sample.
        learn
            Rank the peaks by the classifier's model. Otherwise the main score does.
        library
            Other targets, such as a list of RT peptides, to take the place of the sample's.

        Returns
        -------
        ChosenPeaks
            The best peak of each precursor that has one.
        """
        searcher = self._searcher
        rows = searcher.sample(min(targets, self.targets))
        with muted():
            if library is None:
                candidates = self._candidates(rows, calibration)
            else:
                searcher = self._with_targets(library, rows)
                rows = searcher.rows
                candidates = searcher.candidates(rows, calibration, "calibrating")
            chosen = searcher.choose(
                candidates, searcher.learn(candidates) if learn else by_main_score
            )
        return searcher.chosen_peaks(chosen, calibration, rows)

    def _candidates(self, rows: Ints, calibration: Calibration) -> Candidates:
        searcher, most = self._searcher, max(_MOST_CANDIDATES // max(len(rows), 1), _LEAST_EACH)
        searched, parts = self._reusable(rows, calibration, most)
        new = rows[~np.isin(rows, searched)]
        parts.append(searcher.candidates(new, calibration, "calibrating", most=most))
        candidates = Candidates.concat(parts)
        del parts
        candidates = searcher.in_mz_order(candidates)
        self._last = calibration, rows, candidates
        return candidates

    def _reusable(
        self, rows: Ints, calibration: Calibration, most: int
    ) -> tuple[Ints, list[Candidates]]:
        """The last trial's rows and candidates, if they serve. The rest of it is freed."""
        last, self._last = self._last, None
        if not last or last[0] != calibration or len(last[1]) > len(rows):
            return rows[:0], []
        return last[1], [last[2].take(among_best(last[2].row, last[2].evidence, most))]

    def _with_targets(self, library: Library, rows: Ints) -> Searcher:
        searcher = self._searcher
        targets = library.take(~library.precursors["decoy"].to_numpy())
        decoys = searcher.space.library.take(np.sort(rows[searcher.space.decoy[rows]]))
        both = Library.concat([targets, decoys])
        unpaired = both.precursors.assign(partner=np.int32(-1), carried=np.False_)
        space = SearchSpace(replace(both, precursors=unpaired), searcher.recipe.seed)
        return Searcher(space, searcher.run, searcher.recipe, searcher.threads, searcher.clock)
