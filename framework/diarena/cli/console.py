"""Messages and progress on standard error: bars on a terminal, plain lines elsewhere."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from diarena.log import log
from diarena.progress import listening

_SECONDS_BETWEEN_LINES = 15


class _Console(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None
        self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        self.end_bar()
        prefix = f"{record.levelname.capitalize()}: " if record.levelno > logging.INFO else ""
        self._line(prefix + record.getMessage())

    def progress(self, step: str, done: int, total: int) -> None:
        if os.environ.get("DIARENA_PROGRESS") == "lines":  # for a program that shows it
            self._line(f"progress: {step} {done}/{total}")
            return
        if not sys.stderr.isatty():
            if time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
                self._line(f"{step}: {done / total:.0%}")
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(console=Console(stderr=True), transient=True)
            self._bar.add_task(step)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], description=step, completed=done, total=total)
        if done == total:
            self.end_bar()

    def end_bar(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _line(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)
        self._last_line = time.monotonic()


@contextmanager
def showing_progress() -> Iterator[None]:
    console = _Console()
    log.addHandler(console)
    try:
        with listening(console.progress):
            yield
    finally:
        console.end_bar()
        log.removeHandler(console)
