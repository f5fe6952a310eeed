"""The errors that users see as one message, without a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A wrong call or unusable input. The message names the place, the cause and the remedy."""


class PluginError(RuntimeError):
    """A plugin broke the contract of its stage. The message names both."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known word, if any is near, and all of them."""
    choices = sorted(known)
    if not choices:
        return "There are none to choose from."
    near = difflib.get_close_matches(word, choices, n=1)
    guess = f"Did you mean '{near[0]}'? " if near else ""
    return f"{guess}Choose from: {', '.join(choices)}."
