"""A library and its results in all runs -> the library of the next pass."""

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from diarena.data.library import Library
from diarena.implementation import Implementation

if TYPE_CHECKING:
    from diarena.study.search_pass import SearchPass


class Refinement(Implementation):
    pilot_runs: ClassVar[int | None] = None
    """If set, the pass before it searches at most this many runs, and with one engine."""

    @abstractmethod
    def refine(self, done: "SearchPass") -> Library:
        """The next library, with its decoys. They must gain from `done` as false targets do."""
