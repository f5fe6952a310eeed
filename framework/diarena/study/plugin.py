"""Registers the built-in screen, aligner and refinements."""

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_screen() -> dict[str, type]:
    from diarena.study.library_free.screening import Detection

    return {"detection": Detection}


@hookimpl
def diarena_alignment() -> dict[str, type]:
    from diarena.study.library_alignment import ThroughLibrary

    return {"library": ThroughLibrary}


@hookimpl
def diarena_refinement() -> dict[str, type]:
    from diarena.study.refinement.adaptation import Adaptation
    from diarena.study.refinement.second_pass import RtProfiling, SecondPass

    return {"adaptation": Adaptation, "rt_profiling": RtProfiling, "second_pass": SecondPass}
