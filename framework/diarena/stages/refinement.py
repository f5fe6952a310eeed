"""A library and its results in all runs -> the library of the next pass."""

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from diarena.data.library import Library
from diarena.implementation import Implementation

if TYPE_CHECKING:
    from diarena.study.search_pass import SearchPass


class Refinement(Implementation):
    """Makes the library of the next pass from the results of the last.

    It runs between two passes over the runs, and sees the library and every run's peaks with their
    labels. Decoys must gain from those results as false targets do, or the next pass's q-values are
    too low.

    Examples
    --------
    >>> class KeepPairs(api.Refinement):
    ...     "Keeps a target and its decoys if any of them was found."
    ...     def refine(self, done):
    ...         pair = done.library.pairs
    ...         return done.library.take(np.isin(pair, pair[done.best_peaks(0.5).index]))
    """

    pilot_runs: ClassVar[int | None] = None
    """If set, the pass before it searches at most this many runs, and with one engine."""

    @abstractmethod
    def refine(self, done: "SearchPass") -> Library:
        """Make the next library.

        Parameters
        ----------
        done
            The finished pass: its library, and its results in each run.

        Returns
        -------
        Library
            The next library, with its decoys.
        """
