"""Registers the stages that belong to no engine."""

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_calibration() -> dict[str, type]:
    from diarena.run.neutral import StoredCalibration

    return {"stored": StoredCalibration}


@hookimpl
def diarena_conflicts() -> dict[str, type]:
    from diarena.run.neutral import NoConflicts

    return {"none": NoConflicts}


@hookimpl
def diarena_peak_translation() -> dict[str, type]:
    from diarena.run.neutral import NoTranslation

    return {"none": NoTranslation}


@hookimpl
def diarena_joint_scoring() -> dict[str, type]:
    from diarena.run.neutral import NoJointScores

    return {"none": NoJointScores}


@hookimpl
def diarena_peptidoforms() -> dict[str, type]:
    from diarena.run.neutral import NoPeptidoforms

    return {"none": NoPeptidoforms}


@hookimpl
def diarena_mobility_prediction() -> dict[str, type]:
    from diarena.run.neutral import NoMobilityPrediction

    return {"none": NoMobilityPrediction}
