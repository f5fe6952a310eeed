"""Reading runs and libraries with whichever installed reader knows the format."""

from os import PathLike
from pathlib import Path
from typing import Any

from diarena import registry
from diarena.data.library import Library
from diarena.data.run import ChromatogramRun, Run
from diarena.errors import InputError
from diarena.formats.files import head
from diarena.formats.libraries.fast_form import FastFormReader
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.runs.options import RunOptions
from diarena.log import muted


def reader_for(path: Path, kind: str) -> Any:
    """The first reader of the hook `diarena_<kind>_readers` that recognises the file."""
    start = head(path)
    readers = registry.implementations(f"{kind}_readers")
    # Ours come last, since the one for tables takes any table.
    ours = [reader for reader in readers.values() if reader.__module__.startswith("diarena.")]
    theirs = [reader for reader in readers.values() if reader not in ours]
    for reader_class in [*theirs, *ours]:
        if (reader := reader_class()).recognises(path, start):
            return reader
    raise InputError(
        f"{path}: this is not a {kind} in a known format. Convert it to one of: "
        f"{', '.join(readers)}."
    )


def load_stored_library(path: Path) -> Library:
    """One that a result folder keeps, with its decoys as they were searched."""
    with muted():
        return FastFormReader().read(path, LibraryOptions())


def check_run(path: Path) -> None:
    reader_for(path, "run").check(path)


def read_run(
    path: str | PathLike[str], options: RunOptions | None = None, threads: int = 1
) -> Run | ChromatogramRun:
    path = Path(path)
    return reader_for(path, "run").read(path, options or RunOptions(), threads)


def read_library(path: str | PathLike[str], options: LibraryOptions | None = None) -> Library:
    path = Path(path)
    return reader_for(path, "library").read(path, options or LibraryOptions())
