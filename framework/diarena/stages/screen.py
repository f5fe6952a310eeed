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
    needs_spectra: ClassVar[bool] = False
    """If true, the whole digest is predicted first. Otherwise only the survivors are."""

    @abstractmethod
    def evidence(self, run: Run, slices: Iterable["DigestSlice"]) -> Iterable[Floats]:
        """For each slice in turn, a value per precursor on one scale; -inf without any signal."""
