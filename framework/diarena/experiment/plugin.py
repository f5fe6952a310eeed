"""Registers the built-in stages that work across runs."""

from diarena.hookspecs import hookimpl


@hookimpl
def diarena_normalisation() -> dict[str, type]:
    from diarena.experiment.quantities import normalisation
    from diarena.experiment.quantities.stable_scaling import StableScaling

    return {
        "rt": normalisation.RtScaling,
        "global": normalisation.GlobalScaling,
        "signal": normalisation.SignalScaling,
        "stable": StableScaling,
        "reported": normalisation.AsReported,
        "none": normalisation.Unchanged,
    }


@hookimpl
def diarena_protein_inference() -> dict[str, type]:
    from diarena.experiment.proteins.inference import GreedyCover, LibraryGroups

    return {"greedy": GreedyCover, "none": LibraryGroups}


@hookimpl
def diarena_protein_fdr() -> dict[str, type]:
    from diarena.experiment.proteins.fdr import DecoyGroups

    return {"decoys": DecoyGroups}


@hookimpl
def diarena_protein_quantities() -> dict[str, type]:
    from diarena.experiment.quantities.maxlfq import MaxLfq
    from diarena.experiment.quantities.top_n import TopN

    return {"top": TopN, "maxlfq": MaxLfq}
