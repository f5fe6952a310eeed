"""The sections of a recipe for the step across runs."""

from typing import Annotated

from pydantic import Field

from diarena.implementation import Implementation


class ReportOptions(Implementation):
    """What the report holds."""

    qvalue: Annotated[float, Field(gt=0, le=1)] = 0.01
    """The highest precursor q-value to report."""
    decoys: bool = False
    """Report decoys too."""


class ProteinOptions(Implementation):
    """How precursors get their proteins."""
