"""How much memory this process may use."""

import ctypes
import os
import sys
from pathlib import Path


def machine_memory() -> float:
    """Bytes: the machine's, or less if a container, a cluster job or `ulimit -v` says so."""
    if sys.platform == "win32":
        import psutil

        return psutil.virtual_memory().total
    else:
        import resource

        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        groups = group_limits(_text(Path("/proc/self/cgroup")), Path("/sys/fs/cgroup"))
        return min(limit for limit in (total, address_space, *groups) if limit > 0)


def group_limits(membership: str, root: Path) -> list[int]:
    """The limits of Linux's control groups, version 1 or 2. Those of parent groups bind too."""
    files = []
    for line in membership.splitlines():
        _, controllers, group = line.split(":", 2)
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            if not controllers:
                files.append(root / folder / "memory.max")
            elif "memory" in controllers.split(","):
                files.append(root / "memory" / folder / "memory.limit_in_bytes")
    return [int(text) for text in map(_text, files) if text.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def release_freed_memory() -> None:
    """Hand free heap back to the system. glibc keeps what threads freed, each in its own arena."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
