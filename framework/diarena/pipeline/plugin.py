"""Registers the stages that belong to no engine."""

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_calibration() -> dict[str, type]:
    from diarena.pipeline.neutral import StoredCalibration

    return {"stored": StoredCalibration}


@hookimpl
def diarena_conflicts() -> dict[str, type]:
    from diarena.pipeline.neutral import NoConflicts

    return {"none": NoConflicts}
