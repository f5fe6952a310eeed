"""Work in child processes, one job at a time. It belongs to the server and not to a tab."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from diarena.errors import InputError
from diarena.gui.results import empty_runs
from diarena.gui.shell import command_line
from diarena.gui.wording import with_labels
from diarena.jobs.command_lines import PROGRAM

_PROGRESS = re.compile(r"progress: (.*) (\d+)/(\d+)")
_SECONDS_TO_STOP = 15
_LINES_SHOWN = 2000
_ENVIRONMENT = {
    "DIARENA_PROGRESS": "lines",
    "PYTHONUNBUFFERED": "1",
    "PYTHONIOENCODING": "utf-8:backslashreplace",
}


@dataclass(frozen=True)
class Job:
    commands: Sequence[Sequence[str]] = ()
    folders: Sequence[str] = ()  # where the results will be; the page opens the last
    form: str = ""  # the command whose form started it; none for a pipeline
    labels: Mapping[str, str] = field(default_factory=dict)  # of that form's fields


class Jobs:
    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._state = "idle"  # or running, stopping, stopped, done, failed
        self._lines: list[str] = []
        self._cleared = 0  # lines that came before these
        self._first = 0  # lines that came before this job's
        self._job = Job()
        self._notices: list[str] = []
        self._progress: dict[str, Any] | None = None
        self._number, self._results, self._error = 0, "", ""
        self._started = self._ended = 0.0
        self._process: subprocess.Popen[str] | None = None
        self._thread: threading.Thread | None = None

    def start(self, job: Job) -> None:
        """Run its commands until one fails."""
        with self._lock:
            if self._busy:
                raise InputError("A job is running. Wait for it, or stop it.")
            self._state, self._results, self._error = "running", "", ""
            self._job, self._notices, self._first = job, [], self._cleared + len(self._lines)
            self._number, self._started = self._number + 1, time.monotonic()
            self._thread = threading.Thread(target=self._work, args=[job], daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """As by Ctrl+C, so that the command tidies up; by force if it does not end."""
        with self._lock:
            if self._state != "running":
                return
            self._state = "stopping"
            if process := self._process:
                _interrupt(process)
                timer = threading.Timer(_SECONDS_TO_STOP, self._force, [process])
                timer.daemon = True
                timer.start()

    def close(self) -> None:
        self.stop()
        if self._thread:
            self._thread.join(2 * _SECONDS_TO_STOP)

    def status(self, seen: int = 0) -> dict[str, Any]:
        """With the lines of the log after the first `seen`."""
        with self._lock:
            return {
                "state": self._state,
                "number": self._number,
                "results": self._results,
                "form": self._job.form,
                "error": with_labels(self._error, self._job.labels),
                "notices": self._notices,
                "progress": self._progress,
                "seconds": (time.monotonic() if self._busy else self._ended) - self._started,
                "lines": self._lines[max(seen - self._cleared, 0) :][-_LINES_SHOWN:],
                "cleared": self._cleared,
                "first": self._first,
                "seen": self._cleared + len(self._lines),
            }

    def log(self) -> str:
        with self._lock:
            return "".join(f"{line}\n" for line in self._lines)

    def clear_log(self) -> None:
        with self._lock:
            self._cleared += len(self._lines)
            self._lines.clear()

    @property
    def _busy(self) -> bool:
        return self._state in ("running", "stopping")

    def _work(self, job: Job) -> None:
        before = {folder: _reports(folder) for folder in job.folders}
        try:
            succeeded = all(self._run(command) == 0 for command in job.commands)
        except (OSError, ValueError) as error:
            self._record(f"Error: the command could not start ({error}).")
            succeeded = False
        # A job in which one run or method failed has still written a report.
        written = [
            f for f in before if (after := _reports(f)) and (succeeded or after != before[f])
        ]
        notices = [f"{folder}: {text}" for folder in written for text in empty_runs(folder)]
        with self._lock:
            if self._state == "stopping" and not succeeded:
                self._state = "stopped"
                self._lines.append("Stopped. What was finished is kept; run again to resume.")
            else:
                self._state = "done" if succeeded else "failed"
            self._results, self._notices = "".join(written[-1:]), notices
            self._process, self._progress, self._ended = None, None, time.monotonic()

    def _run(self, command: Sequence[str]) -> int | None:
        with self._lock:
            if self._state != "running":
                return None
            self._lines.append(f"$ {command_line(command)}")
            self._process = process = subprocess.Popen(
                [*PROGRAM, *command],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=os.environ | _ENVIRONMENT,
                encoding="utf-8",
                errors="replace",
                # A group of its own, so that Stop reaches its workers and steps too.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        with process:
            for line in process.stdout or ():
                self._record(line.rstrip("\n"))
        if process.returncode and self._state == "running" and not self._error:
            self._record(f"Error: the command ended with code {process.returncode}. See the log.")
        return process.returncode

    def _record(self, line: str) -> None:
        with self._lock:
            if found := _PROGRESS.fullmatch(line):
                step, done, total = found[1], int(found[2]), int(found[3])
                self._progress = {"step": step, "done": done, "total": total}
                return
            if self._progress and self._progress["done"] == self._progress["total"]:
                self._progress = None
            if line.startswith("Error: "):
                self._error = line.removeprefix("Error: ")
            self._lines.append(line)

    def _force(self, process: "subprocess.Popen[str]") -> None:
        with self._lock:
            if self._process is process:
                _kill(process)


def _reports(folder: str) -> list[int]:
    """When each report in the folder was written."""
    times = []
    for name in ("report.parquet", "report.html"):
        with suppress(OSError, ValueError):
            times.append(Path(folder, name).stat().st_mtime_ns)
    return times


if sys.platform == "win32":
    import psutil

    def _interrupt(process: "subprocess.Popen[str]") -> None:
        with suppress(OSError):
            process.send_signal(signal.CTRL_BREAK_EVENT)

    def _kill(process: "subprocess.Popen[str]") -> None:
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
        process.kill()

else:

    def _interrupt(process: "subprocess.Popen[str]") -> None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGINT)

    def _kill(process: "subprocess.Popen[str]") -> None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
