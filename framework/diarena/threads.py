"""How many threads a stage that runs alone may use."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from threadpoolctl import threadpool_limits

_allowed = ContextVar("threads", default=1)


def allowed_threads() -> int:
    """The search's `--threads`. A result must not depend on it."""
    return _allowed.get()


@contextmanager
def using_threads(threads: int) -> Iterator[None]:
    """BLAS gets one, since it adds up in another order on other thread counts."""
    token = _allowed.set(threads)
    try:
        with threadpool_limits(1):
            yield
    finally:
        _allowed.reset(token)
