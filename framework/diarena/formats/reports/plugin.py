"""Registers the built-in readers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from diarena.hookspecs import hookimpl

if TYPE_CHECKING:
    from diarena.formats.reports.reader import ReportReader


@hookimpl
def diarena_report_readers() -> dict[str, type[ReportReader]]:
    from diarena.formats.reports import alphadia, diann, openswath, skyline, spectronaut

    # The first that recognises a file reads it. DIA-NN's headers are the least distinctive.
    return {
        "osw": openswath.OswReader,
        "openswath": openswath.OpenSwathReader,
        "alphadia": alphadia.AlphaDiaReader,
        "spectronaut": spectronaut.SpectronautReader,
        "skyline": skyline.SkylineReader,
        "diann": diann.DiannReader,
    }
