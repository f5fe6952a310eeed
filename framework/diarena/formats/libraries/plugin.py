"""Registers the built-in readers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from diarena.hookspecs import hookimpl

if TYPE_CHECKING:
    from diarena.formats.readers import LibraryReader


@hookimpl
def diarena_library_readers() -> dict[str, type[LibraryReader]]:
    from diarena.formats.libraries import (
        blib,
        dlib,
        fast_form,
        msp,
        mzspeclib,
        pqp,
        speclib,
        table,
        traml,
    )

    return {
        "diarena": fast_form.FastFormReader,
        "pqp": pqp.PqpReader,
        "dlib": dlib.DlibReader,
        "blib": blib.BlibReader,
        "speclib": speclib.SpeclibReader,
        "traml": traml.TramlReader,
        "mzspeclib": mzspeclib.MzSpecLibReader,
        "msp": msp.MspReader,
        "table": table.TableReader,  # last, since it takes any table
    }
