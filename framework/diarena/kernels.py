"""How hot loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

from diarena.kernel_cache import add_checksums

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with numba: cached on disk, without the GIL, and with sums that may vectorise.

    NaN and infinity keep their meaning, and a division by zero gives them as in NumPy.

    Parameters
    ----------
    function
        A function of arrays and numbers that numba can compile.

    Returns
    -------
    Callable
        The same function, compiled at its first call.

    Examples
    --------
    >>> @api.kernel
    ... def count_above(trace, floor):
    ...     count = 0
    ...     for value in trace:
    ...         count += value > floor
    ...     return count
    >>> count_above(np.array([0.0, 5.0, 9.0]), 1.0)
    2
    """
    compile_ = partial(
        numba.njit, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"}
    )
    try:
        compiled = compile_(function, cache=True)
    except RuntimeError:  # there is nowhere to cache it, as for a function typed at a prompt
        return cast(F, compile_(function))
    add_checksums(compiled)
    return cast(F, compiled)
