"""Registers the built-in readers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from diarena.hookspecs import hookimpl

if TYPE_CHECKING:
    from diarena.formats.readers import LibraryReader


@hookimpl
def diarena_library_readers() -> dict[str, type[LibraryReader]]:
    from diarena.formats.libraries.table import TableReader

    return {"table": TableReader}
