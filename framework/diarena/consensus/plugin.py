"""Registers the built-in combiners and the recipe `consensus`."""

from pathlib import Path

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_combiner() -> dict[str, type]:
    from diarena.consensus.budget import Budget
    from diarena.consensus.combiners import Intersection, Union
    from diarena.consensus.joint import Auto, Joint

    return {
        "auto": Auto,
        "joint": Joint,
        "budget": Budget,
        "union": Union,
        "intersection": Intersection,
    }


@hookimpl
def diarena_recipes() -> dict[str, Path]:
    return {"consensus": Path(__file__).with_name("consensus.yaml")}
