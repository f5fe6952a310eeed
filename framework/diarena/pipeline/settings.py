"""The `search` section of a recipe."""

from typing import Annotated

from pydantic import Field

from diarena.implementation import Implementation


class SearchOptions(Implementation):
    """What holds for all stages."""

    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Fixes all that is random."""
