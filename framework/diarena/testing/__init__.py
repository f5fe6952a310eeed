"""Contract checks for every stage, to be called from pytest."""

from diarena.testing.checks import check_implementation, check_plugin

__all__ = ["check_implementation", "check_plugin"]
