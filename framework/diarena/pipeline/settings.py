"""The `search` section of a recipe."""

from typing import Annotated

from pydantic import Field

from diarena.implementation import Implementation


class SearchOptions(Implementation):
    """What holds for the whole search."""

    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Fixes all that is random."""
    second_pass: bool = False
    """Make a library from the results, and search all runs again with it."""
    second_pass_qvalue: Annotated[float, Field(gt=0, le=0.5)] = 0.01
    """The highest global q-value of a precursor in that library."""
    rt_profiling: bool = False
    """Search all runs again, with each confident precursor's RT taken from its best run."""
    peak_translation: bool = False
    """Look for each member of an elution group where the best member elutes."""
    settings_from: str | None = None
    """The name of a run whose tolerances and peak width all runs take; by default each its own."""
    adapt: bool = True
    """Library-free: tune the predictors on a first search, and predict again."""
    join_digest: bool = False
    """With a library and a FASTA file: also search the digest, with q-values of its own."""
