"""The `qc` section of a recipe."""

from pathlib import Path

from diarena.implementation import Implementation


class QcOptions(Implementation):
    """The quality control report."""

    html: bool = True
    """Write qc.html."""
    pdf: bool = False
    """Write the same as qc.pdf."""
    conditions: Path | None = None
    """A table with the columns Run and Condition; by default conditions come from run names."""
