"""How many threads a stage that runs alone may use."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from threadpoolctl import threadpool_limits

_allowed = ContextVar("threads", default=1)


def allowed_threads() -> int:
    """How many threads a stage may start. Its result must not depend on the number.

    Returns
    -------
    int
        The search's `--threads`; 1 outside a search.

    Examples
    --------
    >>> api.allowed_threads()
    1
    """
    return _allowed.get()


@contextmanager
def using_threads(threads: int) -> Iterator[None]:
    """Set `allowed_threads`. BLAS gets one thread, as its sums depend on the thread count.

    Parameters
    ----------
    threads
        The number, as from `threads_for`.

    Yields
    ------
    None
        It holds until the block ends.

    Examples
    --------
    >>> with api.using_threads(2):
    ...     api.allowed_threads()
    2
    """
    token = _allowed.set(threads)
    try:
        with threadpool_limits(1):
            yield
    finally:
        _allowed.reset(token)
