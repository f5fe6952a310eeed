"""Registers the built-in combiners and the recipe `consensus`."""

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_combiner() -> dict[str, type]:
    from diarena.consensus.combiners import Combiner

    return {"auto": Combiner}
