"""How hot loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with numba: cached on disk, without the GIL, and with sums that may vectorise.

    NaN and infinity keep their meaning, and a division by zero gives them as in NumPy.
    """
    compile_ = partial(
        numba.njit, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"}
    )
    try:
        return cast(F, compile_(function, cache=True))
    except RuntimeError:  # there is nowhere to cache it, as for a function typed at a prompt
        return cast(F, compile_(function))
