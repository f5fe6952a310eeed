"""Search engines outside Diarena, as a benchmark runs them."""

import os
import shutil
import subprocess
import tempfile
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from diarena.data.library import Library
from diarena.implementation import Implementation


@dataclass(frozen=True, eq=False)
class ProgramJob:
    """What an outside program is to search."""

    runs: list[Path]
    library: Library
    """Targets only. No name in it shows what is an entrapment."""
    folder: Path
    """Empty, and the only place to write to. Commands start in it."""
    threads: int
    seed: int
    execute: Callable[..., None]
    """Runs one command, given as its arguments; `environment=` adds variables.

    The output goes to the log, the time and memory count as the program's, and a failure ends
    the job.
    """


class Program(Implementation):
    """Adapts an outside search engine, so that a suite can name it as `{program: NAME}`.

    The fields are its options, which a suite gives under `set`.

    Examples
    --------
    >>> class Sleuth(api.Program):
    ...     "A program that takes a library and runs, and writes a report in DIA-NN's columns."
    ...     commands = ("sleuth",)
    ...     installation = "Build it from its source."
    ...     def version(self):
    ...         return self.output_of(self.executable(), "--version").strip()
    ...     def search(self, job):
    ...         api.write_library(job.library, job.folder / "library.tsv")
    ...         job.execute(self.executable(), "library.tsv", *job.runs, "--out", "report.tsv")
    ...         return job.folder / "report.tsv"
    """

    commands: ClassVar[tuple[str, ...]] = ()
    """The names that its executable may have; the first that is found is taken."""
    installation: ClassVar[str] = ""
    """How to get it, for those who lack it."""

    path: Path | None = None
    """The executable, or its folder. By default it is looked for on the PATH."""

    def executable(self, *names: str) -> Path:
        """Find the program, or one that comes with it.

        Parameters
        ----------
        *names
            Those of another executable, which is looked for beside the program and on the PATH.

        Returns
        -------
        Path
            The file. FileNotFoundError is raised if there is none.
        """
        if names:
            folders = [str(self.executable().parent), *os.get_exec_path()]
            places = [shutil.which(name, path=os.pathsep.join(folders)) for name in names]
        elif self.path and not self.path.is_dir():
            places = [shutil.which(self.path.absolute())]
        else:
            places = [shutil.which(name, path=self.path) for name in self.commands]
        if found := next(filter(None, places), None):
            return Path(found).absolute()
        place = f"at {self.path}" if self.path and not names else "on the PATH"
        raise FileNotFoundError(f"there is no executable {(names or self.commands)[0]} {place}")

    def output_of(self, *command: str | Path) -> str:
        """Ask a program something, such as its version.

        Parameters
        ----------
        *command
            The executable and its arguments.

        Returns
        -------
        str
            All that it prints, whatever its exit code.
        """
        # In a folder of its own, since DIA-NN writes a log wherever it starts.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                errors="replace",
            ).stdout

    @abstractmethod
    def version(self) -> str:
        """Say which release is installed. A new one is run again.

        Returns
        -------
        str
            Such as "DIA-NN 1.8.1". Raise FileNotFoundError, as `executable` does, to be skipped.
        """

    @abstractmethod
    def search(self, job: ProgramJob) -> Path:
        """Convert the library, and run the program through `job.execute`.

        Parameters
        ----------
        job
            The inputs, and the folder to work in.

        Returns
        -------
        Path
            A report that `read_report` knows, not cut at any q-value.
        """
