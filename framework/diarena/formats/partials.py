"""Files that are still being written. Their names tell whether the writer is alive."""

import os
import re
import socket
import sys
import time
import uuid
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

# The first release left out the machine and the process.
_NAME = re.compile(r"\.(?:([0-9a-f]{8})-(\d{1,9})-)?[0-9a-f]{12,32}\.partial")
_LONGEST_PAUSE = 24 * 3600  # seconds, of a writer on another machine


def partial_for(path: Path) -> Path:
    return path.with_name(f".{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:12]}.partial")


def remove_leftovers(folder: Path) -> None:
    """Remove what killed jobs left half written in a folder."""
    with suppress(OSError):
        for match in filter(None, (_NAME.fullmatch(file.name) for file in folder.iterdir())):
            file, machine = folder / match[0], match[1]
            with suppress(OSError):
                if machine == _machine():
                    is_left = not _is_alive(int(match[2]))
                else:
                    is_left = not machine or time.time() - file.stat().st_mtime > _LONGEST_PAUSE
                if is_left:
                    file.unlink()


@cache
def _machine() -> str:
    name = socket.gethostname()
    with suppress(OSError):  # containers may share a host name, but not their processes
        name += str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _is_alive(process: int) -> bool:
    if sys.platform == "win32":
        import psutil

        return psutil.pid_exists(process)
    try:
        os.kill(process, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True
