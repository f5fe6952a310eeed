"""The contract of a combiner."""

from diarena.implementation import Implementation


class Combiner(Implementation):
    """Merges the results of several engines."""
