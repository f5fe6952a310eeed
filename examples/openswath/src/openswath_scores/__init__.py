"""The hooks. Every diarena command loads this module, so the imports wait inside them."""

from diarena.api import hookimpl

DIARENA_API = 1


@hookimpl
def diarena_scoring() -> dict[str, type]:
    from openswath_scores.scoring import OpenswathScores

    return {"openswath_scores": OpenswathScores}
