"""The `library` section of a recipe."""

from diarena.implementation import Implementation


class LibraryOptions(Implementation):
    """How the library is read."""
