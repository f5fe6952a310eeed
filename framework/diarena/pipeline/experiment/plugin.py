"""Registers the built-in stages that work across runs."""

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_normalisation() -> dict[str, type]:
    from diarena.pipeline.experiment.stages import Normaliser

    return {"rt": Normaliser}


@hookimpl
def diarena_protein_inference() -> dict[str, type]:
    from diarena.pipeline.experiment.stages import ProteinInference

    return {"greedy": ProteinInference}


@hookimpl
def diarena_protein_fdr() -> dict[str, type]:
    from diarena.pipeline.experiment.stages import ProteinFdr

    return {"decoys": ProteinFdr}


@hookimpl
def diarena_protein_quantities() -> dict[str, type]:
    from diarena.pipeline.experiment.stages import ProteinQuantifier

    return {"top": ProteinQuantifier, "maxlfq": ProteinQuantifier}
