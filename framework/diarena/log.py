"""The one logger. A warning records a fallback: it reaches log.txt and provenance.json."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("diarena")
"""Diarena's logger. A search keeps its messages in log.txt, and its warnings with the result."""
log.setLevel(logging.INFO)

_muted = ContextVar("muted", default=False)
_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def _admit(record: logging.LogRecord) -> bool:
    if _muted.get():
        return False
    # A file name that is not UTF-8 has surrogates, which no handler can write.
    record.msg, record.args = record.getMessage().encode(errors="backslashreplace").decode(), ()
    collected = _warnings.get()
    if collected is not None and record.levelno == logging.WARNING:
        collected.append(record.getMessage())
    return True


log.addFilter(_admit)


@contextmanager
def muted() -> Iterator[None]:
    """Drop this thread's messages, such as the fallbacks of a trial search."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield the list that receives this thread's warnings."""
    collected: list[str] = []
    token = _warnings.set(collected)
    try:
        yield collected
    finally:
        _warnings.reset(token)
