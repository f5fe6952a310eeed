"""A run and a large digest -> evidence for which precursors are worth searching."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from diarena.data.arrays import Floats
from diarena.data.run import Run
from diarena.implementation import Implementation

if TYPE_CHECKING:
    from diarena.study.library_free.screening import DigestSlice


class Screen(Implementation):
    """Picks the precursors of a large digest that are worth a full search.

    It runs on each run before a library-free search, unless the digest is small, and sees no
    labels. A target and its decoys survive together, on the evidence of whichever is best.

    Examples
    --------
    >>> class SeenInMs1(api.Screen):
    ...     "The MS1 signal of the whole run within 0.01 Th of the precursor."
    ...     def evidence(self, run, slices):
    ...         order = np.argsort(run.ms1.mz)
    ...         mz = run.ms1.mz[order]
    ...         total = np.r_[0, run.ms1.intensity[order].cumsum(dtype=float)]
    ...         for part in slices:
    ...             low, high = total[np.searchsorted(mz, [part.mz - 0.01, part.mz + 0.01])]
    ...             yield np.where(high > low, high - low, -np.inf)
    """

    needs_spectra: ClassVar[bool] = False
    """If true, the whole digest is predicted first. Otherwise only the survivors are."""
    uses_mobility: ClassVar[bool] = False
    """If true, the run keeps any ion mobility. Otherwise that is summed away."""

    @abstractmethod
    def evidence(self, run: Run, slices: Iterable["DigestSlice"]) -> Iterable[Floats]:
        """Say how much speaks for each precursor in one run.

        Parameters
        ----------
        run
            The spectra.
        slices
            The digest's targets and decoys, a range of m/z at a time.

        Returns
        -------
        Iterable[Floats]
            For each slice in turn, a value per precursor, all on one scale. Higher is better, and
            -inf means no signal at all.
        """
