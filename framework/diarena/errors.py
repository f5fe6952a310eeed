"""The errors that users see as one message, without a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A wrong call or unusable input. The message names the place, the cause and the remedy."""


class PluginError(RuntimeError):
    """A plugin broke the contract of its stage. The message names both."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Word the remedy for a name that is not known.

    Parameters
    ----------
    word
        What the user wrote.
    known
        The valid names.

    Returns
    -------
    str
        Sentences with the nearest name, if any is near, and all of them.

    Examples
    --------
    >>> api.suggestion("dian", ["diann", "hybrid"])
    "Did you mean 'diann'? Choose from: diann, hybrid."
    """
    choices = sorted(known)
    if not choices:
        return "There are none to choose from."
    near = difflib.get_close_matches(word, choices, n=1)
    guess = f"Did you mean '{near[0]}'? " if near else ""
    return f"{guess}Choose from: {', '.join(choices)}."
