"""The `input` section of a recipe."""

from diarena.implementation import Implementation


class RunOptions(Implementation):
    """How runs are read."""
