"""Registers the built-in readers."""

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_run_readers() -> dict[str, type]:
    from diarena.formats.runs.mzml import MzmlReader

    return {"mzML": MzmlReader}
