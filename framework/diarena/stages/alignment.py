"""The confident peaks of all runs -> a map between each run and one common time scale."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from diarena.data.arrays import Floats, Ints, Table
from diarena.data.calibration import RtMap
from diarena.implementation import Implementation


@dataclass(frozen=True, eq=False)
class Anchors(Table):
    """The confident targets of one run. About 1% of them are false, and may lie anywhere."""

    precursor: Ints  # the row in the library, rising
    rt: Floats  # the apex, in minutes
    score: Floats  # the classifier's; higher is better
    library_rt: Floats  # NaN if unknown
    mobility: Floats | None = None  # the observed 1/K0, perhaps NaN; None if the run has none
    rt_map: RtMap | None = field(default=None, kw_only=True)
    """From the run's calibration: library RT -> minutes."""


@dataclass(frozen=True)
class Alignment:
    """Where one run lies on the common time scale."""

    rt_map: RtMap
    """The common scale, as its `library` side -> this run's minutes."""
    scatter: tuple[float, ...]
    """At each knot: the standard deviation, in minutes, of an apex about its aligned time."""
    mobility_shift: float = 0.0
    """This run's 1/K0 less that on the common scale."""
    mobility_scatter: float | None = None
    """The standard deviation of a 1/K0 about its aligned value; None if mobility is not aligned."""

    def scatter_at(self, minutes: Floats) -> Floats:
        """The scatter at these times of the run."""
        return np.interp(minutes, self.rt_map.minutes, self.scatter)


class Aligner(Implementation):
    """Puts the retention times of all runs on one scale, which it is free to choose.

    It runs between two passes, when a refinement asks for `SearchPass.alignments`. Its time should
    be linear in the number of runs.

    Examples
    --------
    >>> class SameGradient(api.Aligner):
    ...     "Takes all runs to agree within three seconds."
    ...     def align(self, runs):
    ...         same = api.RtMap(library=(0, 1), minutes=(0, 1))
    ...         return [api.Alignment(same, (0.05, 0.05))] * len(runs)
    """

    @abstractmethod
    def align(self, runs: Sequence[Anchors]) -> Iterable[Alignment | None]:
        """Align the runs.

        Parameters
        ----------
        runs
            The anchors of each run. A run is read from disk each time that it is asked for, so
            keep summaries and not runs.

        Returns
        -------
        Iterable[Alignment | None]
            One for each run in turn; None for a run that cannot be aligned, such as a blank.
        """
