"""The contract of file readers. A format is recognised by content, never by its suffix alone."""

from __future__ import annotations

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diarena import registry
from diarena.formats.files import head
from diarena.log import log

if TYPE_CHECKING:
    from diarena.data.library import Library
    from diarena.data.run import ChromatogramRun, Run
    from diarena.formats.libraries.options import LibraryOptions
    from diarena.formats.runs.options import RunOptions


class Reader(ABC):
    @abstractmethod
    def recognises(self, path: Path, head: bytes) -> bool:
        """`head` is the start of the file after gzip or bzip2; it is empty for a folder."""


class RunReader(Reader):
    def check(self, path: Path) -> None:
        """Raise InputError for a fault that shows without reading it all, such as a cut-off end."""

    @abstractmethod
    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun: ...


class LibraryReader(Reader):
    @abstractmethod
    def read(self, path: Path, options: LibraryOptions) -> Library: ...


def reader_for(path: Path, kind: str) -> tuple[str, Any] | None:
    """The first reader of the hook `diarena_<kind>_readers` that recognises the file, by name.

    Ours come last, as the one for tables takes any table.
    """
    start, hook = head(path), f"{kind}_readers"
    readers, ours = registry.implementations(hook), registry.built_in(hook)
    for name in sorted(readers, key=lambda name: name in ours):
        try:
            if (reader := readers[name]()).recognises(path, start):
                return name, reader
        except Exception as error:
            if name in ours:
                raise
            log.warning("The %s reader '%s' is passed over: it failed (%r).", kind, name, error)
    return None
