"""Progress of long steps, for whoever wants to show it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]  # step, done, total

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tracked(items: Iterable[T], total: int, step: str) -> Iterator[T]:
    """Show the progress of a long loop, if the job runs in a terminal or the GUI.

    Parameters
    ----------
    items
        What the loop goes through.
    total
        How many there are.
    step
        What is being done.

    Yields
    ------
    T
        The items.

    Examples
    --------
    >>> sum(api.tracked(range(4), 4, "adding"))
    6
    """
    listener = _listener.get()
    for done, item in enumerate(items, 1):
        if listener:
            listener(step, done, total)
        yield item
