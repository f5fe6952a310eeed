"""A library and its results in all runs -> the next pass's library, or priors for each run."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from diarena.data.library import Library
from diarena.data.priors import Priors
from diarena.implementation import Implementation

if TYPE_CHECKING:
    from diarena.study.search_pass import SearchPass


class Refinement(Implementation):
    """Makes the library of the next pass from the results of the last.

    It runs between two passes over the runs, and sees the library and every run's peaks with their
    labels. Decoys must gain from those results as false targets do, or the next pass's q-values are
    too low. One that defines `priors` keeps the library, and must be the last.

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
    selects_hits: ClassVar[bool] = False
    """Its library is what passed. Runs then keep that pass's tolerances and Lib.PG.Q.Value."""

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

    def priors(self, done: "SearchPass") -> Iterable[Priors | None]:
        """Say what the other runs let each run expect. Defining this makes the pass a transfer.

        A transfer keeps each run's result, and `refine` must return `done.library`. The priors'
        precursors are looked for at their times, and at shifted times as a null. That null holds
        only if a run's priors say nothing of its own peaks, beyond its alignment.

        Parameters
        ----------
        done
            The finished pass.

        Returns
        -------
        Iterable[Priors | None]
            For each of `done.runs` in turn; None leaves a run as it is. Yield them one by one,
            which bounds the memory.
        """
        return [None] * len(done.runs)


def gives_priors(refinement: Refinement) -> bool:
    return type(refinement).priors is not Refinement.priors
