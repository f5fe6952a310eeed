"""The contracts of the stages that work across runs."""

from diarena.implementation import Implementation


class Normaliser(Implementation):
    """Makes runs comparable."""


class ProteinInference(Implementation):
    """Groups proteins."""


class ProteinFdr(Implementation):
    """Gives protein groups q-values."""


class ProteinQuantifier(Implementation):
    """Gives protein groups quantities."""
