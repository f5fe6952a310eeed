"""The `input` section of a recipe."""

from pathlib import Path

from pydantic import Field

from diarena.data.collapsing import DEFAULT_PPM
from diarena.implementation import Implementation


class RunOptions(Implementation):
    """How runs are read."""

    windows: Path | None = None
    """A table of isolation windows (start and end m/z), used in place of those in the runs."""

    faims_voltage: float | None = None
    """Search only this compensation voltage (FAIMS or SelexION), and not all of a run's."""

    mobility_ppm: float = Field(default=DEFAULT_PPM, gt=0, le=1000)
    """When ion mobility is collapsed, signals this near to a taller one are added to it."""
