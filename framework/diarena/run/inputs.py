"""Reading runs and libraries with whichever installed reader knows the format."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

from diarena import registry
from diarena.data.library import Library
from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.readers import reader_for
from diarena.formats.runs.options import RunOptions
from diarena.stages.checks import blamed, require, require_type


@contextmanager
def _reader(path: Path, kind: str) -> Iterator[Any]:
    """Yield the reader that recognises the file. If a plugin's reader fails, the error names it."""
    hook = f"{kind}_readers"
    if not (found := reader_for(path, kind)):
        raise InputError(
            f"{path}: this is not a {kind} in a known format. Convert it to one of: "
            f"{', '.join(registry.implementations(hook))}."
        )
    name, reader = found
    with nullcontext() if name in registry.built_in(hook) else blamed(f"{kind} reader", name):
        yield reader


def check_run(path: Path) -> None:
    with _reader(path, "run") as reader:
        reader.check(path)


def read_run(
    path: str | PathLike[str],
    options: RunOptions | None = None,
    threads: int = 1,
    *,
    mobility: bool = False,
) -> Run | ChromatogramRun:
    """Read a run in any known format.

    Parameters
    ----------
    path
        The file or folder. Its format is recognised by content.
    options
        How to read it, as in a recipe's `input` section.
    threads
        The number of threads.
    mobility
        Keep each centroid's 1/K0, if the run has ion mobility. By default that is collapsed.

    Returns
    -------
    Run or ChromatogramRun
        Spectra indexed by isolation window, or finished traces.

    Examples
    --------
    >>> run = api.read_run("run.diarena")
    >>> run.name, run.ms1 is not None
    ('run', True)
    """
    with _reader(Path(path), "run") as reader:
        run = reader.read(Path(path), options or RunOptions(), threads)
        require(isinstance(run, Run | ChromatogramRun), "return a Run or a ChromatogramRun.")
    return run.collapsed if isinstance(run, Run) and not mobility else run


def read_library(path: str | PathLike[str], options: LibraryOptions | None = None) -> Library:
    """Read a spectral library in any known format.

    Parameters
    ----------
    path
        The file. Its format is recognised by content.
    options
        How to read it, as in a recipe's `library` section.

    Returns
    -------
    Library
        With its own decoys, if it has any.

    Examples
    --------
    >>> library = diarena.read_library("library.diarena")
    >>> len(library), len(library.fragments)
    (150, 900)
    """
    with _reader(Path(path), "library") as reader:
        library = reader.read(Path(path), options or LibraryOptions())
        require_type(library, Library)
    return library
