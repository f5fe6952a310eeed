"""Time and memory per stage."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_READINGS = 0.5


def peak_memory_mb() -> float:
    """The most that this process has held so far."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    else:
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


class Clock:
    """Adds up wall time by stage. A stage inside another is not counted twice."""

    def __init__(self) -> None:
        self.stages: dict[str, dict[str, float]] = {}
        self._lock = threading.Lock()
        self._local = threading.local()
        self._asked: dict[str, float] = {}
        self._whole = False

    @contextmanager
    def stage(self, name: str, threads: int = 1) -> Iterator[None]:
        """Time a block. `threads` is how many threads do such work side by side."""
        if self._whole:
            yield
            return
        outer = getattr(self._local, "inner_seconds", 0.0)
        self._local.inner_seconds = 0.0
        start = time.perf_counter()
        try:
            yield
        finally:
            elapsed = time.perf_counter() - start
            with self._lock:
                entry = self.stages.setdefault(name, {"seconds": 0.0})
                entry["seconds"] += (elapsed - self._local.inner_seconds) / threads
                # Reading the memory use is too slow to do for every batch.
                if threads == 1 or start > self._asked.get(name, -1.0) + _SECONDS_BETWEEN_READINGS:
                    self._asked[name], entry["peak_memory_mb"] = start, peak_memory_mb()
            self._local.inner_seconds = outer + elapsed

    @contextmanager
    def whole_stage(self, name: str) -> Iterator[None]:
        """A stage that is also charged for the stages that it runs."""
        with self.stage(name):
            self._whole = True
            try:
                yield
            finally:
                self._whole = False
